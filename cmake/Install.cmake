# cmake --install: the library, the header, the program, and packages for CMake and pkg-config.
# A Python wheel keeps the library and the program inside the package instead.

if(SKBUILD)
  set_target_properties(_core mg_gpu_cli PROPERTIES INSTALL_RPATH "$ORIGIN")
  install(TARGETS mg_gpu _core mg_gpu_cli DESTINATION mg_gpu)
  return()
endif()

install(TARGETS mg_gpu EXPORT mg_gpu)
install(FILES include/mg_gpu.h include/mg_gpu_ranks.h TYPE INCLUDE)
if(MG_GPU_CLI)
  file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(mg_gpu_cli PROPERTIES INSTALL_RPATH "$ORIGIN/${bin_to_lib}")
  install(TARGETS mg_gpu_cli)
endif()

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/mg_gpu)
install(EXPORT mg_gpu NAMESPACE mg_gpu:: FILE mg_gpuTargets.cmake DESTINATION ${package_dir})
if(TARGET mg_gpu_mpi)
  set_target_properties(mg_gpu_mpi PROPERTIES INSTALL_RPATH "$ORIGIN")
  install(TARGETS mg_gpu_mpi EXPORT mg_gpu_mpi)
  install(FILES include/mg_gpu_mpi.h TYPE INCLUDE)
  install(EXPORT mg_gpu_mpi NAMESPACE mg_gpu:: FILE mg_gpuMpiTargets.cmake DESTINATION ${package_dir})
  if(MG_GPU_CLI)
    set_target_properties(mg_gpu_mpi_cli PROPERTIES INSTALL_RPATH "$ORIGIN/${bin_to_lib}")
    install(TARGETS mg_gpu_mpi_cli)
  endif()
endif()
if(TARGET mg_gpu_fortran)
  install(TARGETS mg_gpu_fortran EXPORT mg_gpu)
  install(FILES ${PROJECT_BINARY_DIR}/fortran/modules/mg_gpu.mod TYPE INCLUDE)
endif()
install(FILES cmake/mg_gpuConfig.cmake DESTINATION ${package_dir})
write_basic_package_version_file(mg_gpuConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/mg_gpuConfigVersion.cmake DESTINATION ${package_dir})

# Relative to the file itself, so that the installed tree can move.
file(RELATIVE_PATH lib_to_include ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
function(install_pkg_config name libraries)
  file(CONFIGURE OUTPUT ${name}.pc @ONLY CONTENT [[
libdir=${pcfiledir}/..
includedir=${libdir}/@lib_to_include@

Name: @name@
Description: @PROJECT_DESCRIPTION@
Version: @PROJECT_VERSION@
Libs: -L${libdir} @libraries@
Cflags: -I${includedir}
]])
  install(FILES ${PROJECT_BINARY_DIR}/${name}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()

install_pkg_config(mg_gpu -lmg_gpu)
if(TARGET mg_gpu_fortran AND TARGET mg_gpu_mpi)
  install_pkg_config(mg_gpu_fortran "-lmg_gpu_fortran -lmg_gpu_mpi -lmg_gpu")
elseif(TARGET mg_gpu_fortran)
  install_pkg_config(mg_gpu_fortran "-lmg_gpu_fortran -lmg_gpu")
endif()
