# mg_gpu_on_emulator is the library with its very own CUDA sources built against the emulator.

find_package(Threads REQUIRED)

add_library(emulator_headers INTERFACE)
target_include_directories(emulator_headers INTERFACE include)
target_link_libraries(emulator_headers INTERFACE mg_gpu_internal)

# Builds .cu files as C++ whose every load and store calls the emulator. A one-line wrapper
# includes each, since a source's language is the same for all targets.
function(add_emulated_kernels target)
  foreach(source ${ARGN})
    get_filename_component(name ${source} NAME_WE)
    set(wrapper ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp)
    file(CONFIGURE OUTPUT ${wrapper} CONTENT "#include \"${source}\" // NOLINT\n")
    list(APPEND wrappers ${wrapper})
  endforeach()
  add_library(${target} OBJECT ${wrappers})
  target_link_libraries(${target} PRIVATE emulator_headers)
  target_compile_options(${target} PRIVATE -O3 -fno-sanitize=all -fsanitize=thread -fno-exceptions
                         -fno-tree-vectorize -fno-stack-protector -Wno-unknown-pragmas
                         $<$<CXX_COMPILER_ID:GNU>:--param=tsan-instrument-func-entry-exit=0>)
endfunction()

add_emulated_kernels(emulated_kernels ${MG_GPU_DEVICE_SOURCES})

# These run on the fibers' stacks, which AddressSanitizer cannot follow.
set_source_files_properties(fiber.cpp blocks.cpp accesses.cpp PROPERTIES COMPILE_OPTIONS "-O2;-fno-sanitize=all")

add_library(mg_gpu_on_emulator STATIC
            ${MG_GPU_HOST_OBJECTS} ${MG_GPU_CUDA_HOST_SOURCES} $<TARGET_OBJECTS:emulated_kernels>
            accesses.cpp blocks.cpp calls.cpp cublas.cpp fiber.cpp memory.cpp streams.cpp)
target_link_libraries(mg_gpu_on_emulator PUBLIC emulator_headers OpenMP::OpenMP_C Threads::Threads m)
