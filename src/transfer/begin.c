/* The old mesh's side of a transfer: the snapshot, and the hook. */
#include <string.h>

#include "forest/p4est/reader.h"
#include "forest/partition.h"
#include "space/numbering.h"
#include "transfer/ghosts.h"
#include "transfer/group.h"

static RowsNeeded rows_needed_by(const octkeep_space *space) {
  const octkeep_constraints *rows = space->constraints;
  if (!rows || rows->count == 0) return ROWS_NEVER;
  for (size_t row = 0; rows->starts && row < rows->count; ++row)
    if (rows->starts[row + 1] == rows->starts[row]) return ROWS_ALWAYS;
  return space->lnodes ? ROWS_ALWAYS : ROWS_UNLESS_UNIFORM;
}

static bool describe_fields(Transfer *transfer, const octkeep_field *fields, size_t count) {
  Pool *pool = &transfer->pool;
  OldField *old = transfer->fields = TAKE_ZEROED(pool, OldField, count);
  if (!old) return false;
  for (size_t f = 0; f < count; ++f) {
    const size_t first = first_on_space(fields, f);
    old[f].measure.basis = first < f ? old[first].measure.basis
                                     : basis_create(pool, transfer->geometry.dim, fields[f].space);
    measure_describe(fields, f, &old[f].measure);
    old[f].rows_needed = first < f ? old[first].rows_needed : rows_needed_by(fields[f].space);
    old[f].hooked = fields[f].scheme != OCTKEEP_SCHEME_INJECTION;
    transfer->keeps_maps |= measure_needs_positions(&old[f].measure);
  }
  for (size_t f = 0; f < count && !failed(pool_ranks(pool)); ++f) {
    Measure *measure = &old[f].measure;
    if (measure->has_density) measure->density_basis = old[measure->density].measure.basis;
    if (integrator_has_points(pool_ranks(pool), measure, &transfer->geometry, measure->fine_points))
      families_create(pool, measure, &old[f].families);
  }
  return !failed(pool_ranks(pool));
}

/* A DGP element has no nodal values of its own, so it takes those at its basis's nodes. */
static Bounds range_of_modes(Pool *pool, const Element *element, size_t cell_count,
                             const double *values) {
  double *scratch = TAKE(pool, double, 3 * element->size);
  Bounds range = EMPTY_RANGE;
  for (size_t cell = 0; scratch && cell < cell_count; ++cell)
    range = element_range(element, values + cell * element->size, range, scratch);
  pool_drop(pool, scratch);
  return range;
}

/* Above degree 1 a hanging node can lie outside the range of its masters, and would widen `auto`
 * bounds with each transfer. Only its owner need have its row, so ghosts do not count. */
static Bounds range_of_free_dofs(Pool *pool, const octkeep_space *space, const Basis *basis,
                                 size_t stored_count, const double *values, Bounds all) {
  const octkeep_constraints none = {0};
  const octkeep_constraints *rows =
      space->constraints && space->constraints->dofs && space->constraints->starts
          ? space->constraints
          : &none;
  const size_t owned = knows_owners(space) ? numbering_identities(space, basis).owned_count : 0;
  const size_t count = owned > 0 && pool_ranks(pool)->size > 1 ? owned : stored_count;
  bool *has_masters = TAKE_ZEROED(pool, bool, count);
  if (!has_masters) return all;
  for (size_t row = 0; row < rows->count; ++row)
    if ((size_t)rows->dofs[row] < count && rows->starts[row + 1] > rows->starts[row])
      has_masters[rows->dofs[row]] = true;
  Bounds range = EMPTY_RANGE;
  for (size_t dof = 0; dof < count; ++dof)
    if (!has_masters[dof]) range = bounds_widen(range, values[dof]);
  pool_drop(pool, has_masters);
  return range;
}

static bool copy_field(Transfer *transfer, const Numbering *numbering, const int32_t *dofs,
                       const octkeep_field *field, size_t f) {
  Ranks *ranks = pool_ranks(&transfer->pool);
  if (!require_values(ranks, field, numbering->stored_count)) return false;
  Bounds range = EMPTY_RANGE;
  for (size_t dof = 0; dof < numbering->stored_count; ++dof) {
    const double value = field->values[dof * field->stride];
    if (value > range.lower && value < range.upper) continue;
    if (!isfinite(value))
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "field \"%s\" is %s at local DoF %zu. Give finite values, ghosts included.",
                  field->name, isnan(value) ? "NaN" : "infinite", dof);
    range = bounds_widen(range, value);
  }
  OldField *old = &transfer->fields[f];
  old->largest = larger(larger(-range.lower, range.upper), 0);
  const Basis *basis = transfer->fields[f].measure.basis;
  old->length = numbering_length(numbering, basis);
  double *values = TAKE(&transfer->pool, double, 1 + old->length);
  if (!values) return false;
  *values++ = NAN;
  numbering_copy(numbering, basis, field->values, field->stride, values);
  transfer->snapshot.fields[f] = (OldValues){basis->size, dofs, values};
  if (field->bounds == OCTKEEP_BOUNDS_AUTO && basis_is_continuous(basis))
    range = range_of_free_dofs(&transfer->pool, field->space, basis, numbering->stored_count,
                               values, range);
  old->range = element_is_nodal(&basis->in_cell) ? range
                                                 : range_of_modes(&transfer->pool, &basis->in_cell,
                                                                  numbering->cell_count, values);
  return true;
}

