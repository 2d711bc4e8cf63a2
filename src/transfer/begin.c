/* The old mesh's side of a transfer: the snapshot, and the hook. */
#include <string.h>

#include "forest/p4est/reader.h"
#include "forest/partition.h"
#include "space/numbering.h"
#include "transfer/transfer.h"

static double first_coordinate(void *user, const double x[3]) { return (void)user, x[0]; }
static double second_coordinate(void *user, const double x[3]) { return (void)user, x[1]; }
static double third_coordinate(void *user, const double x[3]) { return (void)user, x[2]; }

static void describe_measure(const octkeep_field *field, size_t f, Measure *measure) {
  measure->field = f;
  measure->name = field->name;
  measure->weight = field->weight;
  measure->points = (size_t)field->quadrature_points;
  measure->fine_points = (size_t)field->fine_quadrature_points;
  measure->count = 1;
  for (int32_t k = 0; k < field->invariant_count; ++k)
    measure->invariants[measure->count++] = field->invariants[k];
  if (field->moments != OCTKEEP_MOMENTS_FIRST) return;
  /* On a flat 2D mesh the third depends on the mass, which does no harm. */
  measure->invariants[measure->count++] = (octkeep_function){first_coordinate, NULL, 1, 0};
  measure->invariants[measure->count++] = (octkeep_function){second_coordinate, NULL, 1, 0};
  measure->invariants[measure->count++] = (octkeep_function){third_coordinate, NULL, 1, 0};
}

static bool describe_fields(Transfer *transfer, const octkeep_field *fields, size_t count) {
  Pool *pool = &transfer->pool;
  OldField *old = transfer->fields = TAKE_ZEROED(pool, OldField, count);
  if (!old) return false;
  for (size_t f = 0; f < count; ++f) {
    const size_t first = first_on_space(fields, f);
    old[f].measure.basis = first < f ? old[first].measure.basis
                                     : basis_create(pool, transfer->geometry.dim, fields[f].space);
    describe_measure(&fields[f], f, &old[f].measure);
    old[f].hooked = fields[f].scheme != OCTKEEP_SCHEME_INJECTION;
    transfer->keeps_maps |= measure_needs_positions(&old[f].measure);
  }
  for (size_t f = 0; f < count && !failed(pool_ranks(pool)); ++f) {
    Measure *measure = &old[f].measure;
    if (fields[f].weight_field) {
      while (strcmp(fields[measure->density].name, fields[f].weight_field) != 0) ++measure->density;
      measure->density_basis = old[measure->density].measure.basis;
    }
    families_create(pool, measure, &transfer->geometry, &old[f].families);
  }
  return !failed(pool_ranks(pool));
}

static Bounds widen(Bounds range, double value) {
  return (Bounds){smaller(value, range.lower), larger(value, range.upper)};
}

/* A DGP element has no nodal values of its own, so it takes those at its basis's nodes. */
static Bounds range_of_modes(const Families *families, const Snapshot *snapshot, size_t f) {
  const Basis *basis = families->reader.measure->basis;
  double at_nodes[MAX_MATRIX];
  basis_tabulate(basis, basis->n, basis->nodes, at_nodes);
  double *nodal = families->reader.now.values;
  Bounds range = {INFINITY, -INFINITY};
  for (size_t cell = 0; cell < snapshot->cells.count; ++cell) {
    tensor_apply(tensor_power(basis->dim, basis->n, basis->n, at_nodes),
                 snapshot->fields[f].values + cell * basis->size, nodal, families->reader.scratch);
    for (size_t i = 0; i < basis->size; ++i) range = widen(range, nodal[i]);
  }
  return range;
}

static bool copy_field(Transfer *transfer, const Numbering *numbering, const int32_t *dofs,
                       const octkeep_field *field, size_t f) {
  Ranks *ranks = pool_ranks(&transfer->pool);
  if (!require_values(ranks, field, numbering->stored_count)) return false;
  Bounds range = {INFINITY, -INFINITY};
  for (size_t dof = 0; dof < numbering->stored_count; ++dof) {
    const double value = field->values[dof * field->stride];
    if (value > range.lower && value < range.upper) continue;
    if (!isfinite(value))
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "field \"%s\" is %s at local DoF %zu. Give finite values, ghosts included.",
                  field->name, isnan(value) ? "NaN" : "infinite", dof);
    range = widen(range, value);
  }
  OldField *old = &transfer->fields[f];
  old->largest = larger(larger(-range.lower, range.upper), 0);
  const Basis *basis = transfer->fields[f].measure.basis;
  double *values = TAKE(&transfer->pool, double, 1 + numbering_length(numbering, basis));
  if (!values) return false;
  *values++ = NAN;
  numbering_copy(numbering, basis, field->values, field->stride, values);
  transfer->snapshot.fields[f] = (OldValues){basis->size, dofs, values};
  for (size_t dof = numbering->stored_count; dof < numbering->count; ++dof)
    range = widen(range, values[dof]);
  old->range = basis->element == OCTKEEP_ELEMENT_DGP
                   ? range_of_modes(&old->families, &transfer->snapshot, f)
                   : range;
  return true;
}

