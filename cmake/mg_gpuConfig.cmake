# find_package(mg_gpu) gives mg_gpu::mg_gpu, and with COMPONENTS mpi also mg_gpu::mg_gpu_mpi.
# COMPONENTS fortran makes sure of mg_gpu::mg_gpu_fortran.

include(${CMAKE_CURRENT_LIST_DIR}/mg_gpuTargets.cmake)
if(mg_gpu_FIND_COMPONENTS MATCHES mpi)
  if(EXISTS ${CMAKE_CURRENT_LIST_DIR}/mg_gpuMpiTargets.cmake)
    include(CMakeFindDependencyMacro)
    find_dependency(MPI COMPONENTS C)
    include(${CMAKE_CURRENT_LIST_DIR}/mg_gpuMpiTargets.cmake)
  else()
    set(mg_gpu_FOUND FALSE)
    set(mg_gpu_NOT_FOUND_MESSAGE "this mg_gpu was built without MPI")
  endif()
endif()
if(mg_gpu_FIND_COMPONENTS MATCHES fortran AND NOT TARGET mg_gpu::mg_gpu_fortran)
  set(mg_gpu_FOUND FALSE)
  set(mg_gpu_NOT_FOUND_MESSAGE "this mg_gpu was built without a Fortran compiler")
endif()
