# Finds what the chosen parts need. All of it arrives as imported targets, whose headers are
# system headers to the compiler.

macro(octkeep_require found name hint)
  if(NOT ${found})
    message(FATAL_ERROR "octkeep needs ${name}, which was not found. ${hint} On Debian and Ubuntu, "
                        "${PROJECT_SOURCE_DIR}/cmake/install-dependencies.sh installs it.")
  endif()
endmacro()

include(OctkeepMPI)

find_package(P4EST)
octkeep_require(P4EST_FOUND "p4est, built with MPI" "Set P4EST_ROOT to its prefix.")

find_package(TrilinosSolver)
octkeep_require(TrilinosSolver_FOUND "Trilinos, built with MPI and with Belos or AztecOO"
                "Set TRILINOS_ROOT to its prefix.")
octkeep_require_same_mpi(Trilinos ${TRILINOS_LIBRARIES})

string(TOUPPER "${OCTKEEP_BUILD_DEMO}" OCTKEEP_BUILD_DEMO)
if(OCTKEEP_BUILD_DEMO)
  find_package(PETSc)
  if(OCTKEEP_BUILD_DEMO STREQUAL "AUTO" AND NOT PETSc_FOUND)
    message(STATUS "octkeep-demo is left out, because PETSc was not found")
    set(OCTKEEP_BUILD_DEMO OFF)
  else()
    octkeep_require(PETSc_FOUND "PETSc for the demo"
                    "Set PETSC_DIR and PETSC_ARCH, or OCTKEEP_BUILD_DEMO=OFF.")
  endif()
endif()

if(OCTKEEP_BUILD_TESTS)
  find_package(PkgConfig)
  octkeep_require(PKG_CONFIG_FOUND "pkg-config for the tests" "Add it to PATH.")
  pkg_check_modules(OCTKEEP_CHECK IMPORTED_TARGET check)
  octkeep_require(OCTKEEP_CHECK_FOUND "Check for the tests"
                  "Add the folder of check.pc to PKG_CONFIG_PATH, or set OCTKEEP_BUILD_TESTS=OFF.")
  add_library(octkeep::check_dep ALIAS PkgConfig::OCTKEEP_CHECK)
endif()

if(OCTKEEP_BUILD_DEALII)
  find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
  octkeep_require(deal.II_FOUND "deal.II 9.4 or later"
                  "Set DEAL_II_DIR to its prefix, or OCTKEEP_BUILD_DEALII=OFF.")
  octkeep_require(DEAL_II_WITH_P4EST "a deal.II with p4est" "Set DEAL_II_DIR to the prefix of one.")
  include(${DEAL_II_TARGET_CONFIG})
  # The variant is Release where there is one, whatever our own build type: it links far faster.
  set(variant DEBUG)
  if(DEAL_II_BUILD_TYPE MATCHES "Release")
    set(variant RELEASE)
  endif()
  separate_arguments(flags UNIX_COMMAND "${DEAL_II_CXX_FLAGS}")
  list(FILTER flags INCLUDE REGEX "^-(m|fopenmp|pthread)")
  add_library(octkeep::dealii_dep INTERFACE IMPORTED)
  set_target_properties(octkeep::dealii_dep PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${DEAL_II_INCLUDE_DIRS}"
    INTERFACE_COMPILE_OPTIONS "${flags}"
    INTERFACE_COMPILE_DEFINITIONS "${DEAL_II_USER_DEFINITIONS};${DEAL_II_USER_DEFINITIONS_${variant}}"
    INTERFACE_LINK_LIBRARIES "${DEAL_II_TARGET_${variant}}")
endif()

if(OCTKEEP_BUILD_MFEM)
  find_package(MFEM 4.7 CONFIG QUIET HINTS $ENV{MFEM_DIR})
  octkeep_require(MFEM_FOUND "MFEM 4.7 or later, as CMake installs it"
                  "Set MFEM_DIR to its prefix, or OCTKEEP_BUILD_MFEM=OFF.")
  octkeep_require(MFEM_USE_MPI "an MFEM with MPI" "Set MFEM_DIR to the prefix of one.")
endif()
