add_executable(benchmark-scaling main.c traffic.c workload.c)
target_link_libraries(benchmark-scaling PRIVATE octkeep::abi octkeep::p4est_dep MPI::MPI_C m)
# The plugin and Trilinos must find the wrappers of traffic.c before MPI's own functions.
set_target_properties(benchmark-scaling PROPERTIES ENABLE_EXPORTS ON)
