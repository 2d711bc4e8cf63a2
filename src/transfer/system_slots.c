/* Numbers the outer slots in the order in which the tiles meet them. That keeps neighbours close in
 * memory, whatever the host's numbering. */
#include <string.h>

#include "transfer/system.h"

enum { AS_ROW, AS_OTHER, AS_SINK };

/* What each DoF becomes. Sets system->rows and system->sink. */
static const uint8_t *sort_dofs(Pool *temporary, System *system) {
  const size_t count = system->space->numbering.count;
  const size_t owned = system->space->numbering.identities.owned_count;
  const uint8_t *roles = system->space->roles;
  const uint8_t *layers = system->region.dofs;
  uint8_t *restrict sorts = TAKE(temporary, uint8_t, count);
  if (!sorts) return NULL;
  for (size_t dof = 0; dof < count; ++dof)
    sorts[dof] = (uint8_t)((roles[dof] != DOF_FREE) + (roles[dof] == DOF_FIXED));
  for (size_t dof = owned; dof < count; ++dof) sorts[dof] = sorts[dof] ? sorts[dof] : AS_OTHER;
  for (size_t dof = 0; layers && dof < count; ++dof)
    sorts[dof] = layers[dof] == OUTSIDE ? AS_SINK : sorts[dof];
  uint32_t rows = 0;
  uint32_t sink = 0;
  for (size_t dof = 0; dof < count; ++dof) {
    rows += sorts[dof] == AS_ROW;
    sink += sorts[dof] != AS_SINK;
  }
  system->rows = rows;
  system->sink = sink;
  return sorts;
}

/* Returns false if a tile has a DoF that is inside a block. */
static bool number_outer(const uint8_t *sorts, System *system, Tiling *tiling) {
  int32_t *restrict slots = system->slots;
  int32_t *restrict row_dofs = system->row_dofs;
  int32_t *restrict dofs = tiling->dofs;
  const int32_t inner = (int32_t)system->inner;
  const int32_t sink = (int32_t)system->sink;
  int32_t row = inner;
  int32_t other = (int32_t)system->rows;
  int32_t signs = 0;
  /* New and known DoFs alternate without pattern, so this loop selects instead of branching. */
  for (size_t i = 0, count = tiling->dof_count; i < count; ++i) {
    const int32_t dof = dofs[i];
    const int32_t known = slots[dof];
    const int32_t is_new = known >> 31;
    const int32_t is_row = -(int32_t)(sorts[dof] == AS_ROW);
    const int32_t is_other = -(int32_t)(sorts[dof] == AS_OTHER);
    const int32_t next = sink ^ (is_row & (row ^ sink)) ^ (is_other & (other ^ sink));
    const int32_t slot = known ^ (is_new & (next ^ known));
    slots[dof] = slot;
    row_dofs[row] = dof;
    row -= is_new & is_row;
    other -= is_new & is_other;
    signs |= dofs[i] = slot - inner;
  }
  for (size_t dof = 0, count = system->space->numbering.count; dof < count; ++dof) {
    if (slots[dof] >= 0) continue;
    if (sorts[dof] == AS_ROW) row_dofs[row] = (int32_t)dof;
    slots[dof] = sorts[dof] == AS_ROW ? row++ : sorts[dof] == AS_OTHER ? other++ : sink;
  }
  return signs >= 0;
}

bool system_number_slots(Pool *temporary, const Job *job, System *system, Tiling *tiling) {
  const size_t count = system->space->numbering.count;
  const uint8_t *sorts = sort_dofs(temporary, system);
  system->slots = TAKE(&system->pool, int32_t, count);
  system->row_dofs = TAKE(&system->pool, int32_t, system->rows + 1);
  if (!system->row_dofs) return false;
  /* A host may give distant nodes one DoF. If that puts one inside a block, there are no blocks. */
  for (bool allows_blocks = true;; allows_blocks = false) {
    memset(system->slots, 0xff, count * sizeof(int32_t));
    *tiling = (Tiling){allows_blocks, system->slots, .row_dofs = system->row_dofs};
    if (!tile_region(&system->pool, temporary, job, &system->region, tiling)) return false;
    system->inner = tiling->inner_count;
    if (!tiling->overlaps && number_outer(sorts, system, tiling)) break;
  }
  return halo_renumber(&system->pool, &system->space->halo, system->slots, (int32_t)system->inner,
                       &system->halo);
}
