file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/plugin/settings*.c)
add_library(settings-parser STATIC ${sources})
target_include_directories(settings-parser PUBLIC
  ${PROJECT_SOURCE_DIR}/abi ${PROJECT_SOURCE_DIR}/plugin ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(settings-parser PUBLIC m)

add_executable(test-settings test_settings.c)
target_link_libraries(test-settings PRIVATE settings-parser octkeep::check_dep)
octkeep_add_test(NAME settings-parser LABELS settings sanitize COMMAND test-settings)

add_executable(test-settings-corpus replay.c fuzz.c)
target_link_libraries(test-settings-corpus PRIVATE settings-parser)
file(GLOB corpus CONFIGURE_DEPENDS corpus/*)
octkeep_add_test(NAME settings-corpus LABELS settings sanitize COMMAND test-settings-corpus ${corpus})

octkeep_add_test(NAME settings-through-abi LABELS settings
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/through_abi.sh $<TARGET_FILE:strip-host>
          $<TARGET_FILE:test-settings>)
