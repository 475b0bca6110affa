# The library. Its objects are separate targets so that the tests can link them to the emulator.

add_library(mg_gpu_internal INTERFACE)
target_include_directories(mg_gpu_internal INTERFACE ${PROJECT_SOURCE_DIR}/include ${CMAKE_CURRENT_SOURCE_DIR})

file(GLOB host_sources CONFIGURE_DEPENDS host/*.c host/backend/cpu*.c host/backend/reference.c)
add_library(mg_gpu_host OBJECT ${host_sources})
target_link_libraries(mg_gpu_host PRIVATE mg_gpu_internal OpenMP::OpenMP_C)
set(objects $<TARGET_OBJECTS:mg_gpu_host>)

set(instruction_sets baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND instruction_sets avx2 avx512)
  set(avx2_flags -mavx2 -mtune=haswell)
  set(avx512_flags -mavx512f -mavx512dq -mavx512vl -mtune=skylake-avx512 -mprefer-vector-width=512)
  target_compile_definitions(mg_gpu_host PRIVATE MG_HAVE_X86_KERNELS)
endif()
file(GLOB simd_sources CONFIGURE_DEPENDS host/backend/simd/*.c)
foreach(isa ${instruction_sets})
  add_library(mg_gpu_${isa} OBJECT ${simd_sources})
  target_link_libraries(mg_gpu_${isa} PRIVATE mg_gpu_internal OpenMP::OpenMP_C)
  target_compile_definitions(mg_gpu_${isa} PRIVATE MG_ISA=${isa})
  # Without traps, which change no value, a guarded division can be vectorised.
  target_compile_options(mg_gpu_${isa} PRIVATE ${${isa}_flags} -fno-trapping-math)
  list(APPEND objects $<TARGET_OBJECTS:mg_gpu_${isa}>)
endforeach()
set(MG_GPU_HOST_OBJECTS ${objects} PARENT_SCOPE)

file(GLOB cuda_host_sources CONFIGURE_DEPENDS host/backend/cuda/*.c)
file(GLOB device_sources CONFIGURE_DEPENDS device/*.cu)
set(MG_GPU_CUDA_HOST_SOURCES ${cuda_host_sources} PARENT_SCOPE)
set(MG_GPU_DEVICE_SOURCES ${device_sources} PARENT_SCOPE)

if(MG_GPU_HAVE_CUDA)
  # The runtime is linked statically and cuBLAS is loaded on demand, so the library starts anywhere.
  add_library(mg_gpu_cuda OBJECT ${cuda_host_sources} host/backend/nvidia_libraries.c ${device_sources})
  target_link_libraries(mg_gpu_cuda PUBLIC CUDA::cudart_static ${CMAKE_DL_LIBS} stdc++)
  target_compile_options(mg_gpu_cuda PRIVATE $<$<COMPILE_LANGUAGE:CUDA>:--threads=0>)
  target_compile_definitions(mg_gpu_cuda PRIVATE MG_CUDA_LIBRARY_DIR="${CUDAToolkit_LIBRARY_DIR}")
else()
  add_library(mg_gpu_cuda OBJECT host/backend/cuda_absent.c)
endif()
target_link_libraries(mg_gpu_cuda PRIVATE mg_gpu_internal)

add_library(mg_gpu SHARED ${objects})
add_library(mg_gpu::mg_gpu ALIAS mg_gpu)
target_include_directories(mg_gpu PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(mg_gpu PRIVATE mg_gpu_cuda OpenMP::OpenMP_C m)
target_link_options(mg_gpu PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(mg_gpu PROPERTIES LINKER_LANGUAGE C LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
if(NOT SKBUILD)
  set_target_properties(mg_gpu PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
endif()
