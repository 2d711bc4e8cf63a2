/* Step 1 of the general way in. The host has injected, but an unchanged cell has the last word, so
 * that its values pass bit for bit whatever has become of its neighbours. */
#include "general/steps.h"

static void copy_kept_cells(const GeneralField *field, double *values) {
  const Adaptation *adaptation = field->tables->adaptation;
  const Space *space = field->space;
  for (size_t k = 0; k < adaptation->host.overlap_count; ++k) {
    const octkeep_overlap *overlap = &adaptation->host.overlaps[k];
    for (size_t c = 0; overlap->relation == OCTKEEP_OVERLAP_KEPT && c < field->components; ++c) {
      const size_t cell = (size_t)overlap->new_cell * field->components + c;
      const size_t start = space_start(space, cell);
      const double *old = old_cell_values(field, c, (size_t)overlap->old_cell);
      for (size_t i = 0; i < space_element(space, cell)->size; ++i)
        values[space->continuous ? (size_t)space->numbering.cell_dofs[start + i] : start + i] =
            old[i];
    }
  }
}

static void copy_host_values(Ranks *ranks, const GeneralField *field, double *values) {
  const Space *space = field->space;
  const size_t count =
      space->continuous ? space->numbering.identities.owned_count : space_length(space);
  const int32_t *dofs = space->continuous ? NULL : space->numbering.cell_dofs;
  for (size_t i = 0; i < count; ++i) {
    if (!isnan(values[i]) ||
        (space->continuous && space->roles[i] != DOF_FREE && !(space->ties[i] & TIE_GUESSED)))
      continue;
    const octkeep_field *host = &field->hosts[i % field->components];
    const size_t dof = dofs ? (size_t)dofs[i] : i / field->components;
    values[i] = host->values[dof * host->stride];
    if (!isfinite(values[i]))
      fail(ranks, OCTKEEP_ERROR_ARGUMENT,
           "field \"%s\" is NaN or infinite at local DoF %zu of the new mesh. `correct` starts "
           "from the host's own transfer, so put that in `values`.",
           host->name, dof);
  }
}

octkeep_status general_inject(Pool *pool, const GeneralField *field, double *values) {
  TRY(agree(pool_ranks(pool)));
  for (size_t i = 0; i < space_length(field->space); ++i) values[i] = NAN;
  copy_kept_cells(field, values);
  if (field->space->continuous) halo_export(&field->space->halo, COMBINE_FILL, values);
  copy_host_values(pool_ranks(pool), field, values);
  return agree(pool_ranks(pool));
}
