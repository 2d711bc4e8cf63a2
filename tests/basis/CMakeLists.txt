add_executable(test-basis main.c kernels.c tables.c)
target_link_libraries(test-basis PRIVATE octkeep-numerics)
octkeep_add_test(NAME basis LABELS basis COMMAND test-basis)
