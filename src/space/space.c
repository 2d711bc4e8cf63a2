#include "space/space.h"

#include <string.h>

/* A row counts where its DoF is owned, and so does that of an implied DoF. */
static bool row_counts(const Numbering *numbering, size_t row) {
  return row >= numbering->first_implied_row ||
         (size_t)numbering->rows.dofs[row] < numbering->identities.owned_count;
}

static bool tie_masters(Ranks *ranks, Space *space, size_t row) {
  const Numbering *numbering = &space->numbering;
  const int32_t *master = numbering->rows.masters;
  const int64_t end = numbering->rows.starts[row + 1];
  const size_t limit = numbering->count;
  uint8_t *ties = space->ties;
  int64_t j = numbering->rows.starts[row];
  for (; j < end && (size_t)master[j] < limit; ++j) ties[master[j]] |= TIE_MASTER;
  const bool beyond = j < end;
  return !beyond || fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                         "constraint %zu has a master whose index is out of range. Give local "
                         "indices, from 0 up to the rank's %zu DoFs.",
                         row, numbering->stored_count);
}

static bool is_guessed(const Space *space, size_t row) {
  return row >= space->numbering.first_guessed_row && row < space->numbering.first_implied_row;
}

/* Lists the rows that count, and marks their DoFs. Returns how many there are. */
static size_t mark_constrained(Ranks *ranks, Space *space, int32_t *listed) {
  const octkeep_constraints *rows = &space->numbering.rows;
  size_t count = 0;
  for (size_t row = 0; row < rows->count; ++row) {
    if (!row_counts(&space->numbering, row)) continue;
    uint8_t *role = &space->roles[rows->dofs[row]];
    if (*role != DOF_FREE)
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "local DoF %d has two constraints. Give one row for each DoF.", rows->dofs[row]);
    if (!tie_masters(ranks, space, row)) return 0;
    *role = rows->starts[row] == rows->starts[row + 1] ? DOF_FIXED : DOF_PENDING;
    listed[count++] = (int32_t)row;
    if (is_guessed(space, row)) space->ties[rows->dofs[row]] |= TIE_GUESSED;
    space->has_offsets |= rows->offsets && rows->offsets[row] != 0;
    space->has_walls |= space->has_offsets || *role == DOF_FIXED;
  }
  return count;
}

/* Whether any master is itself constrained. Usually none is, which saves a pass over them all. */
static bool has_chains(const Space *space) {
  uint8_t found = 0;
  for (size_t dof = 0; dof < space->numbering.count; ++dof)
    found |= (space->ties[dof] & TIE_MASTER) & (space->roles[dof] == DOF_PENDING);
  return found;
}

/* Whether every master of the row belongs to an earlier stage. */
static bool is_ready(const Space *space, size_t row, size_t stage, bool chained) {
  const octkeep_constraints *rows = &space->numbering.rows;
  if (stage == 0) return rows->starts[row] == rows->starts[row + 1];
  if (!chained) return true;
  for (int64_t j = rows->starts[row]; j < rows->starts[row + 1]; ++j) {
    const uint8_t role = space->roles[rows->masters[j]];
    if (role >= stage && role != DOF_FIXED) return false;
  }
  return true;
}

/* Moves the rows that are ready from `waiting` to the stage. Returns how many still wait. */
static size_t fill_stage(Space *space, size_t stage, int32_t *waiting, size_t waiting_count) {
  Stages *stages = &space->stages;
  size_t end = stages->starts[stage];
  size_t left = 0;
  const bool chained = stage > 1 || (stage == 1 && has_chains(space));
  for (size_t i = 0; i < waiting_count; ++i) {
    const int32_t row = waiting[i];
    if (!is_ready(space, (size_t)row, stage, chained)) {
      waiting[left++] = row;
      continue;
    }
    stages->rows[end++] = row;
    if (stage > 0) space->roles[space->numbering.rows.dofs[row]] = (uint8_t)stage;
  }
  stages->starts[stage + 1] = end;
  return left;
}

static bool shares_stage(const Space *space, size_t stage) {
  for (size_t i = 0; i < space->halo.shared_count; ++i)
    if (space->roles[space->halo.shared[i]] == stage) return true;
  return false;
}

