set(OCTKEEP_BUILT_SOLVERS ${OCTKEEP_SOLVERS} CACHE INTERNAL "For run.sh")

add_subdirectory(hook)
add_subdirectory(kernel)
add_subdirectory(scaling)

if(OCTKEEP_BUILD_DEALII)
  add_executable(benchmark-transfer transfer.cpp)
  target_link_libraries(benchmark-transfer PRIVATE octkeep::dealii)
  # The optimisation that deal.II gives to its users' Release builds.
  target_compile_options(benchmark-transfer PRIVATE -O2 -funroll-loops)
endif()

if(OCTKEEP_BUILD_MFEM)
  add_executable(benchmark-mfem mfem.cpp)
  target_link_libraries(benchmark-mfem PRIVATE octkeep::mfem)
  # As Debian builds MFEM itself.
  target_compile_options(benchmark-mfem PRIVATE -O2)
endif()
