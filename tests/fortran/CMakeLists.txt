add_executable(projection_fortran ${PROJECT_SOURCE_DIR}/examples/projection.f90)
add_executable(module_test module_test.f90)
foreach(program projection_fortran module_test)
  target_link_libraries(${program} PRIVATE mg_gpu::mg_gpu_fortran)
  add_test(NAME Fortran.${program} COMMAND ${program})
endforeach()

if(MPI_Fortran_HAVE_F08_MODULE)
  add_executable(ranks_test ranks_test.f90) # run by tests/mpi
  target_link_libraries(ranks_test PRIVATE mg_gpu::mg_gpu_fortran MPI::MPI_Fortran)
endif()
