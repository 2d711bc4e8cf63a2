add_library(octkeep-demo-bubble STATIC
  cases.c energy.c measure.c momentum.c points.c projection.c step.c)
target_link_libraries(octkeep-demo-bubble PUBLIC octkeep-demo-core)
octkeep_warnings(octkeep-demo-bubble)
target_link_libraries(octkeep-demo PRIVATE octkeep-demo-bubble)