static octkeep_status sort_into_stages(Pool *pool, Space *space) {
  Ranks *ranks = pool_ranks(pool);
  const Numbering *numbering = &space->numbering;
  Stages *stages = &space->stages;
  space->roles = TAKE_ZEROED(pool, uint8_t, numbering->count);
  space->ties = TAKE_ZEROED(pool, uint8_t, numbering->count);
  stages->rows = TAKE(pool, int32_t, numbering->rows.count);
  int32_t *waiting = TAKE(pool, int32_t, numbering->rows.count);
  size_t left = waiting ? mark_constrained(ranks, space, waiting) : 0;
  for (size_t i = 0; waiting && i < space->halo.shared_count; ++i)
    space->ties[space->halo.shared[i]] |= TIE_SHARED;
  for (size_t i = 0; waiting && i < space->halo.ghost_count; ++i)
    space->ties[space->halo.ghosts[i]] |= TIE_SHARED;
  for (size_t stage = 0; stage < MAX_STAGES; ++stage) {
    const size_t before = left;
    left = fill_stage(space, stage, waiting, left);
    double anywhere[5] = {left > 0, stage == 0 || left < before,
                          stage == 0 || shares_stage(space, stage), space->has_walls,
                          space->has_offsets};
    TRY(agree_and_max(ranks, anywhere, 5));
    space->has_walls = anywhere[3] > 0;
    space->has_offsets = anywhere[4] > 0;
    stages->count = stage + 1;
    stages->shared[stage] = anywhere[2] > 0;
    if (stages->shared[stage]) halo_import_bytes(&space->halo, space->roles);
    if (anywhere[0] == 0) {
      pool_drop(pool, waiting);
      return OCTKEEP_OK;
    }
    if (anywhere[1] == 0) break;
  }
  if (left > 0)
    fail(ranks, OCTKEEP_ERROR_ARGUMENT,
         "the constraint on local DoF %d leads into a cycle, or a chain of %d or more. Constraints "
         "must not be cyclic: leave one DoF of each loop free.",
         numbering->rows.dofs[waiting[0]], MAX_STAGES);
  return agree(ranks);
}

static bool has_modal_cell(const Space *space) {
  for (size_t cell = 0; !space->basis && cell < space->numbering.cell_count; ++cell)
    if (!element_is_nodal(space_element(space, cell))) return true;
  return false;
}

/* Collective. A DoF's owner need not have it in any of its cells. */
static void find_one(const Space *space, double *one) {
  for (size_t dof = 0; dof < space->numbering.count; ++dof) one[dof] = NAN;
  for (size_t cell = 0; cell < space->numbering.cell_count; ++cell) {
    const Element *element = space_element(space, cell);
    const int32_t *dofs = space_cell_dofs(space, cell);
    for (size_t i = 0; i < element->size; ++i) one[dofs[i]] = element->one[i];
  }
  halo_export(&space->halo, COMBINE_FILL, one);
  halo_import(&space->halo, one);
  for (size_t dof = 0; dof < space->numbering.count; ++dof)
    if (isnan(one[dof])) one[dof] = 1;
}

octkeep_status space_create(Pool *pool, const octkeep_space *description, Space *space) {
  Ranks *ranks = pool_ranks(pool);
  const Identities *identities = &space->numbering.identities;
  double facts[3] = {0, 0, 0}; /* the extent of the ids, and whether a cell is modal */
  if (numbering_read(pool, description, space->basis, true, &space->numbering) &&
      space->continuous) {
    identities_extent(ranks, identities, facts);
    facts[2] = has_modal_cell(space);
  }
  TRY(agree_and_max(ranks, facts, 3));
  if (!space->continuous) return OCTKEEP_OK;
  halo_create(pool, identities, facts, &space->halo);
  if (facts[2] > 0) space->one = TAKE(pool, double, space->numbering.count);
  TRY(sort_into_stages(pool, space));
  if (facts[2] > 0) find_one(space, space->one);
  return OCTKEEP_OK;
}

static bool same_items(size_t count, size_t size, const void *a, const void *b) {
  return count == 0 || a == b || (a && b && memcmp(a, b, count * size) == 0);
}

static bool same_rows(const octkeep_constraints *a, const octkeep_constraints *b) {
  if (a->count != b->count) return false;
  return a->count == 0 ||
         (same_items(a->count, sizeof(int32_t), a->dofs, b->dofs) &&
          same_items(a->count + 1, sizeof(int64_t), a->starts, b->starts) &&
          same_items((size_t)a->starts[a->count], sizeof(int32_t), a->masters, b->masters) &&
          are_equal((size_t)a->starts[a->count], a->weights, b->weights));
}

