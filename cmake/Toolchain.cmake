# Compilers and the flags that every target shares.

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CUDA_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ${is_top_level})
foreach(language C CXX CUDA)
  set(CMAKE_${language}_VISIBILITY_PRESET hidden)
endforeach()

find_package(OpenMP REQUIRED COMPONENTS C)

set(MG_GPU_HAVE_CUDA OFF)
if(MG_GPU_CUDA)
  find_program(MG_GPU_NVCC NAMES $ENV{CUDACXX} nvcc PATHS ENV CUDA_PATH /usr/local/cuda PATH_SUFFIXES bin)
  if(MG_GPU_NVCC AND NOT CMAKE_CUDA_COMPILER)
    set(CMAKE_CUDA_COMPILER "${MG_GPU_NVCC}" CACHE FILEPATH "nvcc")
  endif()
  if(CMAKE_CUDA_COMPILER)
    set(MG_GPU_HAVE_CUDA ON)
  elseif(NOT MG_GPU_CUDA STREQUAL "AUTO")
    message(FATAL_ERROR "MG_GPU_CUDA is ON, but nvcc was not found")
  endif()
endif()

if(MG_GPU_HAVE_CUDA)
  if(NOT CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
    # Machine code for all that this nvcc knows from sm_75 up, and PTX for GPUs yet to come.
    execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --list-gpu-code OUTPUT_VARIABLE codes)
    string(REGEX MATCHALL "[0-9]+" codes "${codes}")
    list(FILTER codes INCLUDE REGEX "^(75|[89].|...)$")
    list(SORT codes COMPARE NATURAL)
    list(POP_BACK codes newest)
    list(TRANSFORM codes APPEND -real)
    set(CMAKE_CUDA_ARCHITECTURES ${codes} ${newest})
  endif()
  enable_language(CXX CUDA)
  find_package(CUDAToolkit 11.4 REQUIRED)
  message(STATUS "mg_gpu: CUDA back end for ${CMAKE_CUDA_ARCHITECTURES}")
else()
  message(STATUS "mg_gpu: no CUDA back end; it needs nvcc from the CUDA toolkit")
endif()

set(host_code "$<COMPILE_LANGUAGE:C,CXX>")
add_compile_definitions(_DEFAULT_SOURCE)
# The same bytes on every back end need each operation rounded by itself.
add_compile_options("$<${host_code}:-Wall;-Wextra;-Wshadow;-ffp-contract=off;-fno-fast-math>"
                    "$<$<COMPILE_LANGUAGE:C>:-Wconversion>"
                    "$<$<COMPILE_LANGUAGE:CUDA>:--fmad=false>")
if(MG_GPU_WERROR)
  add_compile_options("$<${host_code}:-Werror>"
                      "$<$<COMPILE_LANGUAGE:CUDA>:--Werror=all-warnings;-Xptxas=--warn-on-spills>")
endif()
if(MG_GPU_SANITIZE)
  add_compile_options("$<${host_code}:-fsanitize=address,undefined;-fno-sanitize-recover=all>")
  add_link_options(-fsanitize=address,undefined)
endif()
