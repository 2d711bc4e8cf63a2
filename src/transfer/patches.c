#include "transfer/patches.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

/* A piece's label is its rank times this, plus its index. A double holds that exactly. */
#define LABEL_BASE 0x1p31

/* Union-find over the slots. A root is the least slot of its set. */
static int32_t find_root(int32_t *parents, int32_t slot) {
  while (parents[slot] != slot) slot = parents[slot] = parents[parents[slot]];
  return slot;
}

static int32_t unite(int32_t *parents, int32_t a, int32_t b) {
  a = find_root(parents, a);
  b = find_root(parents, b);
  return parents[a > b ? a : b] = a < b ? a : b;
}

/* Joins `count` outer slots, and returns their root. */
static int32_t join(const System *system, int32_t *parents, const int32_t *slots, size_t count) {
  const int32_t sink = (int32_t)system->sink;
  int32_t root = sink;
  for (size_t i = 0; i < count; ++i) {
    const int32_t slot = slots[i] + (int32_t)system->inner;
    if (slot != sink) root = unite(parents, root == sink ? slot : root, slot);
  }
  return root;
}

static void join_blocks(const System *system, const BlockList *list, int32_t *parents) {
  const size_t outer_count = list->block->outer_count;
  const int32_t inner_count = (int32_t)(list->block->size - outer_count);
  for (size_t b = 0; b < list->count; ++b) {
    const int32_t root = join(system, parents, list->dofs + b * outer_count, outer_count);
    for (int32_t i = 1; i < inner_count; ++i) parents[list->inner[b] + i] = list->inner[b];
    if (inner_count > 0 && root != (int32_t)system->sink) unite(parents, root, list->inner[b]);
  }
}

static void join_coupled_slots(const System *system, int32_t *parents) {
  const size_t size = system->space->basis->size;
  for (size_t slot = 0; slot <= system->sink; ++slot) parents[slot] = (int32_t)slot;
  for (size_t i = 0; i < system->block_list_count; ++i)
    join_blocks(system, &system->block_lists[i], parents);
  for (size_t i = 0; i < system->cell_list_count; ++i)
    for (size_t cell = 0; cell < system->cell_lists[i].count; ++cell)
      join(system, parents, system->cell_lists[i].dofs + cell * size, size);
  for (size_t stage = 1; stage < system->space->stages.count; ++stage)
    for (size_t i = 0; i < system->constraints[stage].count; ++i) {
      const BundleList *list = &system->constraints[stage].lists[i];
      const size_t length = list->master_count + list->row_count;
      for (size_t b = 0; b < list->count; ++b)
        join(system, parents, list->indices + b * length, length);
    }
}

/* The sink becomes a last piece, which is not counted. */
static void find_pieces(const System *system, Patches *patches) {
  int32_t *pieces = patches->pieces;
  join_coupled_slots(system, pieces);
  int32_t count = 0;
  for (size_t slot = 0; slot <= system->sink; ++slot)
    pieces[slot] = (size_t)pieces[slot] == slot ? count++ : pieces[pieces[slot]];
  patches->count = (size_t)count - 1;
}

/* The labels of the pieces, and their copies at the outer slots that are shared between ranks. */
typedef struct {
  const int32_t *pieces; /* [outer slot] */
  double *of_pieces, *of_slots;
} Labels;

static void publish_labels(Labels labels, const int32_t *slots, size_t count) {
  for (size_t i = 0; i < count; ++i)
    labels.of_slots[slots[i]] = labels.of_pieces[labels.pieces[slots[i]]];
}

static bool adopt_labels(Labels labels, const int32_t *slots, size_t count) {
  bool changed = false;
  for (size_t i = 0; i < count; ++i) {
    double *label = &labels.of_pieces[labels.pieces[slots[i]]];
    changed |= labels.of_slots[slots[i]] < *label;
    *label = smaller(labels.of_slots[slots[i]], *label);
  }
  return changed;
}

/* Every piece of a patch ends with the least of their labels. */
static void spread_labels(const Ranks *ranks, const Halo *halo, size_t count, Labels labels) {
  for (size_t piece = 0; piece < count; ++piece)
    labels.of_pieces[piece] = ranks->rank * LABEL_BASE + (double)piece;
  labels.of_pieces[count] = INFINITY;
  for (bool changed = true; changed; changed = ranks_any(ranks, changed)) {
    publish_labels(labels, halo->shared, halo->shared_count);
    publish_labels(labels, halo->ghosts, halo->ghost_count);
    halo_export(halo, COMBINE_MIN, labels.of_slots);
    halo_import(halo, labels.of_slots);
    changed = adopt_labels(labels, halo->shared, halo->shared_count);
    changed |= adopt_labels(labels, halo->ghosts, halo->ghost_count);
  }
}

typedef struct {
  double label;
  int32_t piece;
} Labelled;

static int by_label(const void *a, const void *b) {
  const Labelled *left = a;
  const Labelled *right = b;
  if (left->label == right->label) return left->piece - right->piece;
  return left->label < right->label ? -1 : 1;
}

