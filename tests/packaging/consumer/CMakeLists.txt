# A user's project: with SOURCE it takes mg_gpu by add_subdirectory, and else as an installed package.
cmake_minimum_required(VERSION 3.20)
project(consumer C)

if(SOURCE)
  add_subdirectory(${SOURCE} mg_gpu)
else()
  find_package(mg_gpu 0.1 REQUIRED)
endif()
add_executable(capacitor ../../../examples/capacitor.c)
target_link_libraries(capacitor PRIVATE mg_gpu::mg_gpu m)
