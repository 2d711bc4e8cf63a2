#include "transfer/spaces.h"

octkeep_status share_spaces(Pool *pool, const octkeep_field *fields, size_t count,
                            size_t **firsts) {
  double *extremes = TAKE(pool, double, 2 * count);
  *firsts = TAKE(pool, size_t, count);
  TRY(agree(pool_ranks(pool)));
  for (size_t f = 0; f < count; ++f) {
    extremes[2 * f] = (double)first_on_space(fields, f);
    extremes[2 * f + 1] = -extremes[2 * f];
  }
  ranks_max(pool_ranks(pool), extremes, 2 * count);
  for (size_t f = 0; f < count; ++f)
    (*firsts)[f] = extremes[2 * f] == -extremes[2 * f + 1] ? (size_t)extremes[2 * f] : f;
  return OCTKEEP_OK;
}

octkeep_status spaces_create(Pool *pool, const Backend *backend, const Transfer *transfer,
                             const octkeep_field *fields, size_t cell_count, Spaces *spaces) {
  Ranks *ranks = pool_ranks(pool);
  const size_t count = spaces->count = transfer->snapshot.field_count;
  spaces->made = TAKE_ZEROED(pool, Space, count);
  spaces->of = TAKE(pool, const Space *, count);
  spaces->origins = TAKE_ZEROED(pool, Origins, count);
  for (size_t f = 0; f < count; ++f)
    if (!basis_describes(transfer->fields[f].measure.basis, fields[f].space))
      fail(ranks, OCTKEEP_ERROR_ARGUMENT,
           "field \"%s\" has another element, degree or set of nodes than it had in `begin`. A "
           "transfer changes the mesh alone.",
           fields[f].name);
  size_t *firsts = NULL;
  TRY(share_spaces(pool, fields, count, &firsts));
  for (size_t f = 0; f < count; ++f) {
    spaces->of[f] = &spaces->made[firsts[f]];
    if (firsts[f] == f) {
      spaces->made[f] = space_of_basis(transfer->fields[f].measure.basis, cell_count);
      TRY(space_create(pool, backend, fields[f].space, &spaces->made[f]));
    }
    require_values(ranks, &fields[f], spaces->of[f]->numbering.stored_count);
  }
  return OCTKEEP_OK;
}

void spaces_destroy(Spaces *spaces) {
  for (size_t f = 0; spaces->made && f < spaces->count; ++f) space_destroy(&spaces->made[f]);
}

const Origins *spaces_origins(Pool *pool, const Spaces *spaces, const Lineage *lineage,
                              size_t field) {
  const OldValues *old = lineage->old_mesh.own->fields;
  size_t first = 0;
  while (old[first].dofs != old[field].dofs || spaces->of[first] != spaces->of[field]) ++first;
  Origins *origins = &spaces->origins[first];
  if (!origins->old_dofs) origins_trace(pool, lineage, spaces->of[field], old[field].dofs, origins);
  return origins;
}
