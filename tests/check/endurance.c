/* Life inside someone else's long run. */
#define SUITE "endurance"
#include <dlfcn.h>
#include <fenv.h>
#include <malloc.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "host/judge.h"
#include "host/ledger.h"

static void free_communicator(void *comm) { MPI_Comm_free(comm); }

static MPI_Comm *split_world(int colour, int key) {
  MPI_Comm *comm = NEW(MPI_Comm, 1);
  MPI_Comm_split(MPI_COMM_WORLD, colour, key, comm);
  scratch_defer(free_communicator, comm);
  return comm;
}

TEST(contexts_on_split_communicators_are_independent) {
  Setup setup = small_setup(dimension, 0);
  Host *whole = rough_host(setup);
  setup.seed = 1 + world_rank() % 2;
  setup.comm = split_world(world_rank() % 2, -world_rank());
  Host *part = rough_host(setup);
  add_tight(whole, Q(1));
  add_tight(part, Q(1 + world_rank() % 2));
  begin_and_adapt(whole, adapt_randomly);
  begin_and_adapt(part, adapt_randomly);
  finish_and_collect(whole);
  finish_and_collect(part);
  EXPECT_PROJECTION(&whole->fields[0]);
  EXPECT_PROJECTION(&part->fields[0]);
}

TEST(no_message_of_the_plugin_reaches_the_hosts_communicator) {
  Setup setup = small_setup(dimension, BY_LEAVES);
  setup.comm = split_world(0, 0);
  Host *host = rough_host(setup);
  const Field *field = add_tight(host, Q(1));
  describe_old(host);
  adapt_randomly(host);
  describe_new(host);
  MPI_Request anything = MPI_REQUEST_NULL;
  MPI_Status status;
  int cancelled = 0;
  MPI_Irecv(NEW(char, 65536), 65536, MPI_CHAR, MPI_ANY_SOURCE, MPI_ANY_TAG, *setup.comm, &anything);
  require_ok(host, call_begin(host));
  finish_and_collect(host);
  MPI_Cancel(&anything);
  MPI_Wait(&anything, &status);
  MPI_Test_cancelled(&status, &cancelled);
  EXPECT(cancelled);
  EXPECT_PROJECTION(field);
}

/* Makes the same transfer over and over. It touches nothing but the plugin and its own host. */
static int repeat(const Host *host, int count) {
  int failures = 0;
  for (int i = 0; i < count; i++) {
    failures += call_begin(host) != OCTKEEP_OK || call_finish(host) != OCTKEEP_OK;
  }
  return failures;
}

/* Returns NULL if each repetition gives the bits that the host has from a transfer on its own. */
static void *repeat_in_thread(void *host) {
  const Call *after = &((const Host *)host)->after;
  const uint64_t alone = fingerprint(after);
  bool same = true;
  /* A lone rank is so quick that its threads would hardly meet. */
  for (int left = after->share.size == 1 ? 300 : 10; left > 0; left--) {
    same &= repeat(host, 1) == 0 && fingerprint(after) == alone;
  }
  return same ? NULL : host;
}

static atomic_int solves_to_watch, solves_running, solves_overlapping;

/* Stands before AztecOO's solver, which has global state, and lingers so that threads meet in it.
 */
typedef void Solver(void *, void *, void *, void *, void *, void *, void *, void *, void *);
Solver AZ_iterate;
void AZ_iterate(void *x, void *b, void *options, void *parameters, void *status, void *machine,
                void *matrix, void *preconditioner, void *scaling) {
  Dl_info caller;
  if (!dladdr(__builtin_return_address(0), &caller)) abort();
  void *module = dlopen(caller.dli_fname, RTLD_NOW | RTLD_NOLOAD);
  Solver *solver = (Solver *)dlsym(module, "AZ_iterate");
  if (solves_running++ > 0) solves_overlapping++;
  if (solves_to_watch > 0 && solves_to_watch-- > 0) usleep(5000);
  solver(x, b, options, parameters, status, machine, matrix, preconditioner, scaling);
  solves_running--;
  dlclose(module);
}

static void note_aztecoo(void *found, int32_t kind, const char *line) {
  *(bool *)found |= kind == OCTKEEP_LOG_REPORT && strstr(line, "the solver is aztecoo");
}

