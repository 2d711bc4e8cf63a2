/* The region's constraints in the kernel's form. The nodes of a hanging face have the same masters,
 * and most faces give theirs the same weights. So rows are put in bundles, and bundles in lists. */
#include <string.h>

#include "core/hash.h"
#include "mass/layout.h"

#define MAX_BUNDLE_ROWS 1024

/* The weights of a bundle: those of a shorter one, and then of one more row. Number 0 has none. */
typedef struct {
  uint32_t shorter;
  int32_t row;
  uint32_t row_count;
  uint32_t longer;       /* the one that was last asked for */
  uint32_t bundle_count; /* of those that end with just these weights */
  int32_t *next_indices; /* in their list */
} Weights;

/* A row, at its place in the stage. A bundle is known by its first. */
typedef struct {
  uint32_t next, last;
  uint32_t weights; /* 0 unless it is the first of a bundle */
} Link;

/* Both tables use open addressing, and hold 0 where they are empty. */
typedef struct {
  MassOperator *op;
  Pool *temporary;
  const octkeep_constraints *rows;
  const int32_t *listed; /* the stage's rows */
  size_t count, bucket_count;
  Link *links;
  uint32_t *bundle_table; /* 1 + a link, by its masters */
  uint32_t latest;        /* the same, of the row before */
  Weights *weights;
  uint32_t *weights_table;
  uint32_t weights_count;
} Bundler;

static size_t row_length(const octkeep_constraints *rows, int32_t row) {
  return (size_t)(rows->starts[row + 1] - rows->starts[row]);
}

static bool have_same_masters(const octkeep_constraints *rows, int32_t a, int32_t b) {
  const size_t length = row_length(rows, a);
  return length == row_length(rows, b) &&
         memcmp(rows->masters + rows->starts[a], rows->masters + rows->starts[b],
                length * sizeof(int32_t)) == 0;
}

static bool extends(const Bundler *bundler, uint32_t candidate, uint32_t shorter, int32_t row) {
  const octkeep_constraints *rows = bundler->rows;
  const Weights *known = &bundler->weights[candidate];
  const size_t length = row_length(rows, row);
  return known->shorter == shorter && length == row_length(rows, known->row) &&
         are_equal(length, rows->weights + rows->starts[row],
                   rows->weights + rows->starts[known->row]);
}

/* Returns 0 on failure. */
static uint32_t extend_weights(Bundler *bundler, uint32_t shorter, int32_t row) {
  const uint32_t guess = bundler->weights[shorter].longer;
  if (guess && extends(bundler, guess, shorter, row)) return guess;
  uint64_t hash = shorter;
  for (int64_t j = bundler->rows->starts[row]; j < bundler->rows->starts[row + 1]; ++j)
    hash = hash_add(hash, bundler->rows->weights[j]);
  size_t at = hash_bucket(hash, bundler->bucket_count);
  uint32_t *table = bundler->weights_table;
  while (table[at] && !extends(bundler, table[at], shorter, row))
    at = (at + 1) & (bundler->bucket_count - 1);
  if (!table[at]) {
    bundler->weights = pool_reserve(bundler->temporary, bundler->weights,
                                    bundler->weights_count + 1, sizeof(Weights));
    if (failed(pool_ranks(bundler->temporary))) return 0;
    table[at] = bundler->weights_count++;
    bundler->weights[table[at]] =
        (Weights){.shorter = shorter, .row = row, bundler->weights[shorter].row_count + 1};
  }
  return bundler->weights[shorter].longer = table[at];
}

/* Returns the link of the first row in the bundle that link k belongs to, which may be k. */
static uint32_t find_bundle(Bundler *bundler, uint32_t k) {
  const octkeep_constraints *rows = bundler->rows;
  const int32_t row = bundler->listed[k];
  const size_t length = row_length(rows, row);
  const Basis *basis = bundler->op->space->basis;
  if ((basis && basis->n == 2) || length < 3 || length > MAX_BUNDLE_MASTERS) return k;
  uint32_t *entry = &bundler->latest;
  if (!*entry || !have_same_masters(rows, row, bundler->listed[*entry - 1]) ||
      bundler->weights[bundler->links[*entry - 1].weights].row_count == MAX_BUNDLE_ROWS) {
    uint64_t hash = 0;
    for (int64_t j = rows->starts[row]; j < rows->starts[row + 1]; ++j)
      hash = 1000003 * hash + (uint64_t)rows->masters[j];
    size_t at = hash_bucket(hash, bundler->bucket_count);
    uint32_t *table = bundler->bundle_table;
    while (table[at] && !have_same_masters(rows, row, bundler->listed[table[at] - 1]))
      at = (at + 1) & (bundler->bucket_count - 1);
    if (!table[at] ||
        bundler->weights[bundler->links[table[at] - 1].weights].row_count == MAX_BUNDLE_ROWS)
      table[at] = k + 1;
    *entry = table[at];
  }
  return *entry - 1;
}

