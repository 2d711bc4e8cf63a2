cmake_minimum_required(VERSION 3.21)
project(host CXX)

add_executable(my_program ../serial.cpp)
find_package(MFEM REQUIRED)
find_package(MPI REQUIRED)
find_package(octkeep 1.2 REQUIRED)
target_link_libraries(my_program mfem MPI::MPI_CXX octkeep::mfem)
