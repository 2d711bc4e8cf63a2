/* Step 5 for a discontinuous field. */
#include "discontinuous/steps.h"

/* Shrinks the cell's field towards its mean until its nodal values are within bounds (Zhang and
 * Shu, 2010). Returns the cell's mass, which changes only if the mean itself is out of bounds. */
static double limit_cell(const Element *element, Bounds bounds, double mass, double volume,
                         double *values, double *scratch) {
  const double *nodal =
      cell_matrix_apply(element->to_nodes, values, scratch, scratch + element->node_count);
  const double mean = volume > 0 ? mass / volume : element->size ? nodal[0] : 0;
  const double centre = bounds_clamp(bounds, mean);
  double keep = 1;
  bool within = true;
  for (size_t i = 0; i < element->node_count; ++i) {
    const double clipped = bounds_clamp(bounds, nodal[i]);
    if (clipped == nodal[i]) continue;
    within = false;
    keep = smaller(centre == mean ? (clipped - mean) / (nodal[i] - mean) : 0, keep);
  }
  if (within) return mass;
  for (size_t i = 0; i < element->size; ++i) {
    values[i] = centre * element->one[i] + keep * (values[i] - mean * element->one[i]);
    if (element_is_nodal(element)) values[i] = bounds_clamp(bounds, values[i]);
  }
  return centre == mean ? mass : centre * volume;
}

void bound_cells(Pool *pool, const Space *space, Bounds bounds, double *values, CellMass *masses) {
  double *scratch = TAKE(pool, double, 3 * space->cell_room);
  for (size_t cell = 0; scratch && cell < space->numbering.cell_count; ++cell)
    masses[cell].now = limit_cell(space_element(space, cell), bounds, masses[cell].now,
                                  masses[cell].volume, values + space_start(space, cell), scratch);
  pool_drop(pool, scratch);
}
