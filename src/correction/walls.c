#include "correction/walls.h"

/* The ranges reach twice as many cells, which is across a cell that is split six times over. */
#define MAX_SWEEPS 32

/* The ranges of h, of the new wall values and of the old ones. Each is its lower end and its
 * negated upper end, so that a minimum unites them. */
enum { OF_CHANGE = 0, OF_NEW = 2, OF_OLD = 4, ENDS = 6 };

static bool is_noise(WallField field, double change, double value) {
  return fabs(change) <= WALL_NOISE * larger(field.largest, fabs(value));
}

static bool varies_in_cell(WallField field, size_t cell) {
  const Element *element = space_element(field.space, cell);
  const int32_t *dofs = space_cell_dofs(field.space, cell);
  double level = NAN;
  bool varies = false;
  for (size_t i = 0; i < element->size; ++i) {
    if (field.space->roles[dofs[i]] != DOF_FIXED) continue;
    const double value = field.after[dofs[i]];
    if (isnan(level) && element->one[i] != 0) level = value / element->one[i];
    varies |=
        !is_noise(field, element->one[i] != 0 ? value - level * element->one[i] : value, value);
  }
  return varies;
}

octkeep_status walls_survey(Ranks *ranks, WallField field, Walls *walls, bool *differ) {
  const Space *space = field.space;
  double anywhere[2] = {0, 0};
  Bounds range = EMPTY_RANGE;
  for (size_t dof = 0; !failed(ranks) && dof < space->numbering.count; ++dof) {
    if (space->roles[dof] != DOF_FIXED) continue;
    range = bounds_widen(range, field.after[dof]);
    if (dof < space->numbering.identities.owned_count &&
        !is_noise(field, field.after[dof] - field.before[dof], field.after[dof]))
      anywhere[0] = 1;
  }
  for (size_t cell = 0;
       range.lower < range.upper && anywhere[1] == 0 && cell < space->numbering.cell_count; ++cell)
    anywhere[1] = varies_in_cell(field, cell);
  TRY(agree_and_max(ranks, anywhere, 2));
  *differ = anywhere[0] > 0;
  walls->vary = anywhere[1] > 0;
  return OCTKEEP_OK;
}

typedef struct {
  WallField field;
  Ranks *ranks;
  uint8_t *is_witness;
  uint8_t *is_passive; /* [DoF]: it takes no range from its cells */
  double *one;         /* [DoF] */
  double *ends[ENDS];  /* [DoF]; infinite where no witness has reached yet */
  size_t cell_count;
  uint32_t *cells; /* that have a DoF which is not */
  double *of_cells;
  double *changes; /* [row], h */
  Bounds all;      /* of h at the witnesses of all ranks */
} Search;

/* The share of a row's value that comes from walls: all for a fixed DoF, and for a resolved hanging
 * node the weights of the fixed masters that have become its offset. */
static double wall_share(const Search *search, size_t row) {
  octkeep_constraints rows = search->field.space->numbering.rows;
  rows.offsets = NULL;
  const double share = search->one[rows.dofs[row]] - row_value(&rows, row, search->one);
  return fabs(share) > WALL_NOISE ? share : 0;
}

static bool is_open(const Search *search, size_t row) {
  const Space *space = search->field.space;
  const int32_t dof = space->numbering.rows.dofs[row];
  return !search->is_witness[dof] && !(space->ties[dof] & TIE_GUESSED) &&
         wall_share(search, row) != 0;
}

static bool has_all(const Space *space, size_t cell, const uint8_t *flags) {
  const int32_t *dofs = space_cell_dofs(space, cell);
  bool all = true;
  for (size_t i = 0; i < space_element(space, cell)->size; ++i) all &= flags[dofs[i]];
  return all;
}

/* Collective. Gives all ranks the least of their flags. */
static void unite_flags(const Space *space, uint8_t *flags) {
  halo_export_least_bytes(&space->halo, flags);
  halo_import_bytes(&space->halo, flags);
}

/* Collective. Clears `is_plain` at resolved hanging nodes, and at periodic pairs with a new node.
 */
static void find_suspects(const Search *search, uint8_t *is_plain) {
  const Space *space = search->field.space;
  const octkeep_constraints *rows = &space->numbering.rows;
  for (size_t i = space->stages.starts[1]; i < space->stages.starts[space->stages.count]; ++i) {
    const int32_t row = space->stages.rows[i];
    const int32_t dof = rows->dofs[row];
    const int64_t first = rows->starts[row];
    const bool is_image = rows->starts[row + 1] == first + 1 && fabs(rows->weights[first]) == 1;
    if (!is_image && wall_share(search, (size_t)row) != 0) is_plain[dof] = 0;
    if (is_image && search->is_witness[dof] != search->is_witness[rows->masters[first]])
      is_plain[dof] = is_plain[rows->masters[first]] = 0;
  }
  unite_flags(space, is_plain);
}

