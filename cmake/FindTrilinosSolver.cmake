# Finds the packages of Trilinos that a solver can be built on. Hint: TRILINOS_ROOT.
#
#   OCTKEEP_SOLVERS        those of aztecoo and belos that were found and not turned off
#   TRILINOS_LIBRARIES     the libraries of them all
#   octkeep::aztecoo_dep   AztecOO and Epetra
#   octkeep::belos_dep     Belos and Teuchos
#
# Looking for the libraries serves Debian's names and upstream's alike, and needs no other Trilinos
# package to be installed.

include(OctkeepHints)
set(aztecoo_libraries aztecoo epetra)
set(aztecoo_header az_aztec.h)
set(aztecoo_config Epetra_config.h)
set(belos_libraries belos teuchosnumerics teuchosparameterlist teuchoscomm teuchoscore)
set(belos_header BelosCGSingleRedIter.hpp)
set(belos_config Teuchos_config.h)

string(TOUPPER "${aztecoo_libraries};${belos_libraries}" results)
list(TRANSFORM results REPLACE "(.+)" "TRILINOS_\\1_LIBRARY")
octkeep_follow_hint(TRILINOS_ROOT ${results} TRILINOS_INCLUDE_DIR)
find_path(TRILINOS_INCLUDE_DIR NAMES ${aztecoo_header} ${belos_header} ${where})

function(octkeep_find_solver solver)
  string(TOUPPER OCTKEEP_WITH_${solver} wanted)
  octkeep_find_define(with_mpi ${TRILINOS_INCLUDE_DIR}/${${solver}_config} HAVE_MPI)
  if(NOT ${wanted} OR NOT with_mpi OR NOT EXISTS ${TRILINOS_INCLUDE_DIR}/${${solver}_header})
    return()
  endif()
  set(libraries)
  foreach(name IN LISTS ${solver}_libraries)
    string(TOUPPER TRILINOS_${name}_LIBRARY library)
    find_library(${library} NAMES ${name} trilinos_${name} NAMES_PER_DIR ${where})
    if(NOT ${library})
      return()
    endif()
    list(APPEND libraries ${${library}})
  endforeach()
  if(NOT TARGET octkeep::${solver}_dep)
    add_library(octkeep::${solver}_dep INTERFACE IMPORTED)
    target_include_directories(octkeep::${solver}_dep INTERFACE ${TRILINOS_INCLUDE_DIR})
    target_link_libraries(octkeep::${solver}_dep INTERFACE ${libraries} MPI::MPI_C)
  endif()
  set(OCTKEEP_SOLVERS ${OCTKEEP_SOLVERS} ${solver} PARENT_SCOPE)
  set(TRILINOS_LIBRARIES ${TRILINOS_LIBRARIES} ${libraries} PARENT_SCOPE)
endfunction()

set(OCTKEEP_SOLVERS "")
set(TRILINOS_LIBRARIES "")
octkeep_find_solver(aztecoo)
# Older releases of Belos lack the form of CG that is used.
octkeep_find_define(version ${TRILINOS_INCLUDE_DIR}/Trilinos_version.h TRILINOS_MAJOR_MINOR_VERSION)
string(REGEX MATCH "[0-9]+" version "${version}")
if(NOT version LESS 130200)
  octkeep_find_solver(belos)
endif()

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(TrilinosSolver REQUIRED_VARS OCTKEEP_SOLVERS)

# Trilinos 16 has a #warning in every header of AztecOO and Epetra, which no macro of ours turns off.
if(TARGET octkeep::aztecoo_dep)
  set_property(TARGET octkeep::aztecoo_dep PROPERTY INTERFACE_COMPILE_OPTIONS -Wno-cpp)
endif()

# The headers of Trilinos 17 need C++20.
if(TARGET octkeep::belos_dep AND version GREATER_EQUAL 170000)
  set_property(TARGET octkeep::belos_dep PROPERTY INTERFACE_COMPILE_FEATURES cxx_std_20)
endif()
