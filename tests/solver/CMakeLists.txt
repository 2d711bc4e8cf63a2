add_executable(test-backend backend.cpp ${PROJECT_SOURCE_DIR}/src/core/exchange.c)
target_include_directories(test-backend PRIVATE ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/abi)
target_link_libraries(test-backend PRIVATE test-support)
# A module must find this program's operator new and MPI wrappers before the libraries'.
set_target_properties(test-backend PROPERTIES ENABLE_EXPORTS ON)

foreach(solver IN LISTS OCTKEEP_SOLVERS)
  octkeep_add_test(NAME solver-${solver} RANKS 1 3 LABELS solver TIMEOUT 300
    COMMAND test-backend $<TARGET_FILE:octkeep-${solver}> ${solver})
endforeach()
