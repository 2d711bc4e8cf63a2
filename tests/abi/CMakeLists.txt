add_executable(test-abi-sizes sizes.c)
target_link_libraries(test-abi-sizes PRIVATE test-support)
octkeep_add_test(NAME abi-sizes RANKS 1 2 LABELS abi sanitize TIMEOUT 300 COMMAND test-abi-sizes)
