add_library(octkeep SHARED
  api.c arguments.c calls.c context.c entry.c groups.c hook.c host_mpi.c log.c policy.c queries.c
  structs.c threads.c settings.c settings_names.c settings_text.c settings_variables.c)
octkeep_internal(octkeep)
octkeep_export_only(octkeep ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_compile_definitions(octkeep PRIVATE OCTKEEP_RELEASE="${PROJECT_VERSION}")
target_link_libraries(octkeep PRIVATE octkeep-numerics)
install(TARGETS octkeep LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
