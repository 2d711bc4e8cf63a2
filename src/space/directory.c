/* The range of ids is cut into one equal slice for each rank, which keeps that part of the
 * directory. Owners register their ids there as consecutive runs, of which a typical numbering has
 * very few, and the holders of ghosts ask there. The directory answers both.
 *
 * A rank's message to a slice has the number of its runs, the runs, and the ids of its ghosts. The
 * reply has the owner of each of those ghosts, and then a word for each reader of one of its DoFs.
 */
#include "space/directory.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* The ids first, first + 1, ... belong to DoFs index, index + 1, ... of the sender of `message`. */
typedef struct {
  int64_t first, count, index, message;
} Run;

enum { RUN_WORDS = 3 };

typedef struct {
  int64_t lowest;
  uint64_t width;
} Slices;

static int slice_of(Slices slices, int64_t id) {
  return (int)((uint64_t)(id - slices.lowest) / slices.width);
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

static Run *list_runs(Pool *pool, const Identities *identities, Slices slices, size_t *count) {
  Run *runs = NULL;
  *count = 0;
  for (size_t dof = 0; dof < identities->owned_count;) {
    Run run = {identities_at(identities, dof), 1, (int64_t)dof, 0};
    const uint64_t room = slices.width - (uint64_t)(run.first - slices.lowest) % slices.width;
    while (++dof < identities->owned_count &&
           identities_at(identities, dof) - run.first == run.count && (uint64_t)run.count < room)
      ++run.count;
    runs = pool_reserve(pool, runs, *count + 1, sizeof(Run));
    if (failed(pool_ranks(pool))) return NULL;
    runs[(*count)++] = run;
  }
  sort_runs(runs, *count);
  return runs;
}

/* Keeps the order within each rank. */
static void sort_by_rank(Pool *pool, Links *links) {
  const size_t rank_count = (size_t)pool_ranks(pool)->size;
  uint32_t *starts = TAKE_ZEROED(pool, uint32_t, rank_count + 1);
  Link *sorted = TAKE(pool, Link, links->count);
  if (!sorted || !links->links) {
    links->count = 0;
    return;
  }
  for (size_t i = 0; i < links->count; ++i) ++starts[links->links[i].rank + 1];
  for (size_t rank = 1; rank < rank_count; ++rank) starts[rank] += starts[rank - 1];
  for (size_t i = 0; i < links->count; ++i)
    sorted[starts[links->links[i].rank]++] = links->links[i];
  pool_drop(pool, starts);
  pool_drop(pool, links->links);
  links->links = sorted;
}

/* Also lists the ghosts slice by slice. */
static void post(Pool *pool, const Identities *identities, Slices slices, Links *ghosts,
                 Messages *messages) {
  size_t run_count = 0;
  Run *runs = list_runs(pool, identities, slices, &run_count);
  *ghosts = (Links){identities->ghost_count, TAKE(pool, Link, identities->ghost_count)};
  for (size_t i = 0; ghosts->links && i < ghosts->count; ++i)
    ghosts->links[i] =
        (Link){slice_of(slices, identities->ghost_ids[i]), (int32_t)(identities->owned_count + i)};
  sort_by_rank(pool, ghosts);
  for (size_t run = 0, ghost = 0;
       !failed(pool_ranks(pool)) && (run < run_count || ghost < ghosts->count);) {
    int slice = run < run_count ? slice_of(slices, runs[run].first) : INT_MAX;
    if (ghost < ghosts->count && ghosts->links[ghost].rank < slice)
      slice = ghosts->links[ghost].rank;
    size_t own = 0;
    size_t asked = 0;
    while (run + own < run_count && slice_of(slices, runs[run + own].first) == slice) ++own;
    while (ghost + asked < ghosts->count && ghosts->links[ghost + asked].rank == slice) ++asked;
    Word *word = messages_add(pool, messages, slice, 1 + RUN_WORDS * own + asked);
    if (!word) return;
    (word++)->integer = (int64_t)own;
    for (; own-- > 0; ++run, word += RUN_WORDS) memcpy(word, &runs[run], RUN_WORDS * sizeof(Word));
    while (asked-- > 0)
      (word++)->integer = identities_at(identities, (size_t)ghosts->links[ghost++].dof);
  }
  pool_drop(pool, runs);
}

static size_t run_count_of(const Messages *messages, size_t i) {
  return messages->list[i].count ? (size_t)messages->words[messages->list[i].first].integer : 0;
}

static const Run *file_runs(Pool *pool, const Messages *messages, size_t *count) {
  *count = 0;
  for (size_t i = 0; i < messages->count; ++i) *count += run_count_of(messages, i);
  Run *runs = TAKE(pool, Run, *count);
  if (!runs) return NULL;
  for (size_t i = 0, run = 0; i < messages->count; ++i)
    for (size_t k = 0; k < run_count_of(messages, i); ++k) {
      const Word *words = messages->words + messages->list[i].first + 1 + k * RUN_WORDS;
      runs[run++] = (Run){words[0].integer, words[1].integer, words[2].integer, (int64_t)i};
    }
  sort_runs(runs, *count);
  for (size_t i = 1; i < *count; ++i)
    if (runs[i].first - runs[i - 1].first < runs[i - 1].count)
      fail(pool_ranks(pool), OCTKEEP_ERROR_ARGUMENT,
           "global DoF %" PRId64
           " turns out to have two owners, ranks %d and %d. Count each DoF "
           "as owned on one rank, and list it as a ghost on the others.",
           runs[i].first, messages->list[runs[i - 1].message].rank,
           messages->list[runs[i].message].rank);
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

/* The ids that one message asks for. */
static Word *questions_of(const Messages *messages, size_t i, size_t *count) {
  const size_t skipped = 1 + RUN_WORDS * run_count_of(messages, i);
  *count = messages->list[i].count - skipped;
  return messages->words + messages->list[i].first + skipped;
}

/* Replaces each id by its owner's message, in the high half, and its index there. Counts the words
 * of each reply. */
static bool look_up(Pool *pool, const Messages *messages, size_t *lengths) {
  size_t run_count = 0;
  const Run *runs = file_runs(pool, messages, &run_count);
  for (size_t i = 0; i < messages->count && !failed(pool_ranks(pool)); ++i) {
    size_t count = 0;
    Word *word = questions_of(messages, i, &count);
    for (lengths[i] += count; count-- > 0; ++word) {
      const Run *run = find_run(runs, run_count, word->integer);
      if (!run || (size_t)run->message == i)
        return fail(pool_ranks(pool), OCTKEEP_ERROR_ARGUMENT,
                    "global DoF %" PRId64
                    ", a ghost of rank %d, turns out to have %s. Check global_ids "
                    "and owned_count.",
                    word->integer, messages->list[i].rank,
                    run ? "that rank as its owner" : "no owner");
      word->integer = run->message << 32 | (run->index + (word->integer - run->first));
      ++lengths[run->message];
    }
  }
  return !failed(pool_ranks(pool));
}

/* Turns the messages into their replies. */
static void answer(Pool *pool, Messages *messages) {
  size_t *firsts = TAKE_ZEROED(pool, size_t, 2 * messages->count + 1);
  if (!firsts || !look_up(pool, messages, firsts + 1)) return;
  size_t *next = firsts + messages->count + 1;
  for (size_t i = 0; i < messages->count; ++i) {
    if (firsts[i + 1] > INT_MAX)
      fail(pool_ranks(pool), OCTKEEP_ERROR_UNSUPPORTED, "rank %d has too many ghosts. List fewer.",
           messages->list[i].rank);
    questions_of(messages, i, &next[i]);
    next[i] += firsts[i];
    firsts[i + 1] += firsts[i];
  }
  Word *replies = TAKE(pool, Word, firsts[messages->count]);
  if (!replies) return;
  for (size_t i = 0; i < messages->count; ++i) {
    size_t count = 0;
    const Word *words = questions_of(messages, i, &count);
    for (size_t k = 0; k < count; ++k) {
      const size_t owner = (size_t)(words[k].integer >> 32);
      replies[firsts[i] + k].integer = messages->list[owner].rank;
      replies[next[owner]++].integer =
          (int64_t)messages->list[i].rank << 32 | (words[k].integer & INT32_MAX);
    }
  }
  messages->words = replies;
  for (size_t i = 0; i < messages->count; ++i) {
    messages->list[i].first = firsts[i];
    messages->list[i].count = firsts[i + 1] - firsts[i];
  }
}

/* `owners` has each ghost's slice, and gets its owner. A slice that has failed sends nothing. */
static void read_replies(Pool *pool, const Messages *replies, Links *owners, Links *readers) {
  *readers = (Links){0, TAKE(pool, Link, replies->word_count)};
  for (size_t i = 0, ghost = 0; readers->links && i < replies->count; ++i) {
    const Message reply = replies->list[i];
    size_t k = 0;
    for (; ghost < owners->count && owners->links[ghost].rank == reply.rank; ++ghost)
      if (k < reply.count)
        owners->links[ghost].rank = (int)replies->words[reply.first + k++].integer;
    for (; k < reply.count; ++k) {
      const int64_t word = replies->words[reply.first + k].integer;
      readers->links[readers->count++] = (Link){(int)(word >> 32), (int32_t)(word & INT32_MAX)};
    }
  }
}

void directory_link(Pool *pool, const Identities *identities, const double extent[2], Links *owners,
                    Links *readers) {
  const int64_t lowest = extent[0] > -0x1p63 ? (int64_t)-extent[0] : 0;
  const uint64_t span = (uint64_t)larger(extent[1], (double)lowest) - (uint64_t)lowest;
  const Slices slices = {lowest, span / (uint64_t)pool_ranks(pool)->size + 1};
  Messages sent = {0};
  Messages received = {0};
  post(pool, identities, slices, owners, &sent);
  messages_deliver(pool, &sent, &received);
  pool_drop(pool, sent.words);
  answer(pool, &received);
  messages_reply(pool, &received, &sent);
  read_replies(pool, &sent, owners, readers);
  sort_by_rank(pool, owners);
  sort_by_rank(pool, readers);
}
