enable_language(Fortran)
find_package(MPI COMPONENTS Fortran)
octkeep_require(MPI_Fortran_FOUND "MPI's Fortran module for the tests"
                "Set MPI_Fortran_COMPILER to its mpifort.")

add_library(octkeep-fortran-module STATIC ${PROJECT_SOURCE_DIR}/abi/octkeep/octkeep.f90)
target_include_directories(octkeep-fortran-module PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(octkeep-fortran-module PUBLIC MPI::MPI_Fortran ${CMAKE_DL_LIBS})
add_dependencies(octkeep-fortran-module octkeep-abi)
octkeep_warnings(octkeep-fortran-module)

add_executable(octkeep-fortran host.f90)
target_link_libraries(octkeep-fortran PRIVATE octkeep-fortran-module)
octkeep_warnings(octkeep-fortran)
