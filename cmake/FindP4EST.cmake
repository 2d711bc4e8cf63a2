# Finds p4est and libsc. Hint: P4EST_ROOT.
#
#   octkeep::p4est_headers   the headers alone, for the plugin
#   octkeep::p4est_dep       headers and libraries, for hosts

include(OctkeepHints)
set(results P4EST_LIBRARY P4EST_SC_LIBRARY P4EST_INCLUDE_DIR P4EST_SC_INCLUDE_DIR)
octkeep_follow_hint(P4EST_ROOT ${results})

find_path(P4EST_INCLUDE_DIR p8est_lnodes.h ${where})
find_path(P4EST_SC_INCLUDE_DIR sc.h ${where})
find_library(P4EST_LIBRARY p4est ${where})
find_library(P4EST_SC_LIBRARY sc ${where})
octkeep_find_define(P4EST_WITH_MPI ${P4EST_INCLUDE_DIR}/p4est_config.h P4EST_ENABLE_MPI)

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(P4EST REQUIRED_VARS ${results} P4EST_WITH_MPI)

if(P4EST_FOUND AND NOT TARGET octkeep::p4est_dep)
  add_library(octkeep::p4est_headers INTERFACE IMPORTED)
  target_include_directories(octkeep::p4est_headers INTERFACE
    ${P4EST_INCLUDE_DIR} ${P4EST_SC_INCLUDE_DIR})
  target_link_libraries(octkeep::p4est_headers INTERFACE MPI::MPI_C)

  add_library(octkeep::p4est_dep INTERFACE IMPORTED)
  target_link_libraries(octkeep::p4est_dep INTERFACE
    ${P4EST_LIBRARY} ${P4EST_SC_LIBRARY} octkeep::p4est_headers m)
endif()
