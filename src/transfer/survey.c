#include "transfer/survey.h"

#include "forest/area.h"

/* `coordinates` is [axis][entry of a vector]. A periodic node gets its place in the last cell. */
static void locate_in_cells(Pool *pool, const Geometry *geometry, const Cells *cells,
                            const Space *space, double *coordinates) {
  const Basis *basis = space->basis;
  const size_t length = space_length(space);
  MapTable tables[MAX_NODES];
  for (size_t degree = 1; degree <= geometry->max_degree; ++degree)
    map_table_create(pool, geometry->bases[degree], basis->n, basis->nodes, &tables[degree]);
  const size_t extent = size_max(basis->n, geometry->max_degree + 1);
  double *own = TAKE(pool, double, 3 * basis->size + map_scratch_size(basis->dim, extent));
  if (!own) return;
  for (size_t i = 0; i < 3 * length; ++i) coordinates[i] = NAN;
  for (size_t cell = 0; cell < cells->count; ++cell) {
    const double *map = cells_shape(cells, cell).map;
    map_positions(basis->dim, map, &tables[map_degree(map)], own, own + 3 * basis->size);
    for (size_t i = 0, at = space_start(space, cell); i < basis->size; ++i, ++at) {
      const size_t entry = space->continuous ? (size_t)space->numbering.cell_dofs[at] : at;
      for (size_t a = 0; a < 3; ++a) coordinates[a * length + entry] = own[a * basis->size + i];
    }
  }
}

/* Beside a hanging face, a rank has nodes that lie in none of its cells, and may even own them. */
static octkeep_status share(Ranks *ranks, const Space *space, double *coordinates) {
  const size_t length = space_length(space);
  for (size_t a = 0; a < 3; ++a) {
    halo_export(&space->halo, COMBINE_FILL, coordinates + a * length);
    halo_import(&space->halo, coordinates + a * length);
  }
  const size_t lost = first_not_finite(space->numbering.identities.owned_count, coordinates, 1);
  if (lost != SIZE_MAX)
    fail(ranks, OCTKEEP_ERROR_ARGUMENT,
         "local DoF %zu has no position. Every DoF must belong to a cell on some rank.", lost);
  return agree(ranks);
}

octkeep_status survey_nodes(Pool *pool, const octkeep_mesh *mesh, const octkeep_field *field) {
  Ranks *ranks = pool_ranks(pool);
  const size_t dim = (size_t)mesh->dimension;
  const Basis *basis = basis_create(pool, dim, field->space);
  Geometry geometry;
  Cells cells = {0};
  if (basis && geometry_create(pool, dim, (size_t)mesh->shape_degree, &geometry))
    cells_read(pool, mesh, &geometry, true, NULL, &cells);
  if (agree(ranks) != OCTKEEP_OK || !basis) return ranks->status;
  octkeep_space unconstrained = *field->space;
  unconstrained.constraints = NULL;
  Space made = space_of_basis(basis, cells.count);
  Space *space = &made;
  TRY(space_create(pool, &unconstrained, space));
  if (!field->values && space->numbering.stored_count > 0)
    fail(ranks, OCTKEEP_ERROR_ARGUMENT,
         "`positions` is NULL. Point it at room for three values for each of the %zu DoFs.",
         space->numbering.stored_count);
  double *coordinates = TAKE(pool, double, 3 * space_length(space));
  if (coordinates) locate_in_cells(pool, &geometry, &cells, space, coordinates);
  TRY(agree(ranks));
  if (space->continuous) TRY(share(ranks, space, coordinates));
  for (size_t a = 0; field->values && a < 3; ++a)
    space_write(space, coordinates + a * space_length(space), field->values + a, 3);
  return OCTKEEP_OK;
}

static void add_cells(Pool *pool, const Transfer *copy, const Measure *measure, Sum *mass) {
  Pool temporary = pool_beside(pool);
  CellReader reader;
  Integrator integrator;
  if (cell_reader_create(&temporary, measure, &copy->geometry, &reader) &&
      integrator_create(&temporary, measure, &copy->geometry, measure->points, &integrator))
    for (size_t cell = 0; cell < copy->snapshot.cells.count; ++cell) {
      Integrals integrals;
      integrate(&integrator, read_old_cell(&reader, (OldCell){&copy->snapshot, cell}), &integrals,
                NULL);
      sum_add(mass, integrals.values[0]);
    }
  pool_empty(&temporary);
}

/* The fields are read as `begin` reads them, with all its checks. */
octkeep_status survey_masses(Pool *pool, const octkeep_mesh *mesh, const octkeep_field *fields,
                             size_t field_count, double *masses) {
  Ranks *ranks = pool_ranks(pool);
  Sum *sums = TAKE_ZEROED(pool, Sum, field_count);
  Transfer copy = {.pool = pool_beside(pool)};
  if (transfer_begin(&copy, mesh, fields, field_count) == OCTKEEP_OK) {
    copy.geometry.area_degree = find_area_degree(pool, &copy.geometry, &copy.snapshot.cells);
    for (size_t f = 0; f < field_count; ++f)
      add_cells(pool, &copy, &copy.fields[f].measure, &sums[f]);
    agree(ranks);
  }
  pool_empty(&copy.pool);
  if (failed(ranks)) return ranks->status;
  ranks_sum(ranks, sums, field_count);
  for (size_t f = 0; f < field_count; ++f)
    if (!isfinite(sum_value(sums[f])))
      return refuse(ranks, OCTKEEP_ERROR_ARGUMENT,
                    "the mass of field \"%s\" overflows. Scale the field or the mesh down.",
                    fields[f].name);
  for (size_t f = 0; f < field_count; ++f) masses[f] = sum_value(sums[f]);
  return OCTKEEP_OK;
}
