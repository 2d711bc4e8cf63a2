add_executable(benchmark-kernel main.c machine.c)
target_link_libraries(benchmark-kernel PRIVATE octkeep-numerics)
target_compile_options(benchmark-kernel PRIVATE -ffp-contract=fast)
