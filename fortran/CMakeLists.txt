# libmg_gpu_fortran, and the module mg_gpu.

# Fortran 2008 has no procedures of any rank or kind, so templates are written out for each.
set(struct_names problem options input result info batch_info effective_input effective_result)
file(READ init.inc.in init_template)
file(READ arrays.inc.in arrays_template)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS init.inc.in arrays.inc.in)
set(instances "")
foreach(STRUCT ${struct_names})
  string(CONFIGURE "${init_template}" instance @ONLY)
  string(APPEND instances "${instance}")
endforeach()
set(bounds "" "(:)" "(:, :)" "(:, :, :)")
set(nexts "" "(next(1))" "(next(1), next(2))" "(next(1), next(2), next(3))")
foreach(KIND float double)
  foreach(RANK 1 2 3)
    list(GET bounds ${RANK} GRID)
    list(GET nexts ${RANK} NEXT)
    math(EXPR BELOW "${RANK} - 1")
    list(GET bounds ${BELOW} FACE)
    string(CONFIGURE "${arrays_template}" instance @ONLY)
    string(APPEND instances "${instance}")
  endforeach()
endforeach()
file(GENERATE OUTPUT instances.inc CONTENT "${instances}")

# Static, so that a program keeps the types that it was compiled with, and only the C interface has
# to stay the same under it.
add_library(mg_gpu_fortran STATIC mg_gpu.F90)
add_library(mg_gpu::mg_gpu_fortran ALIAS mg_gpu_fortran)
set(modules ${CMAKE_CURRENT_BINARY_DIR}/modules)
set_target_properties(mg_gpu_fortran PROPERTIES Fortran_MODULE_DIRECTORY ${modules}
                      ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(mg_gpu_fortran PRIVATE . ${CMAKE_CURRENT_BINARY_DIR}
                           PUBLIC $<BUILD_INTERFACE:${modules}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(mg_gpu_fortran PUBLIC mg_gpu)

if(TARGET mg_gpu_mpi)
  find_package(MPI 3.0 QUIET COMPONENTS Fortran)
  if(MPI_Fortran_HAVE_F08_MODULE)
    target_compile_definitions(mg_gpu_fortran PRIVATE WITH_MPI)
    # By its path once installed, so that a program without MPI need not look for it.
    target_link_libraries(mg_gpu_fortran PRIVATE $<BUILD_INTERFACE:mg_gpu_mpi> $<BUILD_INTERFACE:MPI::MPI_Fortran>
                          INTERFACE $<INSTALL_INTERFACE:$<INSTALL_PREFIX>/${CMAKE_INSTALL_LIBDIR}/libmg_gpu_mpi.so>)
  endif()
endif()

if(MG_GPU_TESTS)
  add_subdirectory(${PROJECT_SOURCE_DIR}/tests/fortran ${PROJECT_BINARY_DIR}/tests/fortran)
endif()