/* Collective. In 3D a node can hang on a wall. It looks fixed if the host has resolved its
 * constraints, and it looks old if it hung across a periodic face. Either way all its cells lie at
 * that face, and have a suspect. `flags` starts as all 1, for twice the DoFs. */
static void doubt_hanging(const Search *search, uint8_t *flags) {
  const Space *space = search->field.space;
  uint8_t *is_plain = flags;
  uint8_t *may_hang = flags + space->numbering.count;
  unite_flags(space, search->is_witness);
  if (space->dim == 3) find_suspects(search, is_plain);
  for (size_t cell = 0; cell < space->numbering.cell_count; ++cell) {
    const int32_t *dofs = space_cell_dofs(space, cell);
    const bool all_plain = has_all(space, cell, is_plain);
    for (size_t i = 0; all_plain && i < space_element(space, cell)->size; ++i)
      may_hang[dofs[i]] = 0;
  }
  unite_flags(space, may_hang);
  for (size_t dof = 0; dof < space->numbering.count; ++dof)
    search->is_witness[dof] &= !may_hang[dof] && space->roles[dof] == DOF_FIXED;
}

/* Collective. */
static void read_witnesses(Search *search) {
  const WallField field = search->field;
  const Space *space = field.space;
  double extremes[3] = {-INFINITY, -INFINITY, 0};
  for (size_t k = 0; k < ENDS; ++k)
    for (size_t dof = 0; dof < space->numbering.count; ++dof) search->ends[k][dof] = INFINITY;
  for (size_t i = 0; i < space->stages.starts[1]; ++i) {
    const int32_t row = space->stages.rows[i];
    const int32_t dof = space->numbering.rows.dofs[row];
    const double now = field.after[dof];
    /* A higher mode is also fixed at zero where a neighbour's degree is lower. */
    if (!search->is_witness[dof] || (search->one[dof] == 0 && now == 0)) continue;
    const double change =
        is_noise(field, now - field.before[dof], now) ? 0 : now - field.before[dof];
    search->changes[row] = change;
    extremes[2] = larger(fabs(change), extremes[2]);
    if (search->one[dof] == 0) continue;
    const double values[3] = {change, now, now - change};
    for (size_t k = 0; k < ENDS; ++k)
      search->ends[k][dof] = (k % 2 ? -1 : 1) * values[k / 2] / search->one[dof];
    for (size_t k = 0; k < 2; ++k) extremes[k] = larger(-search->ends[k][dof], extremes[k]);
  }
  ranks_max(search->ranks, extremes, 3);
  search->all = extremes[2] > 0 ? (Bounds){-extremes[0], extremes[1]} : EMPTY_RANGE;
}

/* Collective. Ranges travel along the DoFs that are constrained or masters, up to the next witness.
 */
static void list_cells(Search *search) {
  const Space *space = search->field.space;
  for (size_t dof = 0; dof < space->numbering.count; ++dof)
    search->is_passive[dof] = search->is_witness[dof] ||
                              (space->roles[dof] == DOF_FREE && !(space->ties[dof] & TIE_MASTER));
  unite_flags(space, search->is_passive);
  for (size_t cell = 0; cell < space->numbering.cell_count; ++cell)
    if (!has_all(space, cell, search->is_passive))
      search->cells[search->cell_count++] = (uint32_t)cell;
}

/* Collective. Each DoF that is not passive takes the least end in its cells. */
static void sweep(const Search *search, double *ends) {
  const Space *space = search->field.space;
  halo_import(&space->halo, ends);
  for (int writes = 0; writes < 2; ++writes)
    for (size_t k = 0; k < search->cell_count; ++k) {
      const int32_t *dofs = space_cell_dofs(space, search->cells[k]);
      double *least = &search->of_cells[k];
      if (!writes) *least = INFINITY;
      for (size_t i = 0; i < space_element(space, search->cells[k])->size; ++i) {
        if (!writes) *least = smaller(ends[dofs[i]], *least);
        if (writes && !search->is_passive[dofs[i]]) ends[dofs[i]] = smaller(*least, ends[dofs[i]]);
      }
    }
  halo_export(&space->halo, COMBINE_MIN, ends);
}

/* Collective. */
static double count_unreached(const Search *search) {
  const Space *space = search->field.space;
  double count = 0;
  for (size_t i = 0; i < space->stages.starts[space->stages.count]; ++i) {
    const size_t row = (size_t)space->stages.rows[i];
    count += isinf(search->ends[0][space->numbering.rows.dofs[row]]) && is_open(search, row);
  }
  return ranks_total(search->ranks, count);
}

