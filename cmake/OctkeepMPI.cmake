# Finds MPI, as MPI::MPI_C, which serves C++ too.

# Sets the cache entry `variable` to the program `name` of the same MPI as `mpicc`, if there is one.
function(octkeep_mpi_program variable name mpicc)
  string(REGEX REPLACE "mpicc([^/]*)$" "${name}\\1" program "${mpicc}")
  if(NOT program STREQUAL mpicc AND EXISTS ${program})
    set(${variable} ${program} CACHE FILEPATH "The ${name} that goes with MPI_C_COMPILER.")
  endif()
endfunction()

# Left to itself, FindMPI passes over a wrong hint, and takes the other programs from the PATH.
if(MPI_C_COMPILER)
  get_filename_component(mpicc "${MPI_C_COMPILER}" PROGRAM)
  octkeep_require(mpicc "MPI (MPI_C_COMPILER=${MPI_C_COMPILER})" "Set MPI_C_COMPILER to its mpicc.")
  octkeep_mpi_program(MPIEXEC_EXECUTABLE mpiexec "${mpicc}")
  octkeep_mpi_program(MPI_Fortran_COMPILER mpifort "${mpicc}")
endif()
find_package(MPI COMPONENTS C)
octkeep_require(MPI_C_FOUND "MPI" "Set MPI_C_COMPILER to its mpicc.")
set_property(TARGET MPI::MPI_C APPEND PROPERTY
  INTERFACE_COMPILE_DEFINITIONS OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)

# Sets `result` to the MPI library that these files have under `tag`, NEEDED or SONAME, if any.
function(octkeep_mpi_soname result tag)
  execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${ARGN} OUTPUT_VARIABLE headers ERROR_QUIET)
  string(REGEX MATCH "${tag} +(libmpi(ch)?\\.so[.0-9]*)" line "${headers}")
  set(${result} "${CMAKE_MATCH_1}" PARENT_SCOPE)
endfunction()

# A library of another MPI links without complaint, and then aborts the host inside dlopen.
function(octkeep_require_same_mpi name library)
  if(NOT CMAKE_OBJDUMP OR NOT MPI_C_LIBRARIES)
    return()
  endif()
  octkeep_mpi_soname(ours SONAME ${MPI_C_LIBRARIES})
  octkeep_mpi_soname(theirs NEEDED ${library} ${ARGN})
  string(REPLACE mpich mpi our_abi "${ours}")
  string(REPLACE mpich mpi their_abi "${theirs}")
  if(ours AND theirs AND NOT our_abi STREQUAL their_abi)
    message(FATAL_ERROR "${name} (${library}) was built with ${theirs}, but the MPI of "
                        "${MPI_C_COMPILER} is ${ours}. Point MPI_C_COMPILER, P4EST_ROOT and "
                        "TRILINOS_ROOT at builds with one MPI.")
  endif()
endfunction()
