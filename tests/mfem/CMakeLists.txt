add_executable(test-mfem main.cpp)
add_executable(test-mfem-serial serial.cpp)
foreach(program test-mfem test-mfem-serial)
  target_link_libraries(${program} PRIVATE octkeep::mfem)
  target_compile_options(${program} PRIVATE -O0)
endforeach()
octkeep_add_test(NAME mfem RANKS 1 2 3 LABELS mfem COMMAND test-mfem)

octkeep_add_test(NAME mfem-programs LABELS mfem
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/programs.sh ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR}
          ${MFEM_DIR})