static bool solver_is_aztecoo(void) {
  bool found = false;
  octkeep_context *context = NULL;
  const octkeep_options options = {.size = sizeof options,
                                   .communicator = MPI_Comm_c2f(MPI_COMM_SELF),
                                   .log = note_aztecoo,
                                   .user = &found};
  setenv("OCTKEEP_LOG", "on", 1);
  EXPECT(api->create(&options, &context) == OCTKEEP_OK);
  unsetenv("OCTKEEP_LOG");
  api->destroy(context);
  return found;
}

TEST(two_threads_transfer_at_once_each_in_its_own_context) {
  Host *hosts[2];
  pthread_t threads[2];
  int threading = 0;
  MPI_Query_thread(&threading);
  require(threading == MPI_THREAD_MULTIPLE, "an MPI with MPI_THREAD_MULTIPLE");
  for (int i = 0; i < 2; i++) {
    Setup setup = small_setup(dimension, BY_LEAVES);
    setup.comm = split_world(0, 0);
    hosts[i] = rough_host(setup);
    /* Systems of one size are those that a solver with global state could mix up. */
    add_tight(hosts[i], Q(1))->formula = i ? ragged : NULL;
    describe_old(hosts[i]);
    adapt_randomly(hosts[i]);
    describe_new(hosts[i]);
    EXPECT(repeat(hosts[i], 1) == 0);
  }
  solves_to_watch = 6;
  /* The ranks start their threads in different orders, as a lock round the solver would hang on. */
  for (int i = 0; i < 2; i++) {
    const int which = (i + world_rank()) % 2;
    if (pthread_create(&threads[i], NULL, repeat_in_thread, hosts[which]) != 0) abort();
  }
  for (int i = 0; i < 2; i++) {
    void *failed = NULL;
    EXPECT(pthread_join(threads[i], &failed) == 0 && failed == NULL);
  }
  EXPECT((solves_to_watch <= 0) == solver_is_aztecoo() && solves_overlapping == 0);
  for (int i = 0; i < 2; i++) {
    collect(hosts[i]);
    EXPECT_PROJECTION(&hosts[i]->fields[0]);
  }
}

enum { TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW };

static void trap(bool on) {
  if (!on) EXPECT(fegetexcept() == TRAPS);
  feclearexcept(FE_ALL_EXCEPT);
  (on ? feenableexcept : fedisableexcept)(TRAPS);
}

static octkeep_status trapped(const Host *host, octkeep_status (*call)(const Host *)) {
  trap(true);
  const octkeep_status status = call(host);
  trap(false);
  return status;
}

static double zero(const double x[3]) { return 0 * x[0]; }
static double enormous(const double x[3]) { return 1e300 * ragged(x); }

TEST(a_host_with_floating_point_traps_on_is_not_trapped_and_keeps_them) {
  Setup setup = small_setup(dimension, 0);
  setup.domain.geometry = MIXED;
  Host *host = rough_host(setup);
  add_every_feature(host);
  host_add(host, Q(1), enormous);
  host_add(host, Q(1), zero)->settings.bounds = OCTKEEP_BOUNDS_AUTO;
  partition(host, ON_LAST);
  describe_old(host);
  if (is_culprit()) host->before.fields[0].values[0] = __builtin_nans("");
  EXPECT_REFUSAL(host->context, trapped(host, call_begin), OCTKEEP_ERROR_ARGUMENT, "NaN");
  describe_old(host);
  require_ok(host, trapped(host, call_begin));
  trap(true);
  coarsen(host, (Marks){.chance = 0.7});
  trap(false);
  balance(host);
  partition(host, RANDOM);
  describe_new(host);
  require_ok(host, trapped(host, call_finish));
  collect(host);
  for (int f = 0; f < host->field_count - 1; f++) EXPECT_MASS(&host->fields[f]);
}

/* MPI gives a new communicator the first free handle, so this rises with each one that leaks. */
static int first_free_handle(void) {
  MPI_Comm comms[8];
  int last = 0;
  for (int i = 0; i < COUNT(comms); i++) {
    MPI_Comm_dup(MPI_COMM_SELF, &comms[i]);
    if (MPI_Comm_c2f(comms[i]) > last) last = MPI_Comm_c2f(comms[i]);
  }
  for (int i = 0; i < COUNT(comms); i++) MPI_Comm_free(&comms[i]);
  return last;
}

