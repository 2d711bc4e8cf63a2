#include "defect/inject.h"

#include <string.h>

#include "defect/cell_reader.h"

static void inject_merged(const CellReader *reader, const Lineage *lineage, size_t cell,
                          double *out) {
  const Basis *basis = reader->measure->basis;
  double *part = reader->part.values;
  memset(out, 0, basis->size * sizeof(double));
  for (size_t place = lineage->match.sources[cell], end = lineage_end(lineage, cell); place < end;
       ++place) {
    const OldCell old = old_mesh_cell(&lineage->old_mesh, place);
    basis_inject(basis, key_place(basis->dim, old_key(old), key_level(lineage->cells.keys[cell])),
                 old_values(old, reader->measure->field, reader->old.values), part,
                 reader->scratch);
    for (size_t i = 0; i < basis->size; ++i) out[i] += part[i];
  }
}

static const double *inject_cell(const CellReader *reader, const Lineage *lineage, size_t cell,
                                 Descent descent) {
  const Basis *basis = reader->measure->basis;
  double *out = reader->now.values;
  if (descent == CELL_MERGED) {
    inject_merged(reader, lineage, cell, out);
    return out;
  }
  const OldCell source = lineage_source(lineage, cell);
  const double *old = old_values(source, reader->measure->field, reader->old.values);
  if (descent == CELL_SAME) return old;
  basis_embed(basis, key_place(basis->dim, lineage->cells.keys[cell], key_level(old_key(source))),
              old, out, reader->scratch);
  return out;
}

static void inject_discontinuous(const CellReader *reader, const Field *field, double *values) {
  const Basis *basis = field->measure->basis;
  const Lineage *lineage = field->lineage;
  memset(values, 0, space_length(field->space) * sizeof(double));
  for (size_t cell = 0; cell < lineage->cells.count; ++cell) {
    const double *own = inject_cell(reader, lineage, cell, lineage_descent(lineage, cell));
    for (size_t k = 0; k < basis->host_size; ++k)
      values[cell * basis->size + basis->modes[k]] = own[basis->modes[k]];
  }
}

static void write_cell(const CellReader *reader, const Field *field, size_t cell, double *values) {
  const size_t size = field->measure->basis->size;
  const int32_t *dofs = field->space->numbering.cell_dofs + cell * size;
  const Descent descent = lineage_descent(field->lineage, cell);
  const double *own = inject_cell(reader, field->lineage, cell, descent);
  for (size_t i = 0; i < size; ++i) {
    double *value = &values[dofs[i]];
    *value = *(isnan(*value) | (descent == CELL_SAME) ? &own[i] : value);
  }
}

/* A NaN stands for a DoF that has no value yet. Cells that share a DoF agree on it to round-off; an
 * unchanged one has the last word, so that its values pass bit for bit. */
static void inject_continuous(const CellReader *reader, const Field *field, double *values) {
  origins_copy(field->origins, field->measure->field, values);
  size_t cell = 0;
  for (const Kept *kept = field->lineage->match.kept;; cell += kept++->count) {
    if (kept->count > 0 && kept[1].first + kept[1].count < field->lineage->cells.count)
      field_prefetch(field, kept[1].first + kept[1].count);
    for (; cell < kept->first; ++cell) write_cell(reader, field, cell, values);
    if (kept->count == 0) break;
  }
}

void inject_field(Pool *pool, const Field *field, double *values) {
  Pool temporary = pool_beside(pool);
  CellReader reader;
  if (cell_reader_create(&temporary, field->measure, &field->lineage->geometry, &reader)) {
    (field->space->continuous ? inject_continuous : inject_discontinuous)(&reader, field, values);
  } else {
    memset(values, 0, space_length(field->space) * sizeof(double));
  }
  if (field->space->continuous) halo_export(&field->space->halo, COMBINE_FILL, values);
  pool_empty(&temporary);
}

/* Whether a cell's node i is a corner of its ancestor, in which it has this place. */
static bool is_corner(const Basis *basis, Descendant place, size_t i) {
  const int32_t last = (int32_t)((1U << place.depth) - 1);
  bool found = true;
  for (size_t d = 0; d < basis->dim; ++d, i /= basis->n)
    found &= (i % basis->n == 0 && place.offset[d] == 0) ||
             (i % basis->n == basis->n - 1 && place.offset[d] == last);
  return found;
}

void doubt_new_nodes(const Field *field, uint8_t *is_witness) {
  const Lineage *lineage = field->lineage;
  const Basis *basis = field->measure->basis;
  size_t cell = 0;
  for (const Kept *kept = lineage->match.kept;; cell += kept++->count) {
    for (; cell < kept->first; ++cell) {
      const OldCell source = lineage_source(lineage, cell);
      const Descent descent = lineage_descent(lineage, cell);
      if (descent == CELL_SAME &&
          shapes_are_identical(basis->dim, old_shape(source), cells_shape(&lineage->cells, cell)))
        continue;
      const Descendant place =
          descent == CELL_SPLIT
              ? key_place(basis->dim, lineage->cells.keys[cell], key_level(old_key(source)))
              : (Descendant){0};
      const int32_t *dofs = space_cell_dofs(field->space, cell);
      for (size_t i = 0; i < basis->size; ++i)
        if (!is_corner(basis, place, i)) is_witness[dofs[i]] = 0;
    }
    if (kept->count == 0) return;
  }
}
