#include "correction/patches.h"

#include <float.h>
#include <stdlib.h>

#include "mass/components.h"

/* A part's label is its rank times this, plus its index. A double holds that exactly. */
#define LABEL_BASE 0x1p31

/* The labels of the parts, and their copies at the outer slots that are shared between ranks. */
typedef struct {
  const int32_t *parts; /* [outer slot] */
  double *of_parts, *of_slots;
} Labels;

static void publish_labels(Labels labels, const int32_t *slots, size_t count) {
  for (size_t i = 0; i < count; ++i)
    labels.of_slots[slots[i]] = labels.of_parts[labels.parts[slots[i]]];
}

static bool adopt_labels(Labels labels, const int32_t *slots, size_t count) {
  bool changed = false;
  for (size_t i = 0; i < count; ++i) {
    double *label = &labels.of_parts[labels.parts[slots[i]]];
    changed |= labels.of_slots[slots[i]] < *label;
    *label = smaller(labels.of_slots[slots[i]], *label);
  }
  return changed;
}

/* Every part of a patch ends with the least of their labels. */
static void spread_labels(const Ranks *ranks, const Halo *halo, size_t count, Labels labels) {
  for (size_t part = 0; part < count; ++part)
    labels.of_parts[part] = ranks->rank * LABEL_BASE + (double)part;
  labels.of_parts[count] = INFINITY;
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
  int32_t part;
} Labelled;

static int by_label(const void *a, const void *b) {
  const Labelled *left = a;
  const Labelled *right = b;
  if (left->label == right->label) return left->part - right->part;
  return left->label < right->label ? -1 : 1;
}

static octkeep_status link_to_roots(Patches *patches, const double *labels) {
  Pool *pool = patches->pool;
  patches->senders = TAKE(pool, int32_t, patches->count);
  Labelled *order = TAKE(pool, Labelled, patches->count);
  for (size_t i = 0; order && i < patches->count; ++i) order[i] = (Labelled){labels[i], (int32_t)i};
  if (order) qsort(order, patches->count, sizeof(Labelled), by_label);
  for (size_t i = 0; order && i < patches->count; ++i) {
    Word *word = messages_add(pool, &patches->to_roots, (int)(order[i].label / LABEL_BASE), 1);
    if (word) word->integer = (int64_t)fmod(order[i].label, LABEL_BASE);
    patches->senders[i] = order[i].part;
  }
  messages_deliver(pool, &patches->to_roots, &patches->at_roots);
  patches->roots = TAKE(pool, int32_t, patches->at_roots.word_count);
  for (size_t i = 0; patches->roots && i < patches->at_roots.word_count; ++i)
    patches->roots[i] = (int32_t)patches->at_roots.words[i].integer;
  return agree(pool_ranks(pool));
}

/* The parts' values lie `stride` apart. */
static void sum_at_roots(const Patches *patches, size_t stride, double *values) {
  const Messages *to_roots = &patches->to_roots;
  const Messages *at_roots = &patches->at_roots;
  for (size_t i = 0; i < patches->count; ++i)
    to_roots->words[i].real = values[(size_t)patches->senders[i] * stride];
  messages_move(pool_ranks(patches->pool), to_roots, at_roots);
  for (size_t part = 0; part < patches->count; ++part) values[part * stride] = 0;
  for (size_t i = 0; i < at_roots->word_count; ++i)
    values[(size_t)patches->roots[i] * stride] += at_roots->words[i].real;
  for (size_t i = 0; i < at_roots->word_count; ++i)
    at_roots->words[i].real = values[(size_t)patches->roots[i] * stride];
  messages_move(pool_ranks(patches->pool), at_roots, to_roots);
  for (size_t i = 0; i < patches->count; ++i)
    values[(size_t)patches->senders[i] * stride] = to_roots->words[i].real;
}

void patches_sum(const Patches *patches, size_t width, double *values) {
  if (!patches->parts) ranks_totals(pool_ranks(patches->pool), values, width);
  for (size_t k = 0; patches->parts && k < width; ++k) sum_at_roots(patches, width, values + k);
}

bool patches_is_root(const Patches *patches, size_t part) {
  return !patches->parts ||
         patches->labels[part] == pool_ranks(patches->pool)->rank * LABEL_BASE + (double)part;
}

size_t part_of_cell(const MassOperator *op, const Patches *patches, size_t cell) {
  if (!patches->parts) return 0;
  const size_t size = space_element(op->space, cell)->size;
  const int32_t *dofs = space_cell_dofs(op->space, cell);
  size_t slot = op->sink;
  for (size_t i = 0; i < size && slot == op->sink; ++i) slot = (size_t)op->slots[dofs[i]];
  return (size_t)patches->parts[slot];
}

static double mass_at(const MassOperator *op, const double *injected, size_t row) {
  return fabs(op->moments[0][row] * injected[op->row_dofs[row]]);
}

/* The cells outside all patches have gaps of round-off. Should those add up to more, the patches
 * share it by their masses. */
static void share_leftover(const MassOperator *op, const Balance *balance, const double *injected,
                           const Patches *patches, double *gaps) {
  const Ranks *ranks = pool_ranks(patches->pool);
  double assigned = 0;
  for (size_t part = 0; part < patches->count; ++part) assigned += gaps[part];
  const double leftover = balance->gaps[0] - ranks_total(ranks, assigned);
  if (fabs(leftover) <= 4 * DBL_EPSILON * balance->changed[0]) return;
  double total = 0;
  for (size_t row = 0; row < op->rows; ++row) total += mass_at(op, injected, row);
  total = ranks_total(ranks, total);
  for (size_t row = 0; total > 0 && row < op->rows; ++row)
    gaps[patches->parts[row]] += leftover * (mass_at(op, injected, row) / total);
}

octkeep_status patches_find(Pool *pool, const MassOperator *op, const Defect *defect,
                            const double *injected, Patches *patches) {
  Ranks *ranks = pool_ranks(pool);
  *patches = (Patches){.pool = pool, .count = 1, .gaps = defect->balance.gaps};
  if (!defect->gaps) return OCTKEEP_OK;
  patches->parts = TAKE(pool, int32_t, op->sink + 1);
  if (patches->parts) patches->count = operator_find_components(op, patches->parts);
  double *gaps = TAKE_ZEROED(pool, double, patches->count + 1);
  double *labels = TAKE(pool, double, patches->count + 1);
  double *of_slots = TAKE(pool, double, operator_outer_count(op));
  if (agree(ranks) != OCTKEEP_OK || !patches->parts) return ranks->status;
  spread_labels(ranks, &op->halo, patches->count,
                (Labels){patches->parts + op->inner, labels, of_slots});
  pool_drop(pool, of_slots);
  patches->labels = labels;
  TRY(link_to_roots(patches, labels));
  for (size_t cell = 0; cell < op->space->numbering.cell_count; ++cell)
    if (defect->gaps[cell] != 0) gaps[part_of_cell(op, patches, cell)] += defect->gaps[cell];
  share_leftover(op, &defect->balance, injected, patches, gaps);
  patches->gaps = gaps;
  patches_sum(patches, 1, gaps);
  return OCTKEEP_OK;
}
