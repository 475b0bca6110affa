find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

# The project's warnings are for its own code, not for nanobind's.
get_directory_property(project_options COMPILE_OPTIONS)
set_directory_properties(PROPERTIES COMPILE_OPTIONS "")

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
if(SKBUILD)
  nanobind_add_module(_core NB_SUPPRESS_WARNINGS ${sources})
  target_link_libraries(_core PRIVATE mg_gpu)
else()
  # The extension on the emulator, so that device arrays can be tested without a GPU.
  nanobind_add_module(_core NB_SUPPRESS_WARNINGS NB_DOMAIN emulated ${sources}
                      ${PROJECT_SOURCE_DIR}/tests/python/emulated_device.cpp)
  target_link_libraries(_core PRIVATE mg_gpu_on_emulator)
  set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/emulated_python)
endif()
target_compile_options(_core PRIVATE ${project_options})
