cmake_minimum_required(VERSION 3.21)
project(octkeep
  VERSION 1.3.0
  DESCRIPTION "Mass-conserving transfer of finite-element fields between adaptive octree meshes"
  LANGUAGES C CXX)

if(PROJECT_IS_TOP_LEVEL)
  set(demo_default AUTO)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Debug, Release or RelWithDebInfo" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
else()
  set(demo_default OFF)
endif()

set(OCTKEEP_BUILD_DEMO ${demo_default} CACHE STRING
  "Build octkeep-demo: ON, OFF, or AUTO to build it if PETSc is found")
option(OCTKEEP_BUILD_TESTS "Build the tests, which need Check" OFF)
option(OCTKEEP_BUILD_DEALII "Build the deal.II example, and its tests with the others" OFF)
option(OCTKEEP_BUILD_MFEM "Build the MFEM example, and its tests with the others" OFF)
option(OCTKEEP_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(OCTKEEP_WITH_AZTECOO "Build the AztecOO solver, if Trilinos has AztecOO and Epetra" ON)
option(OCTKEEP_WITH_BELOS "Build the Belos solver, if Trilinos has Belos" ON)
option(OCTKEEP_STRICT "Make strict warnings errors outside tests/" OFF)
option(OCTKEEP_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
# Installed files find a cluster's own MPI and Trilinos without LD_LIBRARY_PATH.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

list(PREPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/cmake)
include(GNUInstallDirs)
include(OctkeepFlags)
include(OctkeepArithmetic)
include(OctkeepDependencies)
include(OctkeepHosts)

add_subdirectory(src)
add_subdirectory(plugin)
add_dependencies(octkeep-abi octkeep)

if(OCTKEEP_BUILD_TESTS)
  enable_testing()
endif()
include(OctkeepTesting)
include(OctkeepInstall)
add_subdirectory(examples)
add_subdirectory(tests)
