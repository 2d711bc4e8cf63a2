# glibc counts the freed blocks in its thread cache as in use, which would pass for a slow leak.
function(add_loading_test name source)
  add_executable(test-${name} ${source})
  target_link_libraries(test-${name} PRIVATE test-support ${ARGN})
  octkeep_add_test(NAME loading-${name} RANKS 1 2 LABELS loading TIMEOUT 300 BOTH_SOLVERS
    ENVIRONMENT GLIBC_TUNABLES=glibc.malloc.tcache_count=0 COMMAND test-${name})
endfunction()

add_loading_test(lifetime lifetime.c)
add_loading_test(reload reload.c)
find_package(Threads REQUIRED)
add_executable(test-threads threads.c)
target_link_libraries(test-threads PRIVATE test-support Threads::Threads)
octkeep_add_test(NAME loading-one-thread RANKS 2 LABELS loading COMMAND test-threads)
octkeep_add_test(NAME loading-threads-in-turn RANKS 2 LABELS loading COMMAND test-threads turns)
add_loading_test(other-p4est other_p4est.c octkeep::p4est_dep)
if(TARGET octkeep::aztecoo_dep)
  add_loading_test(trilinos-host trilinos_host.cpp octkeep::aztecoo_dep)
endif()

# Trilinos may have been built without Kokkos, and then there is nothing to disturb.
get_filename_component(trilinos_lib "${TRILINOS_TEUCHOSCORE_LIBRARY}" DIRECTORY)
find_library(OCTKEEP_KOKKOS_LIBRARY NAMES trilinos_kokkoscore kokkoscore NO_DEFAULT_PATH PATHS ${trilinos_lib})
find_path(OCTKEEP_KOKKOS_INCLUDE_DIR Kokkos_Core.hpp NO_DEFAULT_PATH
  PATHS ${TRILINOS_INCLUDE_DIR} ${TRILINOS_INCLUDE_DIR}/kokkos ${TRILINOS_INCLUDE_DIR}/../kokkos)
if(TARGET octkeep::belos_dep AND OCTKEEP_KOKKOS_LIBRARY AND OCTKEEP_KOKKOS_INCLUDE_DIR)
  add_executable(test-kokkos-host kokkos_host.cpp)
  target_include_directories(test-kokkos-host SYSTEM PRIVATE ${OCTKEEP_KOKKOS_INCLUDE_DIR})
  target_link_libraries(test-kokkos-host PRIVATE test-support octkeep::belos_dep ${OCTKEEP_KOKKOS_LIBRARY})
  target_compile_options(test-kokkos-host PRIVATE -O0)
  octkeep_find_define(with_openmp ${OCTKEEP_KOKKOS_INCLUDE_DIR}/KokkosCore_config.h KOKKOS_ENABLE_OPENMP)
  if(with_openmp)
    find_package(OpenMP REQUIRED COMPONENTS CXX)
    target_link_libraries(test-kokkos-host PRIVATE OpenMP::OpenMP_CXX)
  endif()
  octkeep_add_test(NAME loading-kokkos LABELS loading
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/kokkos.sh $<TARGET_FILE:test-kokkos-host> ${OCTKEEP_SOLVERS})
else()
  message(STATUS "The test of a host with Kokkos is left out")
endif()

add_library(old-plugin MODULE old_plugin.c)
target_include_directories(old-plugin PRIVATE ${PROJECT_SOURCE_DIR}/abi)
set_target_properties(old-plugin PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

set(plugin ${PROJECT_BINARY_DIR}/lib/liboctkeep.so)
octkeep_add_test(NAME loading-loader LABELS loading ENVIRONMENT OTHER_MPICC=${OCTKEEP_OTHER_MPICC}
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/loader.sh $<TARGET_FILE:strip-host> ${plugin}
          $<TARGET_FILE:old-plugin> ${OCTKEEP_SOLVERS})
octkeep_add_test(NAME loading-examples LABELS loading
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/examples.sh $<TARGET_FILE:octkeep-minimal>
          $<TARGET_FILE:octkeep-fortran> ${plugin} $<TARGET_FILE:octkeep-curved>
          $<TARGET_FILE:octkeep-general> $<TARGET_FILE:old-plugin>)

# MPI 5's standard ABI is a third family. Open MPI 6 has it, but Debian leaves out its compiler.
set(compilers ${MPI_C_COMPILER} ${OCTKEEP_OTHER_MPICC})
list(TRANSFORM MPI_C_INCLUDE_DIRS APPEND /../lib OUTPUT_VARIABLE mpi_lib)
find_path(OCTKEEP_MPI_ABI_INCLUDE_DIR standard_abi/mpi.h NO_DEFAULT_PATH PATHS ${MPI_C_INCLUDE_DIRS})
find_library(OCTKEEP_MPI_ABI_LIBRARY mpi_abi NO_DEFAULT_PATH PATHS ${mpi_lib})
if(OCTKEEP_MPI_ABI_INCLUDE_DIR AND OCTKEEP_MPI_ABI_LIBRARY)
  get_filename_component(mpi_lib ${OCTKEEP_MPI_ABI_LIBRARY} DIRECTORY)
  set(command "${CMAKE_C_COMPILER} -I${OCTKEEP_MPI_ABI_INCLUDE_DIR}/standard_abi \"$@\"")
  file(GENERATE OUTPUT mpicc_abi
    CONTENT "#!/bin/sh\nexec ${command} -L${mpi_lib} -Wl,-rpath,${mpi_lib} -lmpi_abi\n"
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
  list(APPEND compilers ${CMAKE_CURRENT_BINARY_DIR}/mpicc_abi)
endif()
octkeep_add_test(NAME loading-families LABELS loading
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/families.sh ${compilers})

# The script compiles these. The target is never built, but gives their options to clang-tidy.
add_library(families-sources OBJECT EXCLUDE_FROM_ALL families/host.c families/module.c families/vendor.c)
octkeep_internal(families-sources)
