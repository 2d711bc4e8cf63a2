# octkeep_add_test(NAME name [RANKS count...] [LABELS label...] [ENVIRONMENT NAME=value...]
#                  [TIMEOUT seconds] [BOTH_SOLVERS] COMMAND program argument...)
#
# The program is a target or a path. With RANKS it runs under mpirun once for each count, as the
# test `name.count`. It ends with the line "N passed, N failed", and exits non-zero on failure.
# A script can start ranks itself with "$MPIEXEC" -n COUNT. Does nothing if tests are off.
#
# Tests run on the solver that the caller's OCTKEEP_SOLVER chooses. If both solvers are built,
# BOTH_SOLVERS adds `name-belos.count`, for the last count.

set(OCTKEEP_TEST_ENVIRONMENT
  MPIEXEC=${MPIEXEC_EXECUTABLE}
  CK_FORK=no
  OMP_NUM_THREADS=1
  OMPI_ALLOW_RUN_AS_ROOT=1
  OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  # More ranks than cores, none of them spinning or pinned to a core that another test holds.
  OMPI_MCA_rmaps_base_oversubscribe=1
  OMPI_MCA_mpi_yield_when_idle=1
  OMPI_MCA_hwloc_base_binding_policy=none
  # Shared memory alone: probing for networks takes longer than most tests.
  OMPI_MCA_ess_singleton_isolated=1
  OMPI_MCA_pml=ob1
  OMPI_MCA_btl=self,vader
  OMPI_MCA_btl_vader_single_copy_mechanism=none
  # Open MPI 6.0.0rc2's fast boxes now and then hang any program that has two threads.
  OMPI_MCA_btl_sm_fbox_max=0)

# Open MPI 6 has new names for oversubscribing and binding, and warns of the old.
if(OCTKEEP_BUILD_TESTS)
  execute_process(COMMAND ${MPIEXEC_EXECUTABLE} --version OUTPUT_VARIABLE launcher ERROR_QUIET)
  if(launcher MATCHES "\\(Open MPI\\) ([0-9]+)" AND CMAKE_MATCH_1 GREATER_EQUAL 6)
    list(APPEND OCTKEEP_TEST_ENVIRONMENT PRTE_MCA_mapby=:oversubscribe PRTE_MCA_bindto=none)
  else()
    list(APPEND OCTKEEP_TEST_ENVIRONMENT PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe)
  endif()
endif()

# A user's other settings must not reach the tests.
set(OCTKEEP_TEST_UNSET PLUGIN SCHEME RTOL MAX_ITERATIONS LAYERS BOUNDS BOUNDS_AT DISPLACED_MASS
    MAPPING_DEGREE KERNEL LOG WARNINGS)
list(TRANSFORM OCTKEEP_TEST_UNSET REPLACE "(.+)" "OCTKEEP_\\1=")

function(octkeep_add_test)
  cmake_parse_arguments(PARSE_ARGV 0 arg BOTH_SOLVERS "NAME;TIMEOUT" "RANKS;LABELS;ENVIRONMENT;COMMAND")
  if(NOT OCTKEEP_BUILD_TESTS)
    return()
  endif()
  if(NOT arg_TIMEOUT)
    set(arg_TIMEOUT 900)
  endif()
  if(arg_BOTH_SOLVERS AND OCTKEEP_SOLVERS STREQUAL "aztecoo;belos")
    list(GET arg_RANKS -1 count)
    octkeep_add_test(NAME ${arg_NAME}-belos RANKS ${count} LABELS ${arg_LABELS} TIMEOUT ${arg_TIMEOUT}
      ENVIRONMENT ${arg_ENVIRONMENT} OCTKEEP_SOLVER=belos COMMAND ${arg_COMMAND})
  endif()
  list(POP_FRONT arg_COMMAND program)
  if(TARGET ${program})
    set(program $<TARGET_FILE:${program}>)
  endif()

  set(names)
  if(NOT arg_RANKS)
    add_test(NAME ${arg_NAME} COMMAND ${program} ${arg_COMMAND})
    set(names ${arg_NAME})
  endif()
  foreach(count IN LISTS arg_RANKS)
    add_test(NAME ${arg_NAME}.${count} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${count}
             ${MPIEXEC_PREFLAGS} ${program} ${MPIEXEC_POSTFLAGS} ${arg_COMMAND})
    set_tests_properties(${arg_NAME}.${count} PROPERTIES PROCESSORS ${count})
    list(APPEND names ${arg_NAME}.${count})
  endforeach()

  set(environment ${OCTKEEP_TEST_ENVIRONMENT} ${OCTKEEP_TEST_UNSET} ${arg_ENVIRONMENT})
  set_tests_properties(${names} PROPERTIES
    LABELS "${arg_LABELS}" ENVIRONMENT "${environment}" TIMEOUT ${arg_TIMEOUT})
endfunction()
