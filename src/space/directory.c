/* The range of ids is cut into one equal slice for each rank, which keeps that part of the
 * directory. Owners register their ids there as consecutive runs, of which a typical numbering has
 * very few, and the holders of ghosts ask there. */
#include "space/directory.h"

#include <inttypes.h>
#include <stdlib.h>

/* The ids first, first + 1, ... belong to DoFs index, index + 1, ... of `rank`. */
typedef struct {
  int64_t first, count, index, rank;
} Run;

enum { RUN_WORDS = 3 };

typedef struct {
  int64_t lowest;
  uint64_t width;
} Slices;

static int slice_of(Slices slices, int64_t id) {
  return (int)((uint64_t)(id - slices.lowest) / slices.width);
}

static int64_t owned_id(const Identities *identities, size_t dof) {
  return identities->owned_ids ? identities->owned_ids[dof] : identities->first_id + (int64_t)dof;
}

static octkeep_status cut_slices(Ranks *ranks, const Identities *identities, Slices *slices) {
  int64_t least[2] = {INT64_MAX, 0}; /* of the ids, and of their negatives */
  for (size_t dof = 0; dof < identities->owned_count + identities->ghost_count; ++dof) {
    const int64_t id = dof < identities->owned_count
                           ? owned_id(identities, dof)
                           : identities->ghost_ids[dof - identities->owned_count];
    if (id < 0) {
      fail(ranks, OCTKEEP_ERROR_ARGUMENT,
           "local DoF %zu has the global id %" PRId64 ". Give every DoF an id from 0 up.", dof, id);
      break;
    }
    if (id < least[0]) least[0] = id;
    if (-id < least[1]) least[1] = -id;
  }
  TRY(agree(ranks));
  MPI_Allreduce(MPI_IN_PLACE, least, 2, MPI_INT64_T, MPI_MIN, ranks->comm);
  *slices = (Slices){least[0], (uint64_t)(-least[1] - least[0]) / (uint64_t)ranks->size + 1};
  return OCTKEEP_OK;
}

static int by_first(const void *a, const void *b) {
  const int64_t left = ((const Run *)a)->first;
  const int64_t right = ((const Run *)b)->first;
  return (left > right) - (left < right);
}

static void sort_runs(Run *runs, size_t count) {
  for (size_t i = 1; i < count; ++i)
    if (runs[i].first < runs[i - 1].first) {
      qsort(runs, count, sizeof(Run), by_first);
      return;
    }
}

static void post_runs(Pool *pool, const Identities *identities, Slices slices, Messages *messages) {
  Run *runs = NULL;
  size_t count = 0;
  for (size_t dof = 0; dof < identities->owned_count;) {
    Run run = {owned_id(identities, dof), 1, (int64_t)dof, 0};
    const uint64_t room = slices.width - (uint64_t)(run.first - slices.lowest) % slices.width;
    while (++dof < identities->owned_count && owned_id(identities, dof) - run.first == run.count &&
           (uint64_t)run.count < room)
      ++run.count;
    runs = pool_reserve(pool, runs, count + 1, sizeof(Run));
    if (failed(pool_ranks(pool))) return;
    runs[count++] = run;
  }
  sort_runs(runs, count);
  for (size_t i = 0; i < count; ++i) {
    Word *words = messages_add(pool, messages, slice_of(slices, runs[i].first), RUN_WORDS);
    if (!words) return;
    words[0].integer = runs[i].first;
    words[1].integer = runs[i].count;
    words[2].integer = runs[i].index;
  }
  pool_drop(pool, runs);
}

static const Run *file_runs(Pool *pool, const Messages *messages) {
  const size_t count = messages->word_count / RUN_WORDS;
  Run *runs = TAKE(pool, Run, count);
  if (!runs) return NULL;
  const Word *words = messages->words;
  for (size_t i = 0, run = 0; i < messages->count; ++i)
    for (size_t k = 0; k < messages->list[i].count / RUN_WORDS; ++k, words += RUN_WORDS)
      runs[run++] =
          (Run){words[0].integer, words[1].integer, words[2].integer, messages->list[i].rank};
  sort_runs(runs, count);
  for (size_t i = 1; i < count; ++i)
    if (runs[i].first - runs[i - 1].first < runs[i - 1].count)
      fail(pool_ranks(pool), OCTKEEP_ERROR_ARGUMENT,
           "global DoF %" PRId64
           " turns out to have two owners, ranks %d and %d. Count each DoF "
           "as owned on one rank, and list it as a ghost on the others.",
           runs[i].first, (int)runs[i - 1].rank, (int)runs[i].rank);
  return runs;
}

