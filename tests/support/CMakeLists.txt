# The frozen header comes first on the include path, and so stands in for the current one.
add_library(test-support STATIC strip.c verdict.c)
target_include_directories(test-support PUBLIC . ${PROJECT_SOURCE_DIR}/tests/abi/v1)
target_link_libraries(test-support PUBLIC octkeep::abi MPI::MPI_C m)

add_executable(strip-host strip_host.c)
target_link_libraries(strip-host PRIVATE test-support)

# The compiler of an MPI that is not the plugin's.
if(MPI_C_LIBRARIES MATCHES mpich)
  find_program(OCTKEEP_OTHER_MPICC mpicc.openmpi)
else()
  find_program(OCTKEEP_OTHER_MPICC mpicc.mpich)
endif()
if(NOT OCTKEEP_OTHER_MPICC)
  message(WARNING "The tests with a second MPI are left out. Set OCTKEEP_OTHER_MPICC to its mpicc.")
  set(OCTKEEP_OTHER_MPICC "" PARENT_SCOPE)
endif()
