# The examples in C. Each checks its own result, so running it is a test.

foreach(example capacitor projection)
  add_executable(${example} ${example}.c)
  target_link_libraries(${example} PRIVATE mg_gpu::mg_gpu m)
  add_test(NAME Examples.${example} COMMAND ${example})
endforeach()

if(MG_GPU_HAVE_CUDA)
  target_compile_definitions(projection PRIVATE WITH_CUDA)
  target_link_libraries(projection PRIVATE CUDA::cudart_static)
endif()

add_executable(projection_emulated projection.c)
target_compile_definitions(projection_emulated PRIVATE WITH_CUDA)
target_link_libraries(projection_emulated PRIVATE mg_gpu_on_emulator)
add_test(NAME Examples.projection_emulated COMMAND projection_emulated)

set_tests_properties(Examples.capacitor Examples.projection Examples.projection_emulated PROPERTIES TIMEOUT 600)

if(TARGET mg_gpu_mpi)
  add_executable(ranks ranks.c) # run by tests/mpi
  target_link_libraries(ranks PRIVATE mg_gpu::mg_gpu_mpi m)
endif()