TEST(ten_thousand_transfers_leave_memory_flat_and_use_up_no_communicators) {
  Ledger *ledger = NEW(Ledger, 1);
  Host *host = host_new((Setup){.domain = {.dimension = dimension, .trees = {2}},
                                .level = 1,
                                .way = BY_LEAVES,
                                .options = ledger_options(ledger)});
  Field *field = host_add(host, Q(1), NULL);
  field->settings.rtol = 0.5;
  describe_old(host);
  coarsen_all(host);
  describe_new(host);
  EXPECT(repeat(host, 100) == 0 && report_of(host, 0).iterations > 0);
  const int64_t blocks = ledger->blocks;
  const int handle = first_free_handle();
  const double heap = (double)mallinfo2().uordblks;
  /* A third dimension or a third rank adds little code and much time, so those runs are short. */
  const int count = dimension == 2 && world_size() <= 2 ? 10000 : 200;
  EXPECT(repeat(host, count) == 0);
  EXPECT(ledger->blocks == blocks);
  EXPECT(first_free_handle() == handle);
  /* The least that a leak can cost is a chunk of 32 bytes a transfer. */
  EXPECT_BELOW("growth of the heap in bytes", (double)mallinfo2().uordblks - heap, 100000);
  collect(host);
  EXPECT_MASS(field);
}

TEST(contexts_that_come_and_go_use_up_no_communicators) {
  const int handle = first_free_handle();
  for (int i = 0; i < 20; i++) {
    const size_t mark = scratch_mark();
    Host *host = host_new((Setup){.domain.dimension = dimension, .level = 1});
    host_add(host, Q(1), NULL)->settings.rtol = 0.5;
    transfer(host, coarsen_all);
    scratch_release(mark);
  }
  EXPECT(first_free_handle() == handle);
}

TEST(the_most_fields_that_are_allowed_are_transferred) {
  Host *host = host_new((Setup){.domain.dimension = dimension, .level = 1, .way = BY_LEAVES});
  Field *field = host_add(host, Q(1), ragged);
  host_add(host, DGQ(0, 0), NULL);
  describe_old(host);
  coarsen_all(host);
  describe_new(host);
  octkeep_field *before = NEW(octkeep_field, OCTKEEP_MAX_FIELDS);
  octkeep_field *after = NEW(octkeep_field, OCTKEEP_MAX_FIELDS);
  for (int f = 0; f < OCTKEEP_MAX_FIELDS; f++) {
    const int kind = f < OCTKEEP_MAX_FIELDS - 1;
    before[f] = host->before.fields[kind];
    after[f] = host->after.fields[kind];
    if (kind && f > 0) after[f].values = NEW(double, 1);
  }
  require_ok(host, api->begin(host->context, &host->before.mesh, before, OCTKEEP_MAX_FIELDS));
  require_ok(host, api->finish(host->context, &host->after.mesh, after, OCTKEEP_MAX_FIELDS));
  collect(host);
  EXPECT_MASS(field);
  for (int f = 0; f < OCTKEEP_MAX_FIELDS - 1 && host->after.mesh.leaf_count; f++) {
    EXPECT(after[f].values[0] == host->fields[1].new.values[0]);
  }
  EXPECT_MASS(&host->fields[1]);
}

/* A tree that is refined towards its last corner, down to `depth`. */
static const Mesh *funnel(const Domain *domain, int depth) {
  const int children = 1 << domain->dimension;
  Mesh *mesh = NEW(Mesh, 1);
  octkeep_leaf *leaves = NEW(octkeep_leaf, depth * children);
  *mesh = (Mesh){domain, 0, leaves};
  for (int level = 1; level <= depth; level++) {
    for (int child = 0; child < children - (level < depth); child++) {
      octkeep_leaf *leaf = &leaves[mesh->count++];
      leaf->level = level;
      for (int a = 0; a < domain->dimension; a++) leaf->x[a] = (1 << level) - 2 + (child >> a & 1);
    }
  }
  return mesh;
}

static void drop_the_last_levels(Host *host) {
  host->given = funnel(&host->setup.domain, OCTKEEP_MAX_LEVEL - 3);
}

TEST(leaves_of_the_deepest_level_give_the_projection) {
  Host *host = host_new((Setup){.domain.dimension = dimension, .way = BY_LEAVES});
  host->given = funnel(&host->setup.domain, OCTKEEP_MAX_LEVEL);
  const Field *field = add_tight(host, Q(1));
  const Field *averages = host_add(host, DGQ(0, 0), NULL);
  transfer(host, drop_the_last_levels);
  EXPECT_PROJECTION(field);
  EXPECT_PROJECTION(averages);
}