static const Run *find_run(const Run *runs, size_t count, int64_t id) {
  while (count > 1) {
    const size_t half = count / 2;
    if (runs[half].first <= id) runs += half;
    count -= half;
  }
  return count && runs->first <= id && id - runs->first < runs->count ? runs : NULL;
}

/* Replaces each id by its owner's rank, in the high half, and its index there. */
static void answer(Ranks *ranks, const Run *runs, size_t count, const Messages *questions) {
  Word *word = questions->words;
  for (size_t i = 0; i < questions->count; ++i)
    for (size_t k = 0; k < questions->list[i].count; ++k, ++word) {
      const Run *run = find_run(runs, count, word->integer);
      if (!run || run->rank == questions->list[i].rank) {
        fail(ranks, OCTKEEP_ERROR_ARGUMENT,
             "global DoF %" PRId64
             ", a ghost of rank %d, turns out to have %s. Check global_ids "
             "and owned_count.",
             word->integer, questions->list[i].rank, run ? "that rank as its owner" : "no owner");
        return;
      }
      word->integer = run->rank << 32 | (run->index + (word->integer - run->first));
    }
}

/* Keeps the order within each rank. Returns NULL on failure. */
static Owner *sort_by_rank(Pool *pool, Owner *owners, size_t count) {
  const size_t rank_count = (size_t)pool_ranks(pool)->size;
  uint32_t *starts = TAKE_ZEROED(pool, uint32_t, rank_count + 1);
  Owner *sorted = TAKE(pool, Owner, count);
  if (!sorted) return NULL;
  for (size_t i = 0; i < count; ++i) ++starts[owners[i].rank + 1];
  for (size_t rank = 1; rank < rank_count; ++rank) starts[rank] += starts[rank - 1];
  for (size_t i = 0; i < count; ++i) sorted[starts[owners[i].rank]++] = owners[i];
  pool_drop(pool, starts);
  pool_drop(pool, owners);
  return sorted;
}

/* Lists the ghosts slice by slice, and asks for each. */
static Owner *post_questions(Pool *pool, const Identities *identities, Slices slices,
                             Messages *messages) {
  const size_t owned = identities->owned_count;
  Owner *owners = TAKE(pool, Owner, identities->ghost_count);
  if (!owners) return NULL;
  for (size_t i = 0; i < identities->ghost_count; ++i)
    owners[i] = (Owner){slice_of(slices, identities->ghost_ids[i]), 0, (int32_t)(owned + i)};
  owners = sort_by_rank(pool, owners, identities->ghost_count);
  for (size_t i = 0; owners && i < identities->ghost_count; ++i) {
    Word *word = messages_add(pool, messages, owners[i].rank, 1);
    if (word) word->integer = identities->ghost_ids[(size_t)owners[i].ghost - owned];
  }
  return owners;
}

octkeep_status directory_find_owners(Pool *pool, const Identities *identities, Owner **owners) {
  Ranks *ranks = pool_ranks(pool);
  Slices slices;
  TRY(cut_slices(ranks, identities, &slices));
  Messages claims = {0};
  Messages filed = {0};
  post_runs(pool, identities, slices, &claims);
  TRY(messages_deliver(pool, &claims, &filed));
  pool_drop(pool, claims.words);
  const Run *runs = file_runs(pool, &filed);

  Messages questions = {0};
  Messages asked = {0};
  *owners = post_questions(pool, identities, slices, &questions);
  TRY(messages_deliver(pool, &questions, &asked));
  answer(ranks, runs, filed.word_count / RUN_WORDS, &asked);
  TRY(messages_move(pool, &asked, &questions));
  for (size_t i = 0; i < questions.word_count; ++i) {
    (*owners)[i].rank = (int)(questions.words[i].integer >> 32);
    (*owners)[i].index = (int32_t)(questions.words[i].integer & INT32_MAX);
  }
  *owners = sort_by_rank(pool, *owners, identities->ghost_count);
  return agree(ranks);
}
