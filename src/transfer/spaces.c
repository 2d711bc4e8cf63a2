#include "transfer/spaces.h"

octkeep_status spaces_create(Pool *pool, const Transfer *transfer, const octkeep_field *fields,
                             size_t cell_count, Spaces *spaces) {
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
  for (size_t f = 0; f < count; ++f) {
    const size_t first = first_on_space(fields, f);
    if (first == f) {
      Space space = space_of_basis(transfer->fields[f].measure.basis, cell_count);
      TRY(space_create(pool, fields[f].space, &space));
      spaces->made[f] = space;
    }
    spaces->of[f] = &spaces->made[first];
    require_values(ranks, &fields[f], spaces->of[f]->numbering.stored_count);
  }
  return OCTKEEP_OK;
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
