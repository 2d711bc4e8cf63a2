/* Gathers a field's shape, values and density on one cell: an old one, a part of that, or a new
 * one. */
#ifndef OCTKEEP_DEFECT_CELL_READER_H
#define OCTKEEP_DEFECT_CELL_READER_H

#include "defect/field.h"

/* Each kind of cell has a buffer of its own, so a result is valid until the next of its kind. */
typedef struct {
  const Measure *measure;
  const Geometry *geometry;
  struct {
    double *values, *density;
  } old, part, now;
  double *map;     /* of `part` */
  double *scratch; /* for three cells of either basis; free for the caller between calls */
} CellReader;

bool cell_reader_create(Pool *pool, const Measure *measure, const Geometry *geometry,
                        CellReader *reader);

static inline CellField read_old_cell(const CellReader *reader, OldCell cell) {
  const Measure *measure = reader->measure;
  return (CellField){
      old_shape(cell), old_values(cell, measure->field, reader->old.values),
      measure->density_basis ? old_values(cell, measure->density, reader->old.density) : NULL};
}

/* `whole`, which is cell `whole_key`, on its descendant `key`. */
CellField read_part(const CellReader *reader, CellField whole, Key whole_key, Key key);

static inline CellField read_old_part(const CellReader *reader, OldCell cell, Key key) {
  const CellField whole = read_old_cell(reader, cell);
  return key == old_key(cell) ? whole : read_part(reader, whole, old_key(cell), key);
}

/* `values` is the field on the new mesh. */
static inline CellField read_new_cell(const CellReader *reader, const Field *field,
                                      const double *values, size_t cell) {
  const SpaceVector density = field->density;
  return (CellField){
      cells_shape(&field->lineage->cells, cell),
      space_cell_values(field->space, values, cell, reader->now.values),
      density.space ? space_cell_values(density.space, density.values, cell, reader->now.density)
                    : NULL};
}

#endif
