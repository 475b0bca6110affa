cmake_minimum_required(VERSION 3.20)

file(STRINGS include/mg_gpu.h version_line REGEX "^#define MG_GPU_VERSION ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(mg_gpu VERSION ${version} LANGUAGES C
        DESCRIPTION "Multigrid for Poisson-type equations on NVIDIA GPUs and CPUs")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" is_top_level)
set(MG_GPU_CUDA AUTO CACHE STRING "Build the CUDA back end: AUTO, ON or OFF")
option(MG_GPU_CLI "Build the mg_gpu program" ${is_top_level})
option(MG_GPU_TESTS "Build the tests and the examples" ${is_top_level})
option(MG_GPU_BENCH "Build the benchmarks" ${is_top_level})
option(MG_GPU_PYTHON "Build the Python extension" OFF)
option(MG_GPU_WERROR "Treat warnings as errors" OFF)
option(MG_GPU_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

if(is_top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/Toolchain.cmake)

add_subdirectory(src)
if(MG_GPU_CLI)
  add_subdirectory(src/cli)
endif()
if(MG_GPU_TESTS)
  enable_language(CXX)
  enable_testing()
  add_subdirectory(tests)
endif()
