# Finds p4est and libsc. Hint: P4EST_ROOT.
#
#   octkeep::p4est_headers   the headers alone, for the plugin
#   octkeep::p4est_dep       headers and libraries, for hosts
#   P4EST_LIBRARIES          those libraries

include(OctkeepHints)
set(results P4EST_LIBRARY P4EST_SC_LIBRARY P4EST_INCLUDE_DIR P4EST_SC_INCLUDE_DIR)
octkeep_follow_hint(P4EST_ROOT ${results} P4EST_z_LIBRARY P4EST_jansson_LIBRARY)

find_path(P4EST_INCLUDE_DIR p8est_lnodes.h ${where})
find_path(P4EST_SC_INCLUDE_DIR sc.h ${where})
find_library(P4EST_LIBRARY p4est ${where})
find_library(P4EST_SC_LIBRARY sc ${where})
octkeep_find_define(P4EST_WITH_MPI ${P4EST_INCLUDE_DIR}/p4est_config.h P4EST_ENABLE_MPI)

# A static library does not name the libraries that it needs, but its configuration does.
set(P4EST_LIBRARIES ${P4EST_LIBRARY} ${P4EST_SC_LIBRARY})
if(P4EST_LIBRARIES MATCHES "\\.a(;|$)")
  foreach(need "z;SC_HAVE_ZLIB" "jansson;SC_HAVE_JSON")
    list(POP_FRONT need name)
    octkeep_find_define(is_needed ${P4EST_SC_INCLUDE_DIR}/sc_config.h ${need})
    if(is_needed)
      # libsc may have built its own copy, or used the system's.
      find_library(P4EST_${name}_LIBRARY ${name} ${where})
      find_library(P4EST_${name}_LIBRARY ${name})
      list(APPEND results P4EST_${name}_LIBRARY)
      list(APPEND P4EST_LIBRARIES ${P4EST_${name}_LIBRARY})
    endif()
  endforeach()
endif()

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(P4EST REQUIRED_VARS ${results} P4EST_WITH_MPI)

if(P4EST_FOUND AND NOT TARGET octkeep::p4est_dep)
  add_library(octkeep::p4est_headers INTERFACE IMPORTED)
  target_include_directories(octkeep::p4est_headers INTERFACE
    ${P4EST_INCLUDE_DIR} ${P4EST_SC_INCLUDE_DIR})
  target_link_libraries(octkeep::p4est_headers INTERFACE MPI::MPI_C)

  add_library(octkeep::p4est_dep INTERFACE IMPORTED)
  target_link_libraries(octkeep::p4est_dep INTERFACE ${P4EST_LIBRARIES} octkeep::p4est_headers m -pthread)
endif()