/* Field `first` and the later ones on its space. */
static void copy_space(Transfer *transfer, Pool *temporary, const octkeep_field *fields,
                       size_t first) {
  const Basis *basis = transfer->fields[first].measure.basis;
  const size_t cell_count = transfer->snapshot.cells.count;
  Numbering numbering = {.cell_count = cell_count};
  if (!numbering_read(temporary, fields[first].space, basis, false, &numbering)) return;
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

/* A group's relations are found by comparing its vectors entry by entry. */
static void check_groups(const Transfer *transfer, const octkeep_field *fields) {
  Ranks *ranks = pool_ranks(&transfer->pool);
  const Snapshot *snapshot = &transfer->snapshot;
  for (size_t f = 0; f < snapshot->field_count && !failed(ranks); ++f) {
    const size_t first = first_in_group(fields, f);
    const OldValues *own = &snapshot->fields[f];
    const int32_t *dofs = snapshot->fields[first].dofs;
    if (fields[f].space == fields[first].space) continue;
    if (!basis_describes(transfer->fields[first].measure.basis, fields[f].space) ||
        transfer->fields[f].length != transfer->fields[first].length ||
        (dofs && memcmp(own->dofs, dofs, snapshot->cells.count * own->width * sizeof *dofs) != 0))
      fail(ranks, OCTKEEP_ERROR_UNSUPPORTED, GROUP_ACROSS_SPACES, fields[first].name,
           fields[f].name, fields[f].group);
  }
}

/* What the ranks must agree on about one field. Each is reduced to its maximum. */
enum { LARGEST, NEGATED_LOWER, UPPER, OWNERSHIP, FACTS = OWNERSHIP + OWNERSHIP_FACTS };

static void share_facts(Transfer *transfer, const octkeep_field *fields, double *facts) {
  const size_t count = transfer->snapshot.field_count;
  OldField *old = transfer->fields;
  for (size_t f = 0; f < count; ++f) {
    double *own = facts + f * FACTS;
    own[LARGEST] = old[f].largest;
    own[NEGATED_LOWER] = -old[f].range.lower;
    own[UPPER] = old[f].range.upper;
    if (first_on_space(fields, f) == f) describe_ownership(transfer, fields, f, own + OWNERSHIP);
  }
  ranks_max(pool_ranks(&transfer->pool), facts, FACTS * count);
  for (size_t f = 0; f < count; ++f, facts += FACTS) {
    old[f].largest = facts[LARGEST];
    old[f].range = (Bounds){-facts[NEGATED_LOWER], facts[UPPER]};
  }
}

octkeep_status transfer_begin(Transfer *transfer, const octkeep_mesh *mesh,
                              const octkeep_field *fields, size_t field_count) {
  Pool *pool = &transfer->pool;
  Ranks *ranks = pool_ranks(pool);
  double *facts = TAKE_ZEROED(pool, double, FACTS *field_count);
  if (geometry_create(pool, (size_t)mesh->dimension, (size_t)mesh->shape_degree,
                      &transfer->geometry) &&
      describe_fields(transfer, fields, field_count) &&
      cells_read(pool, mesh, &transfer->geometry, transfer->keeps_maps, NULL,
                 &transfer->snapshot.cells))
    copy_fields(transfer, fields, field_count);
  check_groups(transfer, fields);
  const Position *cuts = NULL;
  TRY(partition_gather(ranks, &transfer->snapshot.cells, &cuts));
  transfer->end = cuts[ranks->size];
  share_facts(transfer, fields, facts);
  for (size_t f = 0; ranks->size > 1 && f < field_count; ++f)
    if (first_on_space(fields, f) == f)
      TRY(check_ghosts(transfer, fields, f, facts + f * FACTS + OWNERSHIP));
  return OCTKEEP_OK;
}

void transfer_merge(Transfer *transfer, int32_t tree, const void *quadrant) {
  const Cells *cells = &transfer->snapshot.cells;
  const octkeep_leaf leaf = p4est_reader(cells->dim)->leaf(tree, quadrant);
  const Key parent = key_of_leaf(cells->dim, &leaf);
  const size_t first = transfer->hook_place =
      key_search_from(cells->count, cells->keys, parent + 1, transfer->hook_place);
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
