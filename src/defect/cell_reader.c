#include "defect/cell_reader.h"

bool cell_reader_create(Pool *pool, const Measure *measure, const Geometry *geometry,
                        CellReader *reader) {
  const size_t size =
      size_max(measure->basis->size, measure->density_basis ? measure->density_basis->size : 0);
  double *room = TAKE(pool, double, 9 * size + map_length(geometry->dim, geometry->max_degree));
  if (!room) return false;
  *reader = (CellReader){measure,
                         geometry,
                         {room, room + size},
                         {room + 2 * size, room + 3 * size},
                         {room + 4 * size, room + 5 * size},
                         .map = room + 9 * size,
                         .scratch = room + 6 * size};
  return true;
}

CellField read_part(const CellReader *reader, CellField whole, Key whole_key, Key key) {
  const Measure *measure = reader->measure;
  const Descendant place = key_place(measure->basis->dim, key, key_level(whole_key));
  basis_embed(measure->basis, place, whole.values, reader->part.values, reader->scratch);
  if (whole.density)
    basis_embed(measure->density_basis, place, whole.density, reader->part.density,
                reader->scratch);
  return (CellField){shape_of_descendant(reader->geometry, whole.shape, place, reader->map),
                     reader->part.values, whole.density ? reader->part.density : NULL};
}
