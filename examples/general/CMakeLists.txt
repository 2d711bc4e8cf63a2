add_executable(octkeep-general lines.c)
target_link_libraries(octkeep-general PRIVATE octkeep::abi MPI::MPI_C)
octkeep_warnings(octkeep-general)
