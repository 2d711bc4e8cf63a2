# Finds Epetra and AztecOO, as octkeep::trilinos_dep. Hint: TRILINOS_ROOT, as a variable or in the
# environment; a hinted prefix is the only place searched.
#
# Trilinos's own package file is of no use here: Debian's loads only if every package is installed.

if(NOT TRILINOS_ROOT)
  set(TRILINOS_ROOT "$ENV{TRILINOS_ROOT}")
endif()
set(where)
if(TRILINOS_ROOT)
  set(where NO_DEFAULT_PATH PATHS ${TRILINOS_ROOT})
endif()
set(lib_suffixes lib lib64 lib/${CMAKE_LIBRARY_ARCHITECTURE})

find_path(TRILINOS_INCLUDE_DIR az_aztec.h ${where} PATH_SUFFIXES include include/trilinos trilinos)
find_library(TRILINOS_AZTECOO_LIBRARY NAMES aztecoo trilinos_aztecoo NAMES_PER_DIR
             ${where} PATH_SUFFIXES ${lib_suffixes})
find_library(TRILINOS_EPETRA_LIBRARY NAMES epetra trilinos_epetra NAMES_PER_DIR
             ${where} PATH_SUFFIXES ${lib_suffixes})

set(TRILINOS_WITH_MPI)
if(EXISTS ${TRILINOS_INCLUDE_DIR}/Epetra_config.h)
  file(STRINGS ${TRILINOS_INCLUDE_DIR}/Epetra_config.h TRILINOS_WITH_MPI
       REGEX "^#define HAVE_MPI( |$)")
endif()

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(TrilinosSolver REQUIRED_VARS
  TRILINOS_AZTECOO_LIBRARY TRILINOS_EPETRA_LIBRARY TRILINOS_INCLUDE_DIR TRILINOS_WITH_MPI)

if(TrilinosSolver_FOUND AND NOT TARGET octkeep::trilinos_dep)
  add_library(octkeep::trilinos_dep INTERFACE IMPORTED)
  target_include_directories(octkeep::trilinos_dep INTERFACE ${TRILINOS_INCLUDE_DIR})
  target_link_libraries(octkeep::trilinos_dep INTERFACE
    ${TRILINOS_AZTECOO_LIBRARY} ${TRILINOS_EPETRA_LIBRARY} MPI::MPI_C)
endif()
