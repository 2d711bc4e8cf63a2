add_executable(octkeep-minimal minimal.c)
target_link_libraries(octkeep-minimal PRIVATE octkeep::abi octkeep::p4est_dep)
octkeep_warnings(octkeep-minimal)
