foreach(dimension 2 3)
  set(forest octkeep-demo-forest-${dimension}d)
  add_library(${forest} OBJECT core/forest.c)
  target_compile_definitions(${forest} PRIVATE DEMO_DIMENSION=${dimension})
  target_include_directories(${forest} PRIVATE .)
  target_link_libraries(${forest} PRIVATE octkeep::abi octkeep::p4est_dep MPI::MPI_C)
  octkeep_warnings(${forest})
endforeach()

add_library(octkeep-demo-core STATIC
  core/adapt.c core/checkpoint.c core/element.c core/files.c core/folder.c core/free_energy.c
  core/history.c core/linear.c core/marks.c core/matrix.c core/mesh.c core/multigrid.c
  core/phase_solver.c core/run.c core/snapshot.c core/tuning.c core/vtu.c)
target_include_directories(octkeep-demo-core PUBLIC .)
target_link_libraries(octkeep-demo-core
  PUBLIC octkeep::abi octkeep::petsc_dep MPI::MPI_C m
  PRIVATE octkeep-demo-forest-2d octkeep-demo-forest-3d octkeep::p4est_dep)
octkeep_warnings(octkeep-demo-core)
octkeep_install_host(octkeep-demo-core NO_INSTALL)

# Its options are spelt as the plugin's variables are, so it compiles the same parser.
add_executable(octkeep-demo cases.c main.c options.c settings.c models/cahn_hilliard.c
  models/diffusion.c ${PROJECT_SOURCE_DIR}/plugin/settings_text.c)
target_include_directories(octkeep-demo PRIVATE ${PROJECT_SOURCE_DIR}/plugin)
target_link_libraries(octkeep-demo PRIVATE octkeep-demo-core)
octkeep_warnings(octkeep-demo)
octkeep_install_host(octkeep-demo)

add_subdirectory(bubble)
