/* The header's table of which call is allowed in which state. */
#define SUITE "states"
#include "host/judge.h"

typedef enum { FRESH, FINISHED, BEGIN_FAILED, CANCELLED, OPEN, FINISH_FAILED, STATES } State;
typedef enum { BEGIN, FINISH, CANCEL, REPORT, PROFILE, HOOK, DESTROY, CALLS } CallName;

/* Each call can be made at any time, for the old and the new mesh are both at hand. */
static Host *prepared_host(int dimension) {
  Host *host = host_new((Setup){.domain.dimension = dimension, .level = 1, .way = BY_LEAVES});
  add_tight(host, Q(1));
  describe_old(host);
  coarsen_all(host);
  describe_new(host);
  return host;
}

static void reach(const Host *host, State state) {
  if (state == FRESH) return;
  EXPECT(call_begin(host) == OCTKEEP_OK && call_finish(host) == OCTKEEP_OK);
  if (state == BEGIN_FAILED) EXPECT(api->begin(host->context, NULL, NULL, 1) != OCTKEEP_OK);
  if (state >= CANCELLED) EXPECT(call_begin(host) == OCTKEEP_OK);
  if (state == CANCELLED) EXPECT(api->cancel(host->context) == OCTKEEP_OK);
  if (state == FINISH_FAILED) EXPECT(api->finish(host->context, NULL, NULL, 1) != OCTKEEP_OK);
}

static octkeep_status make_call(Host *host, CallName call) {
  octkeep_report report = {.size = sizeof report};
  octkeep_profile profile = {.size = sizeof profile};
  const octkeep_options options = host_options(host);
  switch (call) {
    case BEGIN:
      return call_begin(host);
    case FINISH:
      return call_finish(host);
    case CANCEL:
      return api->cancel(host->context);
    case REPORT:
      return api->report(host->context, 0, &report);
    case PROFILE:
      return api->profile(host->context, &profile);
    case HOOK:
      coarsen_all(host_new((Setup){.domain = host->setup.domain, .level = 1}));
      return OCTKEEP_OK;
    default:
      api->destroy(host->context);
      return api->create(&options, &host->context);
  }
}

static bool is_allowed(State state, CallName call) {
  if (call == BEGIN || call == FINISH) return (state >= OPEN) == (call == FINISH);
  if (call == REPORT || call == PROFILE) return state == FINISHED || state == BEGIN_FAILED;
  return true;
}

static bool is_open_after(State state, CallName call) {
  return call == BEGIN || (state >= OPEN && call != FINISH && call != CANCEL && call != DESTROY);
}

TEST(every_call_in_every_state_does_what_the_table_says) {
  for (int row = 0; row < STATES * CALLS; row++) {
    const State state = (State)(row / CALLS);
    const CallName call = (CallName)(row % CALLS);
    variant("state %d, call %d", (int)state, (int)call);
    const size_t mark = scratch_mark();
    Host *host = prepared_host(dimension);
    reach(host, state);
    const octkeep_status status = make_call(host, call);
    EXPECT(status == (is_allowed(state, call) ? OCTKEEP_OK : OCTKEEP_ERROR_STATE));
    if (call != HOOK) EXPECT((*api->message(host->context) == '\0') == (status == OCTKEEP_OK));
    if (!is_open_after(state, call)) require_ok(host, call_begin(host));
    finish_and_collect(host);
    EXPECT_PROJECTION(&host->fields[0]);
    scratch_release(mark);
  }
}

/* Bits 0 and 1: whether the culprit and the others are open. Bits 2 and 3: whether they finish. */
TEST(ranks_that_disagree_on_the_state_or_the_call_all_get_the_error) {
  for (int row = 1; row < 15; row++) {
    const int mine = is_culprit() ? row : row >> 1;
    const bool open = mine & 1;
    const bool finishing = mine & 4;
    if (world_size() == 1 && open == finishing) continue;
    variant("row %d", row);
    Host *host = prepared_host(dimension);
    require_ok(host, call_begin(host));
    if (!open) api->cancel(host->context);
    const uint64_t untouched = fingerprint(&host->after);
    EXPECT_REFUSAL(host->context, finishing ? call_finish(host) : call_begin(host),
                   OCTKEEP_ERROR_STATE, "begin|finish");
    EXPECT(fingerprint(&host->after) == untouched);
    api->cancel(host->context);
    require_ok(host, call_begin(host));
    finish_and_collect(host);
    EXPECT_PROJECTION(&host->fields[0]);
  }
}

TEST(a_transfer_that_is_abandoned_after_the_hook_ran_leaves_no_trace) {
  for (int destroyed = 0; destroyed < 2; destroyed++) {
    Host *host = host_new((Setup){.domain.dimension = dimension, .level = 2});
    const Field *field = add_tight(host, Q(1));
    begin_and_adapt(host, coarsen_all);
    EXPECT(make_call(host, destroyed ? DESTROY : CANCEL) == OCTKEEP_OK);
    coarsen_all(host);
    for (int level = 0; level < 2; level++) refine(host, (Marks){.chance = 1});
    host->setup.seed++;
    transfer(host, coarsen_all);
    EXPECT_PROJECTION(field);
  }
}
