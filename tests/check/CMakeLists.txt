add_library(check-host OBJECT
  host/adapt.c host/basis.c host/forest.c host/forest3.c host/general.c host/host.c
  host/integrals.c host/judge.c
  host/ledger.c host/mesh.c host/oracle.c host/scratch.c host/space.c host/states.c host/verdict.c host/view.c
  general/mesh.c general/oracle.c general/problem.c general/space.c)
target_link_libraries(check-host PUBLIC
  octkeep::abi octkeep::p4est_dep octkeep::check_dep MPI::MPI_C m)
target_compile_definitions(check-host PUBLIC _GNU_SOURCE)
if(OCTKEEP_SANITIZE)
  # The oracle's arithmetic is most of the run time, and never touches the plugin's memory.
  set_source_files_properties(host/basis.c host/integrals.c host/mesh.c host/oracle.c host/space.c
    PROPERTIES COMPILE_OPTIONS "-O2;-fno-sanitize=all")
endif()

set(suites
  oracle_itself.c paper.c projection.c exactness.c reporting.c geometry.c constraints.c bounds.c
  local.c weights.c invariants.c discontinuous.c pairs.c bad_input.c refusals.c states.c memory.c
  endurance.c blocks.c together.c reserve.c warnings.c uniform.c admissible.c groups.c everywhere.c
  recipes.c displaced.c still.c walls.c
  general_octrees.c general_simplices.c general_bad_input.c general_faults.c queries.c)
# The suites only arrange calls, so optimising them would cost more time than it saves.
set_source_files_properties(${suites} PROPERTIES COMPILE_OPTIONS -O0)

find_package(Threads REQUIRED)
add_executable(octkeep-check main.c ${suites})
target_link_libraries(octkeep-check PRIVATE check-host Threads::Threads)
# The plugin's solver must find the AZ_iterate of endurance.c before AztecOO's.
set_target_properties(octkeep-check PROPERTIES ENABLE_EXPORTS ON)
add_custom_target(check-suites)
add_dependencies(check-suites octkeep-check)

set(ranks 1 2 3)
if(OCTKEEP_SANITIZE)
  # Two ranks take no path that three do not, and sanitizers make each run several times longer.
  set(ranks 1 3)
endif()
octkeep_add_test(NAME check RANKS ${ranks} LABELS check BOTH_SOLVERS COMMAND octkeep-check)

foreach(picture step junction)
  add_executable(${picture}-picture picture/${picture}.c)
  target_link_libraries(${picture}-picture PRIVATE check-host)
endforeach()
