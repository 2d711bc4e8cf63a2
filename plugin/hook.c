#include "hook.h"

#include <pthread.h>

#include "arithmetic.h"
#include "core/clock.h"

/* Reading the clock costs as much as a small projection, so after the first calls only some are
 * timed. The period is a prime, to keep out of step with the tables that double. */
enum { TIMED_CALLS = 1000, SAMPLE_PERIOD = 61 };

/* Threads that adapt different forests read the list at the same time. */
static pthread_rwlock_t list_lock = PTHREAD_RWLOCK_INITIALIZER;
static octkeep_context *list;

void hook_attach(octkeep_context *context, const void *forest) {
  if (!forest) return;
  pthread_rwlock_wrlock(&list_lock);
  context->forest = forest;
  context->next_on_a_forest = list;
  list = context;
  pthread_rwlock_unlock(&list_lock);
}

void hook_detach(octkeep_context *context) {
  if (!context->forest) return;
  pthread_rwlock_wrlock(&list_lock);
  octkeep_context **link = &list;
  while (*link != context) link = &(*link)->next_on_a_forest;
  *link = context->next_on_a_forest;
  context->forest = NULL;
  pthread_rwlock_unlock(&list_lock);
}

/* A failure here is forgotten: `finish` meets the family again, and can report to every rank. */
static void project(octkeep_context *context, int32_t tree, const void *parent) {
  Transfer *transfer = &context->transfer;
  DoubleModes host;
  doubles_enter(&host);
  const size_t call = ++transfer->hook_calls;
  const int stands_for = call <= TIMED_CALLS ? 1 : call % SAMPLE_PERIOD == 0 ? SAMPLE_PERIOD : 0;
  const double start = stands_for ? clock_now() : 0;
  transfer_merge(transfer, tree, parent);
  if (failed(&context->ranks)) forget_failure(&context->ranks);
  if (stands_for) transfer->profile.hook_seconds += stands_for * (clock_now() - start);
  doubles_leave(&host);
}

/* A split loses nothing, so its children are interpolated in `finish`, straight from the old cell.
 */
void hook_replace(void *forest, int32_t tree, int outgoing_count, void *outgoing[],
                  int incoming_count, void *incoming[]) {
  (void)outgoing;
  if (incoming_count != 1 || outgoing_count < 4 || !incoming || !incoming[0]) return;
  pthread_rwlock_rdlock(&list_lock);
  for (octkeep_context *context = list; context; context = context->next_on_a_forest)
    if (context->forest == forest && outgoing_count == 1 << context->dimension)
      project(context, tree, incoming[0]);
  pthread_rwlock_unlock(&list_lock);
}
