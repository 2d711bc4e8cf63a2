# glibc counts the freed blocks in its thread cache as in use, which would pass for a slow leak.
function(add_loading_test name source)
  add_executable(test-${name} ${source})
  target_link_libraries(test-${name} PRIVATE test-support ${ARGN})
  octkeep_add_test(NAME loading-${name} RANKS 1 2 LABELS loading TIMEOUT 300
    ENVIRONMENT GLIBC_TUNABLES=glibc.malloc.tcache_count=0 COMMAND test-${name})
endfunction()

add_loading_test(lifetime lifetime.c)
add_loading_test(reload reload.c)
add_loading_test(other-p4est other_p4est.c octkeep::p4est_dep)
add_loading_test(trilinos-host trilinos_host.cpp octkeep::trilinos_dep)

add_library(old-plugin MODULE old_plugin.c)
target_include_directories(old-plugin PRIVATE ${PROJECT_SOURCE_DIR}/abi)
set_target_properties(old-plugin PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

set(plugin ${PROJECT_BINARY_DIR}/lib/liboctkeep.so)
octkeep_add_test(NAME loading-loader LABELS loading ENVIRONMENT OTHER_MPICC=${OCTKEEP_OTHER_MPICC}
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/loader.sh $<TARGET_FILE:strip-host> ${plugin}
          $<TARGET_FILE:old-plugin>)
octkeep_add_test(NAME loading-examples LABELS loading
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/examples.sh $<TARGET_FILE:octkeep-minimal>
          $<TARGET_FILE:octkeep-fortran> ${plugin})