/* Collective. After n sweeps each node has heard from the nearest corner of its old cell, and after
 * n more from all. */
static void spread_ranges(const Search *search) {
  size_t sweeps = 0;
  for (double open = count_unreached(search), was = INFINITY;
       open > 0 && open < was && sweeps < MAX_SWEEPS; ++sweeps) {
    for (size_t k = 0; k < ENDS; ++k) sweep(search, search->ends[k]);
    was = open;
    open = count_unreached(search);
  }
  for (size_t k = 0; k < ENDS * sweeps; ++k) sweep(search, search->ends[k % ENDS]);
}

static Bounds range_at(const Search *search, size_t which, int32_t dof) {
  return (Bounds){search->ends[which][dof], -search->ends[which + 1][dof]};
}

static double width_of(Bounds range) { return range.upper - range.lower; }
static double middle_of(Bounds range) { return range.lower / 2 + range.upper / 2; }

/* h where the wall has this value, if h = a + slope * value nearby. The old values have the slope
 * less 1, which settles its sign. */
static double change_at_value(const Search *search, int32_t dof, double value) {
  const Bounds change = range_at(search, OF_CHANGE, dof);
  const Bounds now = range_at(search, OF_NEW, dof);
  const double own = width_of(change) / width_of(now);
  const double old = width_of(range_at(search, OF_OLD, dof)) / width_of(now);
  return middle_of(change) + (1 + own * own - old * old) / 2 * (value - middle_of(now));
}

/* The row's own change is the best guess, with two exceptions. A node that has just begun to hang
 * has moved for that reason too, and a host's own transfer may have the new wall in it already. */
static double estimate_change(const Search *search, size_t row) {
  const double share = wall_share(search, row);
  const WallField field = search->field;
  const octkeep_constraints *rows = &field.space->numbering.rows;
  const int32_t dof = rows->dofs[row];
  const bool is_fixed = field.space->roles[dof] == DOF_FIXED;
  const Bounds range = range_at(search, OF_CHANGE, dof);
  const Bounds now = range_at(search, OF_NEW, dof);
  const double value = rows->offsets ? rows->offsets[row] / share : 0;
  double change = (row_value(rows, row, field.before) - field.before[dof]) / share;
  if (!isfinite(change)) change = 0;
  if (range.lower > range.upper) return is_fixed ? share * bounds_clamp(search->all, change) : 0;
  /* A row whose offset is no value of this wall is some other tie, and may have no part in it. */
  if (!is_fixed && !is_noise(field, larger(fabs(value - middle_of(now)) - width_of(now), 0), value))
    return share * bounds_clamp(bounds_widen(range, 0), change);
  if ((!is_fixed || is_noise(field, change, value)) && !is_noise(field, width_of(now), value))
    change = change_at_value(search, dof, value);
  return share * bounds_clamp(range, change);
}

static octkeep_status find_change(Pool *pool, Pool *temporary, Search *search, Walls *walls) {
  const Space *space = search->field.space;
  const size_t count = space->numbering.count;
  uint8_t *flags = pool_take_filled(temporary, count, 2, 1);
  search->is_passive = TAKE(temporary, uint8_t, count);
  search->one = TAKE(temporary, double, count);
  for (size_t k = 0; k < ENDS; ++k) search->ends[k] = TAKE(temporary, double, count);
  search->cells = TAKE(temporary, uint32_t, space->numbering.cell_count);
  search->of_cells = TAKE(temporary, double, space->numbering.cell_count);
  search->changes = TAKE_ZEROED(temporary, double, space->numbering.rows.count);
  TRY(agree(search->ranks));
  space_fill_with_one(space, search->one);

  doubt_hanging(search, flags);
  read_witnesses(search);
  if (search->all.lower > search->all.upper) return OCTKEEP_OK;
  list_cells(search);
  spread_ranges(search);
  halo_import(&space->halo, search->field.before);
  for (size_t i = 0; i < space->stages.starts[space->stages.count]; ++i) {
    const size_t row = (size_t)space->stages.rows[i];
    if (is_open(search, row)) search->changes[row] = estimate_change(search, row);
  }
  walls->lifting = TAKE_ZEROED(pool, double, count);
  TRY(agree(search->ranks));
  space_distribute_with(space, search->changes, walls->lifting);
  return OCTKEEP_OK;
}

octkeep_status walls_find_change(Pool *pool, WallField field, uint8_t *is_witness, Walls *walls) {
  Pool temporary = pool_beside(pool);
  Search search = {field, pool_ranks(pool), .cell_count = 0};
  search.is_witness = is_witness;
  const octkeep_status status = find_change(pool, &temporary, &search, walls);
  pool_empty(&temporary);
  return status;
}
