# One program for each solver; run.py compares them.

add_library(bench_case OBJECT case.c elimination.c)
target_include_directories(bench_case PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(bench_case PUBLIC OpenMP::OpenMP_C m)
add_custom_target(benchmarks)

function(add_bench name source)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE bench_case ${ARGN})
  add_dependencies(benchmarks ${name})
endfunction()

add_bench(with_mg_gpu with_mg_gpu.c mg_gpu)
if(MG_GPU_TESTS)
  add_bench(with_mg_gpu_emulated with_mg_gpu.c mg_gpu_on_emulator)
endif()

if(MG_GPU_HAVE_CUDA)
  # NVIDIA's wheel has no libcufft.so.
  find_library(MG_GPU_CUFFT NAMES cufft libcufft.so.12 HINTS ${CUDAToolkit_LIBRARY_DIR} NO_DEFAULT_PATH)
  if(MG_GPU_CUFFT)
    add_bench(with_cufft with_cufft.cu mg_gpu ${MG_GPU_CUFFT})
  endif()
endif()

# The rest needs the peers.
if(NOT MG_GPU_BENCH)
  return()
endif()

find_library(MG_GPU_FFTW fftw3 REQUIRED)
find_library(MG_GPU_FFTW_OMP fftw3_omp REQUIRED)
foreach(name with_fftw batch_with_fftw)
  add_bench(${name} "${name}.c;fftw_solver.c" mg_gpu ${MG_GPU_FFTW_OMP} ${MG_GPU_FFTW})
endforeach()
add_bench(batch_with_mg_gpu batch_with_mg_gpu.c mg_gpu)

add_library(for_ducc0 MODULE for_ducc0.c)
target_link_libraries(for_ducc0 PRIVATE bench_case mg_gpu)
add_dependencies(benchmarks for_ducc0)

find_package(MPI REQUIRED COMPONENTS C)
find_library(MG_GPU_HYPRE HYPRE REQUIRED)
find_path(MG_GPU_HYPRE_INCLUDE HYPRE_struct_ls.h PATH_SUFFIXES hypre REQUIRED)
foreach(name with_pfmg with_boomeramg)
  add_bench(${name} "${name}.c;slab.c" mg_gpu MPI::MPI_C ${MG_GPU_HYPRE})
  target_include_directories(${name} SYSTEM PRIVATE ${MG_GPU_HYPRE_INCLUDE})
endforeach()

add_bench(with_ranks with_ranks.c mg_gpu_mpi)
if(MG_GPU_CLI)
  add_dependencies(benchmarks mg_gpu_cli mg_gpu_mpi_cli)
endif()

if(MG_GPU_TESTS)
  add_bench(count_gpu count_gpu.cpp mg_gpu_on_emulator)
  add_bench(count_ranks "count_ranks.cpp;../tests/support/problem.cpp;../tests/support/ranks.cpp" mg_gpu)
  target_include_directories(count_ranks PRIVATE ../tests)
endif()
