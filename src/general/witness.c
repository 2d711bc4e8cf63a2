/* Finds the fixed DoFs that were nodes of the old mesh, and their old values: see
 * correction/walls.h. In a changed cell these are the vertices of both cells. A vertex's DoF is the
 * one whose function is 1 there, where all the others vanish. */
#include "general/hull.h"
#include "general/steps.h"

enum { CORNERS = 8, NONE = -1 };

/* Of points on a reference cell, and of the functions' values. */
#define NEAR 1e-10

/* The unit cube's corner c has bit d of c as coordinate d. */
static void corner_point(size_t corner, double point[3]) {
  for (size_t d = 0; d < 3; ++d) point[d] = (double)(corner >> d & 1);
}

/* Writes the cell's DoF at each corner of the unit cube, or NONE. */
static void find_vertices(const Tables *tables, size_t kind, double *values, int32_t *dofs) {
  const size_t size = tables->elements[kind].size;
  if (!tables->adaptation->is_used[kind] || size == 0) return;
  const Cube cube =
      find_cube((size_t)tables->adaptation->host.dimension, &tables->adaptation->rules[kind]);
  for (size_t corner = 0; cube.collapsed && corner < tensor_size(cube.dim, 2); ++corner) {
    double point[3];
    corner_point(corner, point);
    /* A simplex has the corners with at most one 1 among its collapsed directions. */
    const size_t ones = corner % tensor_size(cube.collapsed, 2);
    if ((ones & (ones - 1)) != 0 || !tables_evaluate(tables, kind, point, values)) continue;
    for (size_t i = 0; i < size; ++i)
      if (fabs(values[i] - 1) < NEAR && absolute_sum(size, values) < 1 + 2 * NEAR)
        dofs[corner] = (int32_t)i;
  }
}

/* The corner of the larger cell at which the smaller one has this corner, or CORNERS. */
static size_t place_corner(const Adaptation *adaptation, const octkeep_overlap *overlap,
                           size_t corner) {
  if (overlap->relation == OCTKEEP_OVERLAP_CHANGED) return corner;
  const size_t dim = (size_t)adaptation->host.dimension;
  double point[3];
  double placed[3];
  corner_point(corner, point);
  place_point(dim, &adaptation->host.placements[overlap->placement], point, placed);
  size_t found = 0;
  for (size_t d = 0; d < dim; ++d) {
    if (fabs(placed[d]) > NEAR && fabs(placed[d] - 1) > NEAR) return CORNERS;
    found |= (size_t)(placed[d] > 0.5) << d;
  }
  return found;
}

/* Writes the old value at each of the new cell's vertices that the overlap's old cell has too.
 * `vertices` is [kind][CORNERS]. */
static void read_vertices(const GeneralField *field, const int32_t *vertices,
                          const octkeep_overlap *overlap, size_t component, double *was) {
  const Adaptation *adaptation = field->tables->adaptation;
  const int32_t *old = vertices + CORNERS * kind_of(&adaptation->old, (size_t)overlap->old_cell);
  const int32_t *now = vertices + CORNERS * kind_of(&adaptation->now, (size_t)overlap->new_cell);
  const bool merges = overlap->relation == OCTKEEP_OVERLAP_MERGED;
  for (size_t small = 0; small < CORNERS; ++small) {
    const size_t large = place_corner(adaptation, overlap, small);
    if (large == CORNERS) continue;
    const int32_t from = old[merges ? small : large];
    const int32_t to = now[merges ? large : small];
    if (from != NONE && to != NONE)
      was[to] = old_cell_values(field, component, (size_t)overlap->old_cell)[from];
  }
}

static void visit_cells(const GeneralField *field, const int32_t *vertices, double *was,
                        double *before, uint8_t *is_witness) {
  const Adaptation *adaptation = field->tables->adaptation;
  const Space *space = field->space;
  for (size_t index = 0; index < space->numbering.cell_count; ++index) {
    const size_t cell = index / field->components;
    const octkeep_overlap *overlap = first_overlap(adaptation, cell);
    if (overlap->relation == OCTKEEP_OVERLAP_KEPT || is_activated(field, cell)) continue;
    const size_t size = space_element(space, index)->size;
    const int32_t *dofs = space_cell_dofs(space, index);
    bool touches = false;
    for (size_t i = 0; i < size; ++i) {
      was[i] = NAN;
      touches |= space->roles[dofs[i]] == DOF_FIXED;
    }
    for (; touches && overlap < first_overlap(adaptation, cell + 1); ++overlap)
      read_vertices(field, vertices, overlap, index % field->components, was);
    for (size_t i = 0; touches && i < size; ++i) {
      if (isnan(was[i])) is_witness[dofs[i]] = 0;
      if (isnan(before[dofs[i]])) before[dofs[i]] = was[i];
    }
  }
}

octkeep_status general_witness(Pool *pool, const GeneralField *field, double *before,
                               uint8_t *is_witness) {
  const size_t kind_count = field->tables->adaptation->host.kind_count;
  int32_t *vertices = pool_take_filled(pool, kind_count, CORNERS * sizeof(int32_t), 0xff);
  double *values = TAKE(pool, double, field->space->cell_room);
  for (size_t kind = 0; values && kind < kind_count; ++kind)
    find_vertices(field->tables, kind, values, vertices + CORNERS * kind);
  TRY(agree(pool_ranks(pool)));
  visit_cells(field, vertices, values, before, is_witness);
  halo_export(&field->space->halo, COMBINE_FILL, before);
  /* The host's own transfer is the best guess at the other nodes. It may be anything there. */
  for (size_t dof = 0; dof < field->space->numbering.identities.owned_count; ++dof) {
    if (!isnan(before[dof])) continue;
    const octkeep_field *host = &field->hosts[dof % field->components];
    before[dof] = host->values[dof / field->components * host->stride];
    is_witness[dof] = 0;
  }
  return OCTKEEP_OK;
}
