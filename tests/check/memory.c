/* Each allocation fails in turn, on one rank. */
#define SUITE "memory"
#include "host/ledger.h"
#include "host/states.h"

static octkeep_status call_create(const Host *host) {
  const octkeep_options options = host_options(host);
  return api->create(&options, &((Host *)host)->context);
}

/* Makes the call again and again, failing a later allocation each time, until none is left. A
 * failed call may keep work for the next attempt. It is then repeated: a leak would keep more. */
static void fail_each(const Host *host, Ledger *ledger, bool culprit, const char *name,
                      octkeep_status (*call)(const Host *)) {
  int repeats = 0;
  const uint64_t untouched = fingerprint(&host->before) ^ fingerprint(&host->after);
  for (int allocation = 1;; allocation++) {
    variant("allocation %d of %s", allocation, name);
    const int64_t blocks = ledger->blocks;
    ledger->countdown = culprit ? allocation : 0;
    ledger->failed = false;
    const octkeep_status status = call(host);
    ledger->countdown = 0;
    if (!sum_over_ranks(host, ledger->failed)) {
      require_ok(host, status);
      EXPECT_ABOVE(name, allocation - 1, 1);
      return;
    }
    EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_MEMORY, "memory");
    EXPECT((fingerprint(&host->before) ^ fingerprint(&host->after)) == untouched);
    repeats = sum_over_ranks(host, ledger->blocks > blocks) ? repeats + 1 : 0;
    allocation -= repeats > 0;
    if (status == OCTKEEP_OK || repeats > 20) require(false, "the call went on, or it leaks");
  }
}

static void expect_nothing_left(Host *host, const Ledger *ledger) {
  api->destroy(host->context);
  host->context = NULL;
  EXPECT(ledger->blocks == 0 && ledger->bytes == 0);
}

static void merge_and_split(Host *host) {
  coarsen(host, (Marks){.region = {.high = {1}}});
  refine(host, (Marks){.chance = 0.2, .region = {{1.5}, {2}}, .level = host->setup.level + 1});
  balance(host);
  partition(host, EVEN);
}

static void fail_throughout(Host *host, Ledger *ledger, bool culprit) {
  partition(host, EVEN);
  fail_each(host, ledger, culprit, "allocations in create", call_create);
  describe_old(host);
  fail_each(host, ledger, culprit, "allocations in begin", call_begin);
  merge_and_split(host);
  describe_new(host);
  fail_each(host, ledger, culprit, "allocations in finish", call_finish);
  collect(host);
  EXPECT(report_of(host, 0).iterations > 0);
  for (int f = 0; f < host->field_count; f++) EXPECT_MASS(&host->fields[f]);
  expect_nothing_left(host, ledger);
}

static Host *counted_host(int dimension, int row, Ledger *ledger) {
  Setup setup = small_setup(dimension, row);
  setup.options = ledger_options(ledger);
  setup.domain.geometry = row ? MIXED : BOX;
  return rough_host(setup);
}

TEST(a_plain_transfer_survives_the_failure_of_each_allocation) {
  Ledger *ledger = NEW(Ledger, 1);
  Host *host = counted_host(dimension, 0, ledger);
  const Field *field = add_tight(host, Q(2));
  fail_throughout(host, ledger, world_rank() == 0);
  EXPECT_PROJECTION(field);
}

TEST(a_joint_solve_survives_the_failure_of_each_allocation) {
  Ledger *ledger = NEW(Ledger, 1);
  Host *host = counted_host(dimension, 0, ledger);
  for (int f = 0; f < 2; f++) add_tight(host, Q(1));
  fail_throughout(host, ledger, is_culprit());
  for (int f = 0; f < 2; f++) EXPECT_PROJECTION(&host->fields[f]);
}

TEST(a_transfer_with_every_feature_survives_the_failure_of_each_allocation) {
  Ledger *ledger = NEW(Ledger, 1);
  Host *host = counted_host(dimension, 11, ledger);
  add_every_feature(host);
  fail_throughout(host, ledger, is_culprit());
}

TEST(finish_makes_up_for_an_allocation_that_failed_in_the_hook) {
  for (int allocation = 1, failed = 1; failed; allocation++) {
    variant("allocation %d", allocation);
    const size_t mark = scratch_mark();
    Ledger *ledger = NEW(Ledger, 1);
    Host *host = counted_host(dimension, 0, ledger);
    const Field *field = add_tight(host, Q(1));
    partition(host, EVEN);
    describe_old(host);
    require_ok(host, call_begin(host));
    ledger->countdown = is_culprit() ? allocation : 0;
    coarsen(host, (Marks){.recursive = true});
    ledger->countdown = 0;
    failed = (int)sum_over_ranks(host, ledger->failed);
    balance(host);
    describe_new(host);
    finish_and_collect(host);
    EXPECT_PROJECTION(field);
    expect_nothing_left(host, ledger);
    scratch_release(mark);
  }
}

TEST(destroying_an_open_transfer_frees_everything) {
  Ledger *ledger = NEW(Ledger, 1);
  Host *host = counted_host(dimension, 0, ledger);
  add_every_feature(host);
  begin_and_adapt(host, merge_and_split);
  expect_nothing_left(host, ledger);
}

TEST(groups_survive_the_failure_of_each_allocation) {
  Ledger *ledger = NEW(Ledger, 1);
  Setup setup = {.domain = {2, .trees = {2}, .geometry = GRADED},
                 .level = 2,
                 .options = ledger_options(ledger)};
  Host *host = rough_host(setup);
  /* In 2D both times, since each attempt is long. */
  add_phases(host, dimension == 2 ? Q(2) : Q(1), 2, 0.05)->settings.bounds_at =
      OCTKEEP_AT_EVERYWHERE;
  if (dimension == 3) add_gas(host, DGQ(2, 0), 0.05);
  fail_throughout(host, ledger, is_culprit());
}
