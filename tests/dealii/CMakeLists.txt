# One translation unit, unoptimised: compiling deal.II's headers takes longer than all the runs.
add_executable(test-dealii main.cpp)
target_link_libraries(test-dealii PRIVATE octkeep::dealii)
target_compile_options(test-dealii PRIVATE -O0)
octkeep_add_test(NAME dealii RANKS 1 2 3 LABELS dealii COMMAND test-dealii)
octkeep_add_test(NAME dealii-serial LABELS dealii COMMAND test-dealii --serial)

add_executable(test-dealii-generated generated/main.cpp)
target_link_libraries(test-dealii-generated PRIVATE octkeep::dealii)
target_compile_options(test-dealii-generated PRIVATE -O0)
octkeep_add_test(NAME dealii-generated RANKS 1 3 LABELS dealii COMMAND test-dealii-generated 0 200)

octkeep_add_test(NAME dealii-example LABELS dealii
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/example.sh ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR}
          $<TARGET_PROPERTY:dealii-front-stock,SOURCES> ${deal.II_DIR} ${CMAKE_CXX_COMPILER})
