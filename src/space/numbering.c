#include "space/numbering.h"

#include <string.h>

#include "space/lnodes.h"

/* Where a cell begins in the host's cell_dofs. */
static size_t host_start(const Numbering *numbering, const Basis *basis, size_t cell) {
  return basis ? cell * basis->host_size : numbering->starts[cell];
}

static size_t cell_at(const Numbering *numbering, const Basis *basis, size_t entry) {
  size_t cell = 0;
  while (host_start(numbering, basis, cell + 1) <= entry) ++cell;
  return cell;
}

static bool check_cell_dofs(Ranks *ranks, const Numbering *numbering, const Basis *basis) {
  const size_t total = host_start(numbering, basis, numbering->cell_count);
  const uint32_t limit = (uint32_t)numbering->stored_count;
  uint32_t beyond = 0;
  for (size_t i = 0; i < total; ++i) beyond |= (uint32_t)numbering->cell_dofs[i] >= limit;
  for (size_t i = 0; beyond && i < total; ++i)
    if ((uint32_t)numbering->cell_dofs[i] >= limit)
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "cell %zu has the DoF index %d, which is out of range. cell_dofs takes local "
                  "indices, from 0 up to dof_count, which is %u.",
                  cell_at(numbering, basis, i), numbering->cell_dofs[i], limit);
  return true;
}

static bool check_row_layout(Ranks *ranks, const octkeep_constraints *rows, size_t dof_count) {
  if (rows->guessed_count > rows->count ||
      (rows->guessed_count > 0 && rows->starts &&
       rows->starts[rows->count - rows->guessed_count] != rows->starts[rows->count]))
    return fail(
        ranks, OCTKEEP_ERROR_ARGUMENT,
        "the constraints' guessed_count is %zu. That many of the last rows must have no masters.",
        rows->guessed_count);
  if (rows->count == 0) return true;
  if (!rows->dofs || !rows->starts || rows->starts[0] != 0)
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                "the constraints have %zu rows, so they need `dofs`, and `starts` from 0.",
                rows->count);
  for (size_t row = 0; row < rows->count; ++row) {
    if ((size_t)rows->dofs[row] >= dof_count)
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "constraint %zu is for the DoF index %d, which is out of range. Give local "
                  "indices, from 0 up to the rank's %zu DoFs.",
                  row, rows->dofs[row], dof_count);
    if (rows->starts[row + 1] < rows->starts[row] ||
        rows->starts[row + 1] - rows->starts[row] > OCTKEEP_MAX_LOCAL_SIZE)
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "`starts` is out of order after constraint %zu. It must hold the running count "
                  "of masters.",
                  row);
  }
  return rows->starts[rows->count] == 0 || (rows->masters && rows->weights) ||
         fail(ranks, OCTKEEP_ERROR_ARGUMENT,
              "`starts` counts masters, so the constraints need `masters` and `weights`.");
}

Identities numbering_identities(const octkeep_space *space, const Basis *basis) {
  if (space->lnodes) return lnodes_identities(space->lnodes, basis);
  if (space->dof_count == 0) return (Identities){0};
  return (Identities){space->owned_count, space->dof_count - space->owned_count, space->global_ids,
                      space->global_ids ? space->global_ids + space->owned_count : NULL, 0};
}

static bool read_own(Ranks *ranks, const octkeep_space *space, const Basis *basis, bool owners,
                     Numbering *numbering) {
  const size_t total = host_start(numbering, basis, numbering->cell_count);
  numbering->cell_dofs = space->cell_dofs;
  numbering->count = numbering->stored_count = space->dof_count;
  if (!space->cell_dofs && total > 0) {
    if (is_continuous_element(space->element))
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "a continuous space needs `cell_dofs` or `lnodes`.");
    if (space->dof_count != 0 && space->dof_count != total)
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "dof_count is %zu, but without `cell_dofs` the %zu cells have %zu DoFs.",
                  space->dof_count, numbering->cell_count, total);
    numbering->count = numbering->stored_count = total;
    return total <= OCTKEEP_MAX_LOCAL_SIZE ||
           fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
                "a space has %zu DoFs, and the limit is %d. Use more ranks.", total,
                OCTKEEP_MAX_LOCAL_SIZE);
  }
  if (owners && space->dof_count > 0) {
    if (space->owned_count > space->dof_count)
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT, "owned_count, %zu, is more than dof_count, %zu.",
                  space->owned_count, space->dof_count);
    if (!space->global_ids && (ranks->size > 1 || space->owned_count < space->dof_count))
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "a space lacks `global_ids`. Only a lone rank whose owned_count is its dof_count "
                  "can do without.");
    numbering->identities = numbering_identities(space, basis);
  }
  return true;
}

bool numbering_read(Pool *pool, const octkeep_space *space, const Basis *basis,
                    bool with_constraints, Numbering *numbering) {
  Ranks *ranks = pool_ranks(pool);
  if (failed(ranks)) return false;
  const bool read =
      space->lnodes
          ? lnodes_read(ranks, space->lnodes, basis, numbering)
          : read_own(ranks, space, basis, with_constraints && is_continuous_element(space->element),
                     numbering);
  if (!read) return false;
  if (numbering->cell_dofs && !check_cell_dofs(ranks, numbering, basis)) return false;
  if (with_constraints && space->constraints) numbering->rows = *space->constraints;
  if (!check_row_layout(ranks, &numbering->rows, numbering->stored_count)) return false;
  numbering->first_implied_row = numbering->rows.count;
  numbering->first_guessed_row = numbering->rows.count - numbering->rows.guessed_count;
  return !space->lnodes || lnodes_imply_hanging_nodes(pool, space->lnodes, basis, numbering);
}

void numbering_copy(const Numbering *numbering, const Basis *basis, const double *values,
                    size_t stride, double *restrict vector) {
  const size_t stored = numbering->stored_count;
  if (basis_is_continuous(basis)) {
    for (size_t dof = 0; dof < stored; ++dof) vector[dof] = values[dof * stride];
    for (size_t dof = stored; dof < numbering->count; ++dof)
      vector[dof] =
          row_value(&numbering->rows, numbering->first_implied_row + dof - stored, vector);
    return;
  }
  const int32_t *dofs = numbering->cell_dofs;
  memset(vector, 0, numbering_length(numbering, basis) * sizeof(double));
  for (size_t i = 0; i < numbering->cell_count * basis->host_size; vector += basis->size)
    for (size_t k = 0; k < basis->host_size; ++k, ++i)
      vector[basis->modes[k]] = values[(dofs ? (size_t)dofs[i] : i) * stride];
}
