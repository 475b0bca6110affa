# The program. Its objects are a target of their own, so that the tests can link them to the emulator.

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "heat_map|tiff_page")
add_library(mg_gpu_cli_objects OBJECT ${sources})
target_include_directories(mg_gpu_cli_objects PUBLIC . ${PROJECT_SOURCE_DIR}/include)
find_package(Threads REQUIRED)
target_link_libraries(mg_gpu_cli_objects PUBLIC OpenMP::OpenMP_C Threads::Threads m)

# Looked for again at every configure, so that installing a package is enough to add its feature.
function(use_if_found name header library package feature)
  option(MG_GPU_WITH_${name} "Use ${package} for ${feature}" ON)
  find_path(MG_GPU_${name}_INCLUDE ${header})
  find_library(MG_GPU_${name}_LIBRARY ${library})
  if(MG_GPU_WITH_${name} AND MG_GPU_${name}_INCLUDE AND MG_GPU_${name}_LIBRARY)
    target_compile_definitions(mg_gpu_cli_objects PRIVATE MG_HAVE_${name})
    target_include_directories(mg_gpu_cli_objects SYSTEM PRIVATE ${MG_GPU_${name}_INCLUDE})
    target_link_libraries(mg_gpu_cli_objects PUBLIC ${MG_GPU_${name}_LIBRARY})
    set(MG_GPU_FEATURES ${MG_GPU_FEATURES} ${name} PARENT_SCOPE)
  else()
    message(STATUS "mg_gpu: no ${feature}; install ${package} to add them")
  endif()
endfunction()

use_if_found(MUPARSER muParserDLL.h muparser libmuparser-dev "formulas")
use_if_found(PNG png.h png libpng-dev "PNG files")
use_if_found(TIFF tiffio.h tiff libtiff-dev "TIFF files")
set(MG_GPU_FEATURES ${MG_GPU_FEATURES} PARENT_SCOPE)
if(PNG IN_LIST MG_GPU_FEATURES)
  target_sources(mg_gpu_cli_objects PRIVATE output/heat_map.c)
endif()

if(TIFF IN_LIST MG_GPU_FEATURES)
  target_sources(mg_gpu_cli_objects PRIVATE input/tiff_page.c)
endif()

add_executable(mg_gpu_cli)
target_link_libraries(mg_gpu_cli PRIVATE mg_gpu_cli_objects mg_gpu)
set_target_properties(mg_gpu_cli PROPERTIES OUTPUT_NAME mg_gpu RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
