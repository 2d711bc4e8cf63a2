/* The range of ids is cut into one equal slice for each rank, its clerk. Owners register their ids
 * with the clerks as consecutive runs, of which a typical numbering has very few, and the holders
 * of ghosts ask there. */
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

static int clerk_of(Slices slices, int64_t id) {
  return (int)((uint64_t)(id - slices.lowest) / slices.width);
}

static int64_t owned_id(const Identities *identities, size_t dof) {
  return identities->owned_ids ? identities->owned_ids[dof] : identities->first_id + (int64_t)dof;
}

static octkeep_status cut_slices(Team *team, const Identities *identities, Slices *slices) {
  int64_t least[2] = {INT64_MAX, 0}; /* of the ids, and of their negatives */
  for (size_t dof = 0; dof < identities->owned_count + identities->ghost_count; ++dof) {
    const int64_t id = dof < identities->owned_count
                           ? owned_id(identities, dof)
                           : identities->ghost_ids[dof - identities->owned_count];
    if (id < 0) {
      fail(team, OCTKEEP_ERROR_ARGUMENT,
           "local DoF %zu has the global id %" PRId64 ". Give every DoF an id from 0 up.", dof, id);
      break;
    }
    if (id < least[0]) least[0] = id;
    if (-id < least[1]) least[1] = -id;
  }
  TRY(agree(team));
  MPI_Allreduce(MPI_IN_PLACE, least, 2, MPI_INT64_T, MPI_MIN, team->comm);
  *slices = (Slices){least[0], (uint64_t)(-least[1] - least[0]) / (uint64_t)team->size + 1};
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

static void post_runs(Pool *pool, const Identities *identities, Slices slices, Mail *mail) {
  Run *runs = NULL;
  size_t count = 0;
  for (size_t dof = 0; dof < identities->owned_count;) {
    Run run = {owned_id(identities, dof), 1, (int64_t)dof, 0};
    const uint64_t room = slices.width - (uint64_t)(run.first - slices.lowest) % slices.width;
    while (++dof < identities->owned_count && owned_id(identities, dof) - run.first == run.count &&
           (uint64_t)run.count < room)
      ++run.count;
    runs = pool_reserve(pool, runs, count + 1, sizeof(Run));
    if (failed(pool_team(pool))) return;
    runs[count++] = run;
  }
  sort_runs(runs, count);
  for (size_t i = 0; i < count; ++i) {
    Word *words = mail_add(pool, mail, clerk_of(slices, runs[i].first), RUN_WORDS);
    if (!words) return;
    words[0].integer = runs[i].first;
    words[1].integer = runs[i].count;
    words[2].integer = runs[i].index;
  }
  pool_drop(pool, runs);
}

static const Run *file_runs(Pool *pool, const Mail *mail) {
  const size_t count = mail->word_count / RUN_WORDS;
  Run *runs = TAKE(pool, Run, count);
  if (!runs) return NULL;
  const Word *words = mail->words;
  for (size_t i = 0, run = 0; i < mail->letter_count; ++i)
    for (size_t k = 0; k < mail->letters[i].count / RUN_WORDS; ++k, words += RUN_WORDS)
      runs[run++] =
          (Run){words[0].integer, words[1].integer, words[2].integer, mail->letters[i].rank};
  sort_runs(runs, count);
  for (size_t i = 1; i < count; ++i)
    if (runs[i].first - runs[i - 1].first < runs[i - 1].count)
      fail(pool_team(pool), OCTKEEP_ERROR_ARGUMENT,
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
static void answer(Team *team, const Run *runs, size_t count, const Mail *questions) {
  Word *word = questions->words;
  for (size_t i = 0; i < questions->letter_count; ++i)
    for (size_t k = 0; k < questions->letters[i].count; ++k, ++word) {
      const Run *run = find_run(runs, count, word->integer);
      if (!run || run->rank == questions->letters[i].rank) {
        fail(team, OCTKEEP_ERROR_ARGUMENT,
             "global DoF %" PRId64
             ", a ghost of rank %d, turns out to have %s. Check global_ids "
             "and owned_count.",
             word->integer, questions->letters[i].rank,
             run ? "that rank as its owner" : "no owner");
        return;
      }
      word->integer = run->rank << 32 | (run->index + (word->integer - run->first));
    }
}

/* Keeps the order within each rank. Returns NULL on failure. */
static Home *sort_by_rank(Pool *pool, Home *homes, size_t count) {
  const size_t ranks = (size_t)pool_team(pool)->size;
  uint32_t *starts = TAKE_ZEROED(pool, uint32_t, ranks + 1);
  Home *sorted = TAKE(pool, Home, count);
  if (!sorted) return NULL;
  for (size_t i = 0; i < count; ++i) ++starts[homes[i].rank + 1];
  for (size_t rank = 1; rank < ranks; ++rank) starts[rank] += starts[rank - 1];
  for (size_t i = 0; i < count; ++i) sorted[starts[homes[i].rank]++] = homes[i];
  pool_drop(pool, starts);
  pool_drop(pool, homes);
  return sorted;
}

/* Lists the ghosts clerk by clerk, and asks for each. */
static Home *post_questions(Pool *pool, const Identities *identities, Slices slices, Mail *mail) {
  const size_t owned = identities->owned_count;
  Home *homes = TAKE(pool, Home, identities->ghost_count);
  if (!homes) return NULL;
  for (size_t i = 0; i < identities->ghost_count; ++i)
    homes[i] = (Home){clerk_of(slices, identities->ghost_ids[i]), 0, (int32_t)(owned + i)};
  homes = sort_by_rank(pool, homes, identities->ghost_count);
  for (size_t i = 0; homes && i < identities->ghost_count; ++i) {
    Word *word = mail_add(pool, mail, homes[i].rank, 1);
    if (word) word->integer = identities->ghost_ids[(size_t)homes[i].ghost - owned];
  }
  return homes;
}

octkeep_status directory_find_homes(Pool *pool, const Identities *identities, Home **homes) {
  Team *team = pool_team(pool);
  Slices slices;
  TRY(cut_slices(team, identities, &slices));
  Mail claims = {0};
  Mail filed = {0};
  post_runs(pool, identities, slices, &claims);
  TRY(mail_deliver(pool, &claims, &filed));
  pool_drop(pool, claims.words);
  const Run *runs = file_runs(pool, &filed);

  Mail questions = {0};
  Mail asked = {0};
  *homes = post_questions(pool, identities, slices, &questions);
  TRY(mail_deliver(pool, &questions, &asked));
  answer(team, runs, filed.word_count / RUN_WORDS, &asked);
  TRY(mail_move(pool, &asked, &questions));
  for (size_t i = 0; i < questions.word_count; ++i) {
    (*homes)[i].rank = (int)(questions.words[i].integer >> 32);
    (*homes)[i].index = (int32_t)(questions.words[i].integer & INT32_MAX);
  }
  *homes = sort_by_rank(pool, *homes, identities->ghost_count);
  return agree(team);
}
