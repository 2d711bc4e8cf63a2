#include "context.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "core/reserve.h"
#include "hook.h"
#include "host_mpi.h"
#include "log.h"
#include "solver/backend_load.h"
#include "structs.h"

static _Thread_local char message_without_context[MESSAGE_CAPACITY];

const char *context_message(const octkeep_context *context) {
  return context ? context->message : message_without_context;
}

octkeep_status context_is_missing(const char *call) {
  (void)snprintf(message_without_context, MESSAGE_CAPACITY,
                 "octkeep: `%s` got NULL for its context. Pass the one that `create` made.", call);
  return OCTKEEP_ERROR_ARGUMENT;
}

octkeep_status context_leave(octkeep_context *context, octkeep_status status) {
  (void)snprintf(context->message, MESSAGE_CAPACITY, "%s", context->ranks.message);
  forget_failure(&context->ranks);
  if (status != OCTKEEP_OK) log_failure(context, context->message);
  return status;
}

static void *allocate_by_default(void *user, size_t bytes) {
  return (void)user, reserve_allocate(bytes);
}
static void release_by_default(void *user, void *block) { (void)user, reserve_release(block); }

static octkeep_status read_settings(octkeep_context *context) {
  Ranks *ranks = &context->ranks;
  char reason[MESSAGE_CAPACITY];
  if (!settings_read(environ, &context->settings, reason, sizeof reason) ||
      !settings_check_names(environ, reason, sizeof reason))
    fail(ranks, OCTKEEP_ERROR_SETTING, "%s", reason);
  TRY(agree(ranks));
  context->settings.solver = backend_resolve(context->settings.solver);
  Settings first = context->settings;
  MPI_Bcast(&first, sizeof first, MPI_BYTE, 0, ranks->comm);
  if (settings_differ(&first, &context->settings, ranks->rank, reason, sizeof reason))
    fail(ranks, OCTKEEP_ERROR_SETTING, "%s", reason);
  context->kernel = kernel_select(context->settings.kernel);
  if (!context->kernel)
    fail(ranks, OCTKEEP_ERROR_SETTING,
         "OCTKEEP_KERNEL asks for %s, which this processor lacks. Unset it, or set it to auto.",
         context->settings.kernel == KERNEL_AVX512 ? "avx512" : "avx2");
  return agree(ranks);
}

static void load_solver(octkeep_context *context) {
  const SolverChoice solver = context->settings.solver;
  char reason[MESSAGE_CAPACITY];
  if (!backend_is_built(solver)) {
    fail(&context->ranks, OCTKEEP_ERROR_SETTING,
         "OCTKEEP_SOLVER asks for %s, which this plugin was built without. Unset it, or set it to "
         "auto.",
         backend_name(solver));
    return;
  }
  context->backend = backend_load(solver, reason, sizeof reason);
  if (!context->backend)
    fail(&context->ranks, OCTKEEP_ERROR_INCOMPATIBLE, "the plugin cannot load its solver: %s",
         reason);
}

/* Fills in a context on the stack, and moves it to the heap once every rank has succeeded. */
static octkeep_status set_up(octkeep_context *draft, octkeep_context **context) {
  Ranks *ranks = &draft->ranks;
  const octkeep_options *options = &draft->options;
  if (!context)
    fail(ranks, OCTKEEP_ERROR_ARGUMENT, "`create` got NULL for the place to put the context.");
  if (!options->allocate != !options->release)
    fail(ranks, OCTKEEP_ERROR_ARGUMENT,
         "the options have only one of `allocate` and `release`. Give both or neither.");
  TRY(read_settings(draft));
  load_solver(draft);
  draft->heap = (Heap){.ranks = ranks,
                       .allocate = options->allocate ? options->allocate : allocate_by_default,
                       .release = options->release ? options->release : release_by_default,
                       .user = options->user};
  Pool pool = {&draft->heap, NULL};
  ranks->table = pool_take(&pool, (size_t)ranks->size, TABLE_ENTRY);
  octkeep_context *made = TAKE(&pool, octkeep_context, 1);
  if (agree(ranks) != OCTKEEP_OK || !context) {
    pool_empty(&pool);
    return ranks->status;
  }
  *made = *draft;
  made->own_block = pool.blocks;
  made->heap.ranks = &made->ranks;
  made->transfer.pool.heap = made->report_pool.heap = &made->heap;
  reserve_set_capacity((size_t)made->settings.reserve_mb << 20);

  log_report(made, "the solver is %s", backend_name(made->settings.solver));
  *context = made;
  return OCTKEEP_OK;
}

static octkeep_status create(const octkeep_options *options, octkeep_context *draft,
                             octkeep_context **context) {
  Ranks *ranks = &draft->ranks;
  if (!options || options->size < END_OF(octkeep_options, communicator))
    return refuse(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "`create` needs options, with `size` set to sizeof(octkeep_options) and with a "
                  "communicator.");
  TRY(join_host_mpi(options->communicator, ranks));
  IMPORT(ranks, octkeep_options, communicator, options, &draft->options);
  const octkeep_status status = set_up(draft, context);
  if (status != OCTKEEP_OK) MPI_Comm_free(&ranks->comm);
  return status;
}

octkeep_status context_create(const octkeep_options *options, octkeep_context **context) {
  if (context) *context = NULL;
  octkeep_context draft = {0};
  const octkeep_status status = create(options, &draft, context);
  memcpy(message_without_context, draft.ranks.message, MESSAGE_CAPACITY);
  draft.settings.log = settings_ask_for_log(environ);
  if (status != OCTKEEP_OK) log_failure(&draft, draft.ranks.message);
  return status;
}

void context_close(octkeep_context *context, State state) {
  hook_detach(context);
  pool_empty(&context->transfer.pool);
  context->fields = NULL;
  context->state = state;
}

void context_destroy(octkeep_context *context) {
  if (!context) return;
  context_close(context, STATE_IDLE);
  pool_empty(&context->report_pool);
  if (require_mpi(&context->ranks) == OCTKEEP_OK) MPI_Comm_free(&context->ranks.comm);
  Heap heap = context->heap;
  pool_empty(&(Pool){&heap, context->own_block});
}