bool space_is_alike(const Space *a, const Space *b) {
  const Numbering *mine = &a->numbering;
  const Numbering *other = &b->numbering;
  if (a == b) return true;
  if (a->continuous != b->continuous || mine->cell_count != other->cell_count ||
      space_length(a) != space_length(b) ||
      !same_items(mine->cell_count + 1, sizeof(size_t), mine->starts, other->starts))
    return false;
  return !a->continuous || (mine->identities.owned_count == other->identities.owned_count &&
                            same_items(space_start(a, mine->cell_count), sizeof(int32_t),
                                       mine->cell_dofs, other->cell_dofs) &&
                            same_rows(&mine->rows, &other->rows));
}

static void distribute(const Space *space, const double *offsets, bool sets_guessed,
                       double *vector) {
  const Stages *stages = &space->stages;
  octkeep_constraints rows = space->numbering.rows;
  rows.offsets = offsets;
  for (size_t stage = 0; stage < stages->count; ++stage) {
    for (size_t i = stages->starts[stage]; i < stages->starts[stage + 1]; ++i) {
      const size_t row = (size_t)stages->rows[i];
      if (sets_guessed || !is_guessed(space, row))
        vector[rows.dofs[row]] = row_value(&rows, row, vector);
    }
    if (stages->shared[stage]) halo_import(&space->halo, vector);
  }
}

void space_distribute_with(const Space *space, const double *offsets, double *vector) {
  distribute(space, offsets, true, vector);
}

void space_distribute(const Space *space, double *vector) {
  distribute(space, space->numbering.rows.offsets, false, vector);
}

void space_settle_guesses(const Space *space, Bounds bounds, double largest, double *vector) {
  const octkeep_constraints *rows = &space->numbering.rows;
  for (size_t row = space->numbering.first_guessed_row; is_guessed(space, row); ++row) {
    double *value = &vector[rows->dofs[row]];
    const double guess = rows->offsets ? rows->offsets[row] : 0;
    if (fabs(*value - guess) <= WALL_NOISE * largest) *value = guess;
    if (isfinite(*value)) *value = bounds_clamp(bounds, *value);
  }
}

void space_fill_with_one(const Space *space, double *vector) {
  for (size_t dof = 0; dof < space->numbering.count; ++dof)
    vector[dof] = space->one ? space->one[dof] : 1;
}

static void check_all_are_set(Ranks *ranks, const Space *space, const char *name,
                              const double *values) {
  /* Free DoFs first, since a constrained one would only inherit their fault. */
  for (int constrained = 0; constrained < 2; ++constrained)
    for (size_t dof = 0; dof < space->numbering.identities.owned_count; ++dof) {
      if (isfinite(values[dof]) || (space->roles[dof] != DOF_FREE) != constrained) continue;
      fail(ranks, OCTKEEP_ERROR_ARGUMENT,
           constrained ? "the constraint on local DoF %zu of field \"%s\" gives NaN or infinity. "
                         "Give finite weights and offsets."
                       : "local DoF %zu of field \"%s\" gets no value. Every free DoF must belong "
                         "to a cell on some rank.",
           dof, name);
      return;
    }
}

void space_complete(Ranks *ranks, const Space *space, const char *name, double *vector) {
  space_distribute(space, vector);
  if (first_not_finite(space->numbering.identities.owned_count, vector, 1) != SIZE_MAX)
    check_all_are_set(ranks, space, name, vector);
}

bool space_dips_below(SpaceVector field, size_t cell, double least, double *scratch) {
  const Space *space = field.space;
  const Element *element = space_element(space, cell);
  if (!space->continuous)
    return element_range(element, field.values + space_start(space, cell), EMPTY_RANGE, scratch)
               .lower < least;
  const int32_t *dofs = space_cell_dofs(space, cell);
  for (size_t i = 0; i < element->size; ++i)
    if (space->roles[dofs[i]] == DOF_FREE && field.values[dofs[i]] < least) return true;
  return false;
}

void space_write(const Space *space, const double *vector, double *values, size_t stride) {
  const Numbering *numbering = &space->numbering;
  const Basis *basis = space->basis;
  if (space->continuous) {
    for (size_t dof = 0; dof < numbering->stored_count; ++dof) values[dof * stride] = vector[dof];
    return;
  }
  const int32_t *dofs = numbering->cell_dofs;
  for (size_t i = 0; !basis && i < space_length(space); ++i)
    values[(dofs ? (size_t)dofs[i] : i) * stride] = vector[i];
  for (size_t i = 0; basis && i < numbering->cell_count * basis->host_size; vector += basis->size)
    for (size_t k = 0; k < basis->host_size; ++k, ++i)
      values[(dofs ? (size_t)dofs[i] : i) * stride] = vector[basis->modes[k]];
}
