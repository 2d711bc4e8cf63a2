# Finds p4est and libsc. Hint: P4EST_ROOT, as a variable or in the environment; a hinted prefix is
# the only place searched, so that a wrong hint cannot end in the system's copy.
#
#   octkeep::p4est_headers   the headers alone, for the plugin
#   octkeep::p4est_dep       headers and libraries, for hosts

if(NOT P4EST_ROOT)
  set(P4EST_ROOT "$ENV{P4EST_ROOT}")
endif()
set(where)
if(P4EST_ROOT)
  # deal.II's p4est script installs into FAST/.
  set(where NO_DEFAULT_PATH PATHS ${P4EST_ROOT} ${P4EST_ROOT}/FAST)
endif()
set(lib_suffixes lib lib64 lib/${CMAKE_LIBRARY_ARCHITECTURE})

find_path(P4EST_INCLUDE_DIR p8est_lnodes.h ${where} PATH_SUFFIXES include)
find_path(P4EST_SC_INCLUDE_DIR sc.h ${where} PATH_SUFFIXES include)
find_library(P4EST_LIBRARY p4est ${where} PATH_SUFFIXES ${lib_suffixes})
find_library(P4EST_SC_LIBRARY sc ${where} PATH_SUFFIXES ${lib_suffixes})

set(P4EST_WITH_MPI)
if(EXISTS ${P4EST_INCLUDE_DIR}/p4est_config.h)
  file(STRINGS ${P4EST_INCLUDE_DIR}/p4est_config.h P4EST_WITH_MPI
       REGEX "^#define P4EST_ENABLE_MPI( |$)")
endif()

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(P4EST REQUIRED_VARS
  P4EST_LIBRARY P4EST_SC_LIBRARY P4EST_INCLUDE_DIR P4EST_SC_INCLUDE_DIR P4EST_WITH_MPI)

if(P4EST_FOUND AND NOT TARGET octkeep::p4est_dep)
  add_library(octkeep::p4est_headers INTERFACE IMPORTED)
  target_include_directories(octkeep::p4est_headers INTERFACE
    ${P4EST_INCLUDE_DIR} ${P4EST_SC_INCLUDE_DIR})
  target_link_libraries(octkeep::p4est_headers INTERFACE MPI::MPI_C)

  add_library(octkeep::p4est_dep INTERFACE IMPORTED)
  target_link_libraries(octkeep::p4est_dep INTERFACE
    ${P4EST_LIBRARY} ${P4EST_SC_LIBRARY} octkeep::p4est_headers m)
endif()
