add_executable(test-abi-sizes sizes.c)
target_link_libraries(test-abi-sizes PRIVATE test-support)
octkeep_add_test(NAME abi-sizes RANKS 1 2 LABELS abi sanitize TIMEOUT 300 COMMAND test-abi-sizes)

if(CMAKE_SIZEOF_VOID_P EQUAL 8)
  add_executable(test-abi-layout layout.c)
  target_include_directories(test-abi-layout PRIVATE ${PROJECT_SOURCE_DIR}/abi)
  octkeep_add_test(NAME abi-layout LABELS abi COMMAND test-abi-layout)
endif()

# abidw reads the types from the debug information of the file that has the export.
set_property(SOURCE ${PROJECT_SOURCE_DIR}/plugin/api.c TARGET_DIRECTORY octkeep
             APPEND PROPERTY COMPILE_OPTIONS -g2 -includeoctkeep/general.h)
add_custom_target(abi-baseline VERBATIM
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/baseline.sh write)
octkeep_add_test(NAME abi-pinned LABELS abi
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/pinned.sh $<TARGET_FILE:octkeep> $<TARGET_FILE:strip-host>
          ${CMAKE_C_COMPILER} ${CMAKE_CXX_COMPILER})

enable_language(Fortran)
add_executable(test-abi-calls calls.f90)
target_link_libraries(test-abi-calls PRIVATE octkeep-fortran-module)
octkeep_add_test(NAME abi-fortran-calls LABELS abi COMMAND test-abi-calls
  ENVIRONMENT OCTKEEP_PLUGIN=$<TARGET_FILE:octkeep> OCTKEEP_LOG=1)
octkeep_add_test(NAME abi-fortran LABELS abi
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/fortran.sh ${CMAKE_C_COMPILER} ${CMAKE_Fortran_COMPILER})
