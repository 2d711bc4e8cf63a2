enable_language(Fortran)
find_package(MPI COMPONENTS Fortran)
octkeep_require(MPI_Fortran_FOUND "MPI's Fortran module for the tests"
                "Set MPI_Fortran_COMPILER to its mpifort.")

add_executable(octkeep-fortran octkeep.f90 host.f90)
target_link_libraries(octkeep-fortran PRIVATE MPI::MPI_Fortran ${CMAKE_DL_LIBS})
add_dependencies(octkeep-fortran octkeep-abi)
octkeep_warnings(octkeep-fortran)
