add_subdirectory(emulator)

if(MG_GPU_CLI)
  add_executable(mg_gpu_emulated ${PROJECT_SOURCE_DIR}/src/cli/ranks/one_process.c)
  target_link_libraries(mg_gpu_emulated PRIVATE mg_gpu_cli_objects mg_gpu_on_emulator)
  if(TARGET mg_gpu_mpi)
    add_executable(mg_gpu_mpi_emulated ${PROJECT_SOURCE_DIR}/src/cli/ranks/mpi.c ${PROJECT_SOURCE_DIR}/src/mpi/communicator.c)
    target_link_libraries(mg_gpu_mpi_emulated PRIVATE mg_gpu_cli_objects mg_gpu_on_emulator MPI::MPI_C)
  endif()
endif()

find_package(GTest CONFIG QUIET)
if(NOT TARGET GTest::gmock)
  message(STATUS "mg_gpu: no unit tests; install libgtest-dev and libgmock-dev to add them")
  return()
endif()
include(GoogleTest)

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
list(FILTER support EXCLUDE REGEX "backends.cpp")
add_library(test_support STATIC ${support})
target_include_directories(test_support PUBLIC .)
find_package(Threads REQUIRED)
target_link_libraries(test_support PUBLIC mg_gpu_internal Threads::Threads)
# Under sanitizers its direct solves would take longer than the library's.
target_compile_options(test_support PRIVATE -O1 -fno-sanitize=all)

file(GLOB suites CONFIGURE_DEPENDS library/*.cpp)
list(FILTER suites EXCLUDE REGEX "device_arrays_test")
add_library(library_suites OBJECT ${suites})
target_link_libraries(library_suites PUBLIC test_support GTest::gmock GTest::gtest_main)
# GoogleTest is slow to parse and to optimise, and the tests' time goes into the library anyway.
target_compile_options(library_suites PUBLIC -O0)
target_precompile_headers(library_suites PUBLIC "$<$<COMPILE_LANGUAGE:CXX>:<gmock/gmock.h$<ANGLE-R>>")

# All three back ends, with CUDA on the emulator.
add_emulated_kernels(wrong_kernels ${CMAKE_CURRENT_SOURCE_DIR}/emulated/wrong_kernels.cu)
file(GLOB emulated_suites CONFIGURE_DEPENDS emulated/*.cpp)
add_executable(mg_gpu_tests ${emulated_suites} library/device_arrays_test.cpp support/backends.cpp)
target_compile_definitions(mg_gpu_tests PRIVATE MG_CUDA_IS_EMULATED=true)
target_link_libraries(mg_gpu_tests PRIVATE library_suites wrong_kernels test_support mg_gpu_on_emulator)
target_link_options(mg_gpu_tests PRIVATE LINKER:--wrap=malloc,--wrap=calloc,--wrap=aligned_alloc)
if(MG_GPU_CLI)
  # From an archive that follows the tests' own main, only the parsers are linked.
  add_library(cli_archive STATIC)
  target_link_libraries(cli_archive PUBLIC mg_gpu_cli_objects)
  target_sources(mg_gpu_tests PRIVATE fuzz/mutations_test.cpp fuzz/readers_fuzzer.c)
  target_link_libraries(mg_gpu_tests PRIVATE GTest::gtest_main cli_archive)
endif()
gtest_discover_tests(mg_gpu_tests NO_PRETTY_VALUES DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 600)

# The same suites on a real GPU, each reported as skipped where there is none.
add_executable(mg_gpu_hardware_tests support/backends.cpp ${MG_GPU_HOST_OBJECTS})
target_compile_definitions(mg_gpu_hardware_tests PRIVATE MG_CUDA_IS_EMULATED=false)
target_link_libraries(mg_gpu_hardware_tests PRIVATE library_suites mg_gpu_cuda OpenMP::OpenMP_C m)
if(MG_GPU_HAVE_CUDA)
  target_sources(mg_gpu_hardware_tests PRIVATE library/device_arrays_test.cpp)
endif()
gtest_discover_tests(mg_gpu_hardware_tests NO_PRETTY_VALUES DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 600 TEST_FILTER "*/cuda")
