# A module that is built as the plugin is. With OVERRIDE off, it takes the user's flags as they are.
cmake_minimum_required(VERSION 3.21)
project(probe C)
set(checkout ${PROJECT_SOURCE_DIR}/../../..)

if(OVERRIDE)
  include(${checkout}/cmake/OctkeepArithmetic.cmake)
endif()
add_library(probe MODULE probe.c)
target_include_directories(probe PRIVATE ${checkout}/src)
if(OVERRIDE)
  octkeep_keep_host_arithmetic(probe)
endif()
