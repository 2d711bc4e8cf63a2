add_executable(octkeep-demo-test core.c)
target_link_libraries(octkeep-demo-test PRIVATE octkeep-demo-core test-support)
octkeep_add_test(NAME demo.core RANKS 1 3 LABELS demo COMMAND octkeep-demo-test)

foreach(script cases checkpoints files history options runs vtk)
  octkeep_add_test(NAME demo.${script} LABELS demo
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${script}.sh $<TARGET_FILE:octkeep-demo>)
endforeach()

octkeep_add_test(NAME demo.script LABELS demo
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/script.sh $<TARGET_FILE:octkeep-demo> ${PROJECT_BINARY_DIR})

add_executable(octkeep-demo-jump-test energy_jump.c)
target_link_libraries(octkeep-demo-jump-test PRIVATE octkeep-demo-core test-support)
octkeep_install_host(octkeep-demo-jump-test NO_INSTALL)
octkeep_add_test(NAME demo.energy-jump LABELS demo COMMAND octkeep-demo-jump-test)
