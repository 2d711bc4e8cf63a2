add_executable(test-basis main.c kernels.c power.c tables.c wide.c)
target_link_libraries(test-basis PRIVATE octkeep-numerics)
# The same choice of kernels as the numerics have, and the same roundings.
target_compile_definitions(test-basis PRIVATE
  $<TARGET_PROPERTY:octkeep-numerics,COMPILE_DEFINITIONS>)
target_compile_options(test-basis PRIVATE -ffp-contract=off)
octkeep_add_test(NAME basis LABELS basis COMMAND test-basis)
