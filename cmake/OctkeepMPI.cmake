# Finds MPI, as MPI::MPI_C, which serves C++ too.

# Left to itself, FindMPI passes over a wrong hint, and takes any mpiexec that is on the PATH.
if(MPI_C_COMPILER)
  get_filename_component(mpicc "${MPI_C_COMPILER}" PROGRAM)
  octkeep_require(mpicc "MPI (MPI_C_COMPILER=${MPI_C_COMPILER})" "Set MPI_C_COMPILER to its mpicc.")
  string(REGEX REPLACE "mpicc([^/]*)$" "mpiexec\\1" mpiexec "${mpicc}")
  if(NOT mpiexec STREQUAL mpicc AND EXISTS ${mpiexec})
    set(MPIEXEC_EXECUTABLE ${mpiexec} CACHE FILEPATH "Executable for running MPI programs.")
  endif()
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
  octkeep_mpi_soname(theirs NEEDED ${library})
  string(REPLACE mpich mpi our_abi "${ours}")
  string(REPLACE mpich mpi their_abi "${theirs}")
  if(ours AND theirs AND NOT our_abi STREQUAL their_abi)
    message(FATAL_ERROR "${name} (${library}) was built with ${theirs}, but the MPI of "
                        "${MPI_C_COMPILER} is ${ours}. Point MPI_C_COMPILER, P4EST_ROOT and "
                        "TRILINOS_ROOT at builds with one MPI.")
  endif()
endfunction()
