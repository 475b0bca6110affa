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

include(${CMAKE_CURRENT_LIST_DIR}/Cuda.cmake)

set(host_code "$<COMPILE_LANGUAGE:C,CXX>")
set(gfortran "$<COMPILE_LANG_AND_ID:Fortran,GNU>")
add_compile_definitions(_DEFAULT_SOURCE)
# The same bytes on every back end need each operation rounded by itself.
add_compile_options("$<${host_code}:-Wall;-Wextra;-Wshadow;-ffp-contract=off;-fno-fast-math>"
                    "$<$<COMPILE_LANGUAGE:C>:-Wconversion>"
                    "$<${gfortran}:-std=f2008;-Wall;-Wextra>"
                    "$<$<COMPILE_LANGUAGE:CUDA>:--fmad=false>")
if(MG_GPU_WERROR)
  add_compile_options("$<${host_code}:-Werror>" "$<${gfortran}:-Werror>"
                      "$<$<COMPILE_LANGUAGE:CUDA>:--Werror=all-warnings;-Xptxas=--warn-on-spills>")
endif()
if(MG_GPU_SANITIZE)
  add_compile_options("$<${host_code}:-fsanitize=address,undefined;-fno-sanitize-recover=all>")
  add_link_options(-fsanitize=address,undefined)
endif()
