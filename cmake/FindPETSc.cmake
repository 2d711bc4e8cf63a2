# Finds PETSc through its pkg-config file, as octkeep::petsc_dep. Hints: PETSC_DIR and PETSC_ARCH,
# as variables or in the environment.

foreach(hint PETSC_DIR PETSC_ARCH)
  if(NOT ${hint})
    set(${hint} "$ENV{${hint}}")
  endif()
endforeach()

find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND)
  set(module PETSc)
  if(PETSC_DIR)
    set(module ${PETSC_DIR}/${PETSC_ARCH}/lib/pkgconfig/PETSc.pc)
  endif()
  pkg_check_modules(OCTKEEP_PETSC QUIET ${module})
endif()

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(PETSc
  REQUIRED_VARS OCTKEEP_PETSC_LINK_LIBRARIES OCTKEEP_PETSC_FOUND VERSION_VAR OCTKEEP_PETSC_VERSION)

if(PETSc_FOUND AND NOT TARGET octkeep::petsc_dep)
  add_library(octkeep::petsc_dep INTERFACE IMPORTED)
  target_include_directories(octkeep::petsc_dep INTERFACE ${OCTKEEP_PETSC_INCLUDE_DIRS})
  target_link_libraries(octkeep::petsc_dep INTERFACE ${OCTKEEP_PETSC_LINK_LIBRARIES} MPI::MPI_C m)
endif()
