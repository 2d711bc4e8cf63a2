add_executable(octkeep-bubble-test bubble.c)
target_link_libraries(octkeep-bubble-test PRIVATE octkeep-demo-bubble octkeep::check_dep)
octkeep_install_host(octkeep-bubble-test NO_INSTALL)

foreach(ranks 1 2)
  octkeep_add_test(NAME bubble RANKS ${ranks} LABELS demo
    COMMAND octkeep-bubble-test ${CMAKE_CURRENT_BINARY_DIR}/output-${ranks})
endforeach()
