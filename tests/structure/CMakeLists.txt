octkeep_add_test(NAME structure LABELS structure
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/structure.sh ${PROJECT_SOURCE_DIR})
