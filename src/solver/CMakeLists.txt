# One module for each back end that Trilinos offers. The plugin loads them from octkeep/ beside it.

add_library(octkeep-solver-common OBJECT residual.c)
octkeep_internal(octkeep-solver-common)

function(octkeep_add_solver name file)
  add_library(octkeep-${name} MODULE ${ARGN})
  octkeep_internal(octkeep-${name})
  octkeep_export_only(octkeep-${name} ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
  target_link_libraries(octkeep-${name} PRIVATE
    octkeep-solver-common octkeep::${name}_dep Threads::Threads)
  target_link_options(octkeep-${name} PRIVATE LINKER:--as-needed)
  set_target_properties(octkeep-${name} PROPERTIES
    PREFIX "" OUTPUT_NAME ${file} LIBRARY_OUTPUT_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/octkeep)
  install(TARGETS octkeep-${name} LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/octkeep)
  add_dependencies(octkeep-abi octkeep-${name})
endfunction()

if(aztecoo IN_LIST OCTKEEP_SOLVERS)
  octkeep_add_solver(aztecoo trilinos aztecoo/aztec.c)
endif()
if(belos IN_LIST OCTKEEP_SOLVERS)
  octkeep_add_solver(belos belos belos/belos.cpp)
endif()

set_property(SOURCE backend_load.c TARGET_DIRECTORY octkeep-numerics APPEND PROPERTY
  COMPILE_DEFINITIONS WITH_AZTECOO=$<TARGET_EXISTS:octkeep-aztecoo> WITH_BELOS=$<TARGET_EXISTS:octkeep-belos>)
