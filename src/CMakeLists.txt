find_package(Threads REQUIRED)

# The settings of everything inside the plugin. Contraction into fused multiply-adds is off, since
# compensated sums rely on each rounding.
function(octkeep_internal target)
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden CXX_VISIBILITY_PRESET hidden)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/abi ${PROJECT_SOURCE_DIR}/src)
  target_compile_definitions(${target} PRIVATE $<$<COMPILE_LANGUAGE:C>:_GNU_SOURCE>)
  target_compile_options(${target} PRIVATE -ffp-contract=off -fno-math-errno)
  target_link_libraries(${target} PRIVATE MPI::MPI_C)
  octkeep_warnings(${target})
endfunction()

# Trilinos and MPI cannot be unloaded safely, so neither library ever is.
function(octkeep_export_only target map)
  target_link_options(${target} PRIVATE LINKER:--version-script=${map} LINKER:-z,nodelete)
  set_property(TARGET ${target} APPEND PROPERTY LINK_DEPENDS ${map})
  octkeep_keep_host_arithmetic(${target})
endfunction()

add_library(octkeep-numerics STATIC
  basis/basis.c basis/block.c basis/dense.c basis/element.c basis/kernel_reference.c
  basis/kernel_select.c basis/polynomials.c basis/power.c basis/tensor.c
  bound/cells.c bound/clip.c bound/close.c bound/continuous.c bound/discontinuous.c bound/mix.c
  bound/neighbours.c bound/rows.c bound/smooth.c
  core/exchange.c core/messages.c core/pool.c core/ranks.c core/reserve.c
  correction/directions.c correction/displaced.c correction/patches.c correction/record.c
  correction/restore.c correction/solve.c correction/update.c correction/walls.c
  defect/cell_reader.c defect/compare.c defect/defect.c defect/discontinuous.c defect/inject.c
  defect/loads.c defect/origins.c defect/project.c defect/reweigh.c defect/siblings.c
  discontinuous/restore.c discontinuous/solve.c
  forest/area.c forest/cells.c forest/lineage.c forest/old_mesh.c forest/partition.c forest/shape.c
  general/activated.c general/adaptation.c general/assemble.c general/cache.c general/check.c general/compare.c
  general/defect.c general/discontinuous.c general/hull.c general/inject.c general/loads.c
  general/parts.c general/range.c general/report.c general/roots.c general/space.c general/tables.c
  general/weigher.c general/witness.c
  mass/components.c mass/constraints.c mass/operator.c mass/rebase.c mass/region.c mass/slots.c
  mass/stencil.c mass/sums.c mass/octree/assemble.c mass/octree/tiling.c
  quadrature/integrator.c quadrature/measure.c quadrature/weights.c
  solver/backend_load.c
  space/directory.c space/halo.c space/lnodes.c space/numbering.c space/space.c
  states/hull.c states/relations.c states/set.c states/shrink.c
  transfer/begin.c transfer/conclude.c transfer/correct.c transfer/fields.c transfer/finish.c
  transfer/ghosts.c transfer/limits.c transfer/method.c transfer/solver.c transfer/spaces.c
  transfer/spread.c transfer/steps.c transfer/survey.c)
octkeep_internal(octkeep-numerics)
target_include_directories(octkeep-numerics INTERFACE ${PROJECT_SOURCE_DIR}/abi ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(octkeep-numerics PUBLIC MPI::MPI_C Threads::Threads m ${CMAKE_DL_LIBS})

# Compiles a list of sources into the numerics with options of their own.
function(octkeep_add_variant name sources)
  add_library(octkeep-${name} OBJECT ${sources})
  octkeep_internal(octkeep-${name})
  target_compile_options(octkeep-${name} PRIVATE ${ARGN})
  target_sources(octkeep-numerics PRIVATE $<TARGET_OBJECTS:octkeep-${name}>)
endfunction()

function(octkeep_add_kernel set lanes)
  set(sources blocks.c bundles.c cells.c inner.c lanes.c linear.c points.c)
  list(TRANSFORM sources PREPEND basis/vector/)
  octkeep_add_variant(kernel-${set} "${sources}"
    -DKERNEL_SET=${set} -DKERNEL_LANES=${lanes} ${ARGN})
  # Optimising the unrolled loops after a sanitizer has instrumented them takes minutes.
  target_compile_options(octkeep-kernel-${set} PRIVATE
    -ffp-contract=fast $<$<BOOL:${OCTKEEP_SANITIZE}>:-O0>)
endfunction()

octkeep_add_kernel(baseline 2)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  octkeep_add_kernel(avx2 4 -mavx2 -mfma)
  octkeep_add_kernel(avx512 8 -mavx2 -mfma -mavx512f)
  octkeep_add_variant(wide basis/wide/wide.c -mavx2 $<$<BOOL:${OCTKEEP_SANITIZE}>:-O0>)
  target_compile_definitions(octkeep-numerics PRIVATE OCTKEEP_X86_KERNELS)
endif()

foreach(dimension 2D 3D)
  octkeep_add_variant(reader-${dimension} forest/p4est/reader.c -DREAD_${dimension})
  target_link_libraries(octkeep-reader-${dimension} PRIVATE octkeep::p4est_headers)
endforeach()

add_subdirectory(solver)