static bool link_rows(Bundler *bundler) {
  const MassOperator *op = bundler->op;
  for (uint32_t k = 0; k < bundler->count; ++k) {
    const int32_t row = bundler->listed[k];
    bundler->links[k] = (Link){.last = k};
    if ((size_t)op->slots[bundler->rows->dofs[row]] == op->sink) continue;
    Link *first = &bundler->links[find_bundle(bundler, k)];
    const uint32_t longer = extend_weights(bundler, first->weights, row);
    if (!longer) return false;
    --bundler->weights[first->weights].bundle_count;
    ++bundler->weights[longer].bundle_count;
    bundler->links[first->last].next = k;
    first->last = k;
    first->weights = longer;
  }
  return true;
}

static bool create_lists(Bundler *bundler, Bundles *bundles) {
  const octkeep_constraints *rows = bundler->rows;
  MassOperator *op = bundler->op;
  Weights *const end = bundler->weights + bundler->weights_count;
  size_t weight_count = 0;
  size_t index_count = 0;
  for (const Weights *set = bundler->weights + 1; set < end; ++set) {
    if (set->bundle_count == 0) continue;
    ++bundles->count;
    weight_count += set->row_count * row_length(rows, set->row);
    index_count += set->bundle_count * (set->row_count + row_length(rows, set->row));
  }
  BundleList *list = TAKE(&op->pool, BundleList, bundles->count);
  double *weights = TAKE(&op->pool, double, weight_count);
  int32_t *indices = TAKE(&op->pool, int32_t, index_count);
  if (!indices) return false;
  bundles->lists = list;
  for (Weights *set = bundler->weights + 1; set < end; ++set) {
    if (set->bundle_count == 0) continue;
    const size_t length = row_length(rows, set->row);
    *list = (BundleList){set->bundle_count, length, set->row_count, weights, indices};
    op->scratch_items = size_max(op->scratch_items, bundles_scratch_items(list++));
    for (const Weights *part = set; part->row_count; part = &bundler->weights[part->shorter])
      memcpy(weights + (part->row_count - 1) * length, rows->weights + rows->starts[part->row],
             length * sizeof(double));
    set->next_indices = indices;
    weights += set->row_count * length;
    indices += set->bundle_count * (set->row_count + length);
  }
  return true;
}

static void write_indices(const Bundler *bundler) {
  const octkeep_constraints *rows = bundler->rows;
  const int32_t *slots = bundler->op->slots;
  const int32_t inner = (int32_t)bundler->op->inner;
  for (uint32_t k = 0; k < bundler->count; ++k) {
    if (!bundler->links[k].weights) continue;
    Weights *set = &bundler->weights[bundler->links[k].weights];
    int32_t *restrict index = set->next_indices;
    const int32_t row = bundler->listed[k];
    for (int64_t j = rows->starts[row]; j < rows->starts[row + 1]; ++j)
      *index++ = slots[rows->masters[j]] - inner;
    for (uint32_t left = set->row_count, at = k; left > 0; --left, at = bundler->links[at].next)
      *index++ = slots[rows->dofs[bundler->listed[at]]] - inner;
    set->next_indices = index;
  }
}

void constraints_lay_out(MassOperator *op) {
  const Stages *stages = &op->space->stages;
  for (size_t stage = 1; stage < stages->count; ++stage) {
    Pool temporary = pool_beside(&op->pool);
    Bundler bundler = {.op = op,
                       .temporary = &temporary,
                       .rows = &op->space->numbering.rows,
                       .listed = stages->rows + stages->starts[stage],
                       .count = stages->starts[stage + 1] - stages->starts[stage],
                       .bucket_count = 1,
                       .weights_count = 1};
    while (2 * bundler.bucket_count <= 3 * bundler.count) bundler.bucket_count *= 2;
    bundler.links = TAKE(&temporary, Link, bundler.count);
    bundler.bundle_table = TAKE_ZEROED(&temporary, uint32_t, bundler.bucket_count);
    bundler.weights_table = TAKE_ZEROED(&temporary, uint32_t, bundler.bucket_count);
    bundler.weights = TAKE_ZEROED(&temporary, Weights, 16);
    if (bundler.weights && link_rows(&bundler) && create_lists(&bundler, &op->constraints[stage]))
      write_indices(&bundler);
    pool_empty(&temporary);
  }
}
