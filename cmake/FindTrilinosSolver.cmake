# Finds Epetra and AztecOO, as octkeep::trilinos_dep. Hint: TRILINOS_ROOT.
#
# Looking for the two libraries serves Debian's names and upstream's alike, and needs no other
# Trilinos package to be installed.

include(OctkeepHints)
set(results TRILINOS_AZTECOO_LIBRARY TRILINOS_EPETRA_LIBRARY TRILINOS_INCLUDE_DIR)
octkeep_follow_hint(TRILINOS_ROOT ${results})

find_path(TRILINOS_INCLUDE_DIR az_aztec.h ${where})
find_library(TRILINOS_AZTECOO_LIBRARY NAMES aztecoo trilinos_aztecoo NAMES_PER_DIR ${where})
find_library(TRILINOS_EPETRA_LIBRARY NAMES epetra trilinos_epetra NAMES_PER_DIR ${where})
octkeep_find_define(TRILINOS_WITH_MPI ${TRILINOS_INCLUDE_DIR}/Epetra_config.h HAVE_MPI)

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(TrilinosSolver REQUIRED_VARS ${results} TRILINOS_WITH_MPI)

if(TrilinosSolver_FOUND AND NOT TARGET octkeep::trilinos_dep)
  add_library(octkeep::trilinos_dep INTERFACE IMPORTED)
  target_include_directories(octkeep::trilinos_dep INTERFACE ${TRILINOS_INCLUDE_DIR})
  target_link_libraries(octkeep::trilinos_dep INTERFACE
    ${TRILINOS_AZTECOO_LIBRARY} ${TRILINOS_EPETRA_LIBRARY} MPI::MPI_C)
endif()
