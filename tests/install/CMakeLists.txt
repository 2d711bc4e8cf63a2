set(with_demo OFF)
if(TARGET octkeep-demo)
  set(with_demo ON)
endif()
set(tools MPICC=${MPI_C_COMPILER} OTHER_MPICC=${OCTKEEP_OTHER_MPICC} CMAKE_GENERATOR=${CMAKE_GENERATOR}
          MPIFORT=${MPI_Fortran_COMPILER} CMAKE_BUILD_PARALLEL_LEVEL=1 OCTKEEP_SOLVER=)
# The tests' own builds take the same libraries as this one.
foreach(hint P4EST_ROOT TRILINOS_ROOT PETSC_DIR PETSC_ARCH)
  if(${hint})
    list(APPEND tools ${hint}=${${hint}})
  endif()
endforeach()
list(JOIN P4EST_LIBRARIES " " p4est_libraries)
list(APPEND tools P4EST_INCLUDE=${P4EST_INCLUDE_DIR} "P4EST_LINK=${p4est_libraries}")

octkeep_add_test(NAME install-packages LABELS install ENVIRONMENT ${tools}
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/packages.sh ${with_demo} ${OCTKEEP_SOLVERS})
octkeep_add_test(NAME install-fetch-content LABELS install ENVIRONMENT ${tools}
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/fetch_content.sh
          ${P4EST_INCLUDE_DIR} ${P4EST_LIBRARY} ${P4EST_SC_LIBRARY}
          ${TRILINOS_INCLUDE_DIR} ${TRILINOS_LIBRARIES})
octkeep_add_test(NAME install-arithmetic LABELS install ENVIRONMENT ${tools}
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/arithmetic.sh ${CMAKE_C_COMPILER})
octkeep_add_test(NAME install-missing LABELS install ENVIRONMENT ${tools}
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/missing.sh)

# Never built, but gives the probe's options to clang-tidy.
add_library(probe-source OBJECT EXCLUDE_FROM_ALL arithmetic/probe.c)
octkeep_internal(probe-source)