/* Field `first` and the later ones on its space. */
static void copy_space(Transfer *transfer, Pool *temporary, const octkeep_field *fields,
                       size_t first) {
  const Basis *basis = transfer->fields[first].measure.basis;
  const size_t cell_count = transfer->snapshot.cells.count;
  Numbering numbering;
  if (!numbering_read(temporary, fields[first].space, basis, cell_count, false, &numbering)) return;
  int32_t *dofs =
      basis_is_continuous(basis) ? TAKE(&transfer->pool, int32_t, cell_count * basis->size) : NULL;
  if (dofs && cell_count > 0)
    memcpy(dofs, numbering.cell_dofs, cell_count * basis->size * sizeof(int32_t));
  for (size_t f = first; f < transfer->snapshot.field_count; ++f)
    if (fields[f].space == fields[first].space &&
        !copy_field(transfer, &numbering, dofs, &fields[f], f))
      return;
}

static void copy_fields(Transfer *transfer, const octkeep_field *fields, size_t count) {
  transfer->snapshot.field_count = count;
  transfer->snapshot.fields = TAKE(&transfer->pool, OldValues, count);
  for (size_t first = 0; first < count; ++first) {
    Pool temporary = pool_beside(&transfer->pool);
    if (first_on_space(fields, first) == first) copy_space(transfer, &temporary, fields, first);
    pool_empty(&temporary);
  }
}

octkeep_status transfer_begin(Transfer *transfer, const octkeep_mesh *mesh,
                              const octkeep_field *fields, size_t field_count) {
  Pool *pool = &transfer->pool;
  Ranks *ranks = pool_ranks(pool);
  const size_t shape_degree = (size_t)ranks_largest(ranks, mesh->shape_degree);
  double *extremes = TAKE(pool, double, 3 * field_count);
  if (geometry_create(pool, (size_t)mesh->dimension, shape_degree, &transfer->geometry) &&
      describe_fields(transfer, fields, field_count) &&
      cells_read(pool, mesh, &transfer->geometry, transfer->keeps_maps, &transfer->snapshot.cells))
    copy_fields(transfer, fields, field_count);
  const Position *cuts = NULL;
  TRY(partition_gather(pool, &transfer->snapshot.cells, &cuts));
  transfer->end = cuts[ranks->size];
  pool_drop(pool, (void *)cuts);

  OldField *old = transfer->fields;
  for (size_t f = 0; f < field_count; ++f) {
    extremes[3 * f] = old[f].largest;
    extremes[3 * f + 1] = -old[f].range.lower;
    extremes[3 * f + 2] = old[f].range.upper;
  }
  ranks_max(ranks, extremes, 3 * field_count);
  for (size_t f = 0; f < field_count; ++f) {
    old[f].largest = extremes[3 * f];
    old[f].range = (Bounds){-extremes[3 * f + 1], extremes[3 * f + 2]};
  }
  return OCTKEEP_OK;
}

void transfer_merge(Transfer *transfer, int32_t tree, const void *quadrant) {
  const Cells *cells = &transfer->snapshot.cells;
  const octkeep_leaf leaf = p4est_reader(cells->dim)->leaf(tree, quadrant);
  const Key parent = key_of_leaf(cells->dim, &leaf);
  const size_t first = key_search(cells->count, cells->keys, parent + 1);
  /* There is nothing to do if the family's old cells are not all on this rank, or if it was made
   * by refinement since the transfer began. */
  if (first == cells->count || key_start(cells->keys[first]) != key_start(parent) ||
      key_end(cells->dim, cells->keys[cells->count - 1]) < key_end(cells->dim, parent))
    return;
  const OldMesh old_mesh = old_mesh_of_own(&transfer->snapshot);
  for (size_t f = 0; f < transfer->snapshot.field_count; ++f) {
    Families *families = &transfer->fields[f].families;
    const size_t before = families->count;
    if (transfer->fields[f].hooked) families_project(families, &old_mesh, first, parent);
    transfer->profile.hook_projections += (int64_t)(families->count - before);
  }
}
