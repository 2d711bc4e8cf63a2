add_executable(benchmark-hook main.c)
target_link_libraries(benchmark-hook PRIVATE octkeep::abi octkeep::p4est_dep MPI::MPI_C m)