static octkeep_status link_to_homes(Patches *patches, const double *labels) {
  Pool *pool = patches->pool;
  patches->senders = TAKE(pool, int32_t, patches->count);
  Labelled *order = TAKE(pool, Labelled, patches->count);
  for (size_t i = 0; order && i < patches->count; ++i) order[i] = (Labelled){labels[i], (int32_t)i};
  if (order) qsort(order, patches->count, sizeof(Labelled), by_label);
  for (size_t i = 0; order && i < patches->count; ++i) {
    Word *word = messages_add(pool, &patches->to_homes, (int)(order[i].label / LABEL_BASE), 1);
    if (word) word->integer = (int64_t)fmod(order[i].label, LABEL_BASE);
    patches->senders[i] = order[i].piece;
  }
  TRY(messages_deliver(pool, &patches->to_homes, &patches->at_homes));
  patches->homes = TAKE(pool, int32_t, patches->at_homes.word_count);
  for (size_t i = 0; patches->homes && i < patches->at_homes.word_count; ++i)
    patches->homes[i] = (int32_t)patches->at_homes.words[i].integer;
  return agree(pool_ranks(pool));
}

octkeep_status patches_sum(const Patches *patches, double *values) {
  if (!patches->pieces) {
    values[0] = ranks_total(pool_ranks(patches->pool), values[0]);
    return OCTKEEP_OK;
  }
  const Messages *to_homes = &patches->to_homes;
  const Messages *at_homes = &patches->at_homes;
  for (size_t i = 0; i < patches->count; ++i) to_homes->words[i].real = values[patches->senders[i]];
  TRY(messages_move(patches->pool, to_homes, at_homes));
  memset(values, 0, patches->count * sizeof(double));
  for (size_t i = 0; i < at_homes->word_count; ++i)
    values[patches->homes[i]] += at_homes->words[i].real;
  for (size_t i = 0; i < at_homes->word_count; ++i)
    at_homes->words[i].real = values[patches->homes[i]];
  TRY(messages_move(patches->pool, at_homes, to_homes));
  for (size_t i = 0; i < patches->count; ++i) values[patches->senders[i]] = to_homes->words[i].real;
  return OCTKEEP_OK;
}

static size_t piece_of_cell(const System *system, const Patches *patches, size_t cell) {
  const size_t size = system->space->basis->size;
  const int32_t *dofs = system->space->numbering.cell_dofs + cell * size;
  size_t slot = system->sink;
  for (size_t i = 0; i < size && slot == system->sink; ++i) slot = (size_t)system->slots[dofs[i]];
  return (size_t)patches->pieces[slot];
}

static double mass_at(const Job *job, const System *system, size_t row) {
  return fabs(system->moments[0][row] * job->values[system->row_dofs[row]]);
}

/* The cells outside all patches have gaps of round-off. Should those add up to more, the patches
 * share it by their masses. */
static void share_leftover(const Job *job, const System *system, Patches *patches) {
  double assigned = 0;
  for (size_t piece = 0; piece < patches->count; ++piece) assigned += patches->gaps[piece];
  const double leftover = job->ledger.gaps[0] - ranks_total(job->ranks, assigned);
  if (fabs(leftover) <= 4 * DBL_EPSILON * job->ledger.changed[0]) return;
  double total = 0;
  for (size_t row = 0; row < system->rows; ++row) total += mass_at(job, system, row);
  total = ranks_total(job->ranks, total);
  for (size_t row = 0; total > 0 && row < system->rows; ++row)
    patches->gaps[patches->pieces[row]] += leftover * (mass_at(job, system, row) / total);
}

octkeep_status patches_find(Job *job, const System *system, const Defect *defect,
                            Patches *patches) {
  const bool local = job->field->scheme == OCTKEEP_SCHEME_LOCAL;
  *patches = (Patches){.pool = job->pool, .count = 1};
  if (!local) {
    patches->gaps = job->ledger.gaps;
    return OCTKEEP_OK;
  }
  patches->pieces = TAKE(job->pool, int32_t, system->sink + 1);
  if (patches->pieces) find_pieces(system, patches);
  patches->gaps = TAKE_ZEROED(job->pool, double, patches->count + 1);
  double *labels = TAKE(job->pool, double, patches->count + 1);
  double *of_slots = TAKE(job->pool, double, system_outer_count(system));
  if (agree(job->ranks) != OCTKEEP_OK || !patches->pieces) return job->ranks->status;
  spread_labels(job->ranks, &system->halo, patches->count,
                (Labels){patches->pieces + system->inner, labels, of_slots});
  pool_drop(job->pool, of_slots);
  TRY(link_to_homes(patches, labels));
  for (size_t cell = 0; cell < job->lineage->cells.count; ++cell)
    if (defect->gaps[cell] != 0)
      patches->gaps[piece_of_cell(system, patches, cell)] += defect->gaps[cell];
  share_leftover(job, system, patches);
  return patches_sum(patches, patches->gaps);
}
