/* The region's constraints in the kernel's form. The weights stay in the host's array. */
#include <string.h>

#include "core/hash.h"
#include "transfer/system.h"

/* Bundles are sorted by their number of masters, up to this many. */
#define CLASSES 32

/* Weights that have been met, by hash. */
#define KNOWN_WEIGHTS 8192

/* The next bundle and index of each class. */
typedef struct {
  size_t bundles[CLASSES], indices[CLASSES];
} Cursors;

/* The nodes of a hanging face come in runs that have the same masters. */
static bool continues_bundle(const octkeep_constraints *rows, int32_t previous, int32_t row) {
  const int64_t count = rows->starts[row + 1] - rows->starts[row];
  return count >= MIN_BUNDLE_MASTERS && count <= MAX_BUNDLE_MASTERS && row == previous + 1 &&
         count == rows->starts[row] - rows->starts[previous] &&
         memcmp(rows->masters + rows->starts[previous], rows->masters + rows->starts[row],
                (size_t)count * sizeof(int32_t)) == 0;
}

/* Advances the cursors over a stage, and writes it if there is somewhere to. */
static void list_bundles(const System *system, size_t stage, Cursors *cursors, RowBundle *bundles,
                         int32_t *indices) {
  const Stages *stages = &system->space->stages;
  const octkeep_constraints *rows = &system->space->numbering.rows;
  int32_t previous = -2;
  for (size_t i = stages->starts[stage]; i < stages->starts[stage + 1]; ++i) {
    const int32_t row = stages->rows[i];
    const int32_t slot = system->slots[rows->dofs[row]];
    if ((size_t)slot == system->sink) continue;
    const int64_t first = rows->starts[row];
    const int32_t length = (int32_t)(rows->starts[row + 1] - first);
    size_t *bundle = &cursors->bundles[length < CLASSES ? length : 0];
    size_t *index = &cursors->indices[length < CLASSES ? length : 0];
    if (!continues_bundle(rows, previous, row)) {
      if (bundles) bundles[*bundle] = (RowBundle){rows->weights + first, 0, length};
      for (int32_t j = 0; bundles && j < length; ++j)
        indices[*index + (size_t)j] = system->slots[rows->masters[first + j]];
      *index += (size_t)length;
      ++*bundle;
    }
    if (bundles) {
      indices[*index] = slot;
      ++bundles[*bundle - 1].row_count;
    }
    ++*index;
    previous = row;
  }
}

/* Turns counts into starts, and returns their sum. */
static size_t accumulate(size_t counts[CLASSES]) {
  size_t total = 0;
  for (size_t c = 0; c < CLASSES; ++c) {
    total += counts[c];
    counts[c] = total - counts[c];
  }
  return total;
}

/* Hanging nodes have few distinct sets of weights. Pointing equal sets at one copy keeps them in
 * the cache, where all the host's would not fit. */
static void share_weights(Pool *pool, RowBundle *bundles, size_t count) {
  if (count < KNOWN_WEIGHTS / 8) return;
  const RowBundle **known = TAKE_ZEROED(pool, const RowBundle *, KNOWN_WEIGHTS);
  for (RowBundle *bundle = bundles; known && bundle < bundles + count; ++bundle) {
    const size_t length = (size_t)bundle->master_count * (size_t)bundle->row_count;
    uint64_t hash = length;
    for (size_t j = 0; j < length; j += length < 32 ? 1 : 7)
      hash = hash_add(hash, bundle->weights[j]);
    const RowBundle **other = &known[hash_bucket(hash, KNOWN_WEIGHTS)];
    if (*other && (*other)->master_count == bundle->master_count &&
        (*other)->row_count == bundle->row_count &&
        memcmp((*other)->weights, bundle->weights, length * sizeof(double)) == 0) {
      bundle->weights = (*other)->weights;
    } else {
      *other = bundle;
    }
  }
  pool_drop(pool, (void *)known);
}

void system_lay_out_constraints(System *system) {
  for (size_t stage = 1; stage < system->space->stages.count; ++stage) {
    Cursors cursors = {{0}, {0}};
    list_bundles(system, stage, &cursors, NULL, NULL);
    const size_t count = accumulate(cursors.bundles);
    RowBundle *bundles = TAKE(&system->pool, RowBundle, count);
    int32_t *indices = TAKE(&system->pool, int32_t, accumulate(cursors.indices));
    if (!indices) return;
    list_bundles(system, stage, &cursors, bundles, indices);
    share_weights(&system->pool, bundles, count);
    system->constraints[stage] = (RowBundles){count, bundles, indices};
  }
}
