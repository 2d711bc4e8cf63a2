#include "transfer/spaces.h"

/* Fields share a space's set-up if they point to the same space on every rank. */
octkeep_status spaces_create(Pool *pool, const Backend *backend, const Transfer *transfer,
                             const octkeep_field *fields, size_t cell_count, Spaces *spaces) {
  Ranks *ranks = pool_ranks(pool);
  const size_t count = spaces->count = transfer->snapshot.field_count;
  spaces->made = TAKE_ZEROED(pool, Space, count);
  spaces->of = TAKE(pool, const Space *, count);
  spaces->origins = TAKE_ZEROED(pool, Origins, count);
  double *firsts = TAKE(pool, double, 2 * count);
  for (size_t f = 0; firsts && f < count; ++f) {
    firsts[2 * f] = (double)first_on_space(fields, f);
    firsts[2 * f + 1] = -firsts[2 * f];
    if (!basis_describes(transfer->fields[f].measure.basis, fields[f].space))
      fail(ranks, OCTKEEP_ERROR_ARGUMENT,
           "field \"%s\" has another element, degree or set of nodes than it had in `begin`. A "
           "transfer changes the mesh alone.",
           fields[f].name);
  }
  TRY(agree(ranks));
  ranks_max(ranks, firsts, 2 * count);
  for (size_t f = 0; f < count; ++f) {
    const size_t first = firsts[2 * f] == -firsts[2 * f + 1] ? (size_t)firsts[2 * f] : f;
    spaces->of[f] = &spaces->made[first];
    if (first == f)
      TRY(space_create(pool, backend, fields[f].space, transfer->fields[f].measure.basis,
                       cell_count, &spaces->made[f]));
    require_values(ranks, &fields[f], spaces->of[f]->numbering.stored_count);
  }
  return agree(ranks);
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
