# libmg_gpu_mpi. Nothing else in the library depends on MPI.

add_library(mg_gpu_mpi SHARED communicator.c)
add_library(mg_gpu::mg_gpu_mpi ALIAS mg_gpu_mpi)
target_link_libraries(mg_gpu_mpi PUBLIC mg_gpu MPI::MPI_C)
set_target_properties(mg_gpu_mpi PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
