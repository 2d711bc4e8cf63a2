/* Numbers the outer slots in the order in which the cells meet them. That keeps neighbours close in
 * memory, whatever the host's numbering. */
#include <string.h>

#include "mass/layout.h"

const uint8_t *slots_classify(Pool *temporary, MassOperator *op) {
  const size_t count = op->space->numbering.count;
  const size_t owned = op->space->numbering.identities.owned_count;
  const uint8_t *roles = op->space->roles;
  const uint8_t *layers = op->region.dofs;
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
  op->rows = rows;
  op->sink = sink;
  op->slots = TAKE(&op->pool, int32_t, count);
  op->row_dofs = TAKE(&op->pool, int32_t, op->rows + 1);
  return op->row_dofs ? sorts : NULL;
}

bool slots_number_outer(const uint8_t *sorts, size_t count, int32_t *restrict dofs,
                        MassOperator *op) {
  int32_t *restrict slots = op->slots;
  int32_t *restrict row_dofs = op->row_dofs;
  const int32_t inner = (int32_t)op->inner;
  const int32_t sink = (int32_t)op->sink;
  int32_t row = inner;
  int32_t other = (int32_t)op->rows;
  int32_t signs = 0;
  /* New and known DoFs alternate without pattern, so this loop selects instead of branching. */
  for (size_t i = 0; i < count; ++i) {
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
  for (size_t dof = 0, end = op->space->numbering.count; dof < end; ++dof) {
    if (slots[dof] >= 0) continue;
    if (sorts[dof] == AS_ROW) row_dofs[row] = (int32_t)dof;
    slots[dof] = sorts[dof] == AS_ROW ? row++ : sorts[dof] == AS_OTHER ? other++ : sink;
  }
  return signs >= 0;
}
