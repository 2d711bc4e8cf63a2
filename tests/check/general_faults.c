/* When memory, a callback or the solve fails on one rank, or a call is out of place, the general
 * way in gives the same message on all, changes nothing, and then takes the mended call. */
#define SUITE "general_faults"
#include "general/problem.h"
#include "host/ledger.h"

static int with_a_hole(const double centre[3]) {
  return centre[1] > 0.8 ? INACTIVE : patchy(centre);
}

static Problem *small_problem(int dimension, Bend bend, Elements elements,
                              const octkeep_options *options) {
  Simplices meshes[2] = {simplices_new(dimension, 2, bend), simplices_new(dimension, 2, bend)};
  simplices_bisect(&meshes[0], 0, 0.5, 5, 1);
  simplices_bisect(&meshes[1], 0.5, 1.1, 5, 2);
  return problem_new(piecewise_of(meshes[0], elements, NULL), meshes[1], elements, options);
}

/* ---- Memory ---- */

static bool on_any_rank(int flag) {
  MPI_Allreduce(MPI_IN_PLACE, &flag, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
  return flag;
}

static void fail_each_allocation(octkeep_context *context, Ledger *ledger,
                                 octkeep_status (*call)(void *), void *user) {
  const int64_t blocks = ledger->blocks;
  for (int allocation = 1;; allocation++) {
    variant("allocation %d", allocation);
    ledger->countdown = is_culprit() ? allocation : 0;
    ledger->failed = false;
    const octkeep_status status = call(user);
    ledger->countdown = 0;
    if (!on_any_rank(ledger->failed)) {
      require(status == OCTKEEP_OK, api->message(context));
      EXPECT_ABOVE("allocations", allocation, 10);
      return;
    }
    EXPECT_REFUSAL(context, status, OCTKEEP_ERROR_MEMORY, "memory");
    require(status != OCTKEEP_OK && ledger->blocks == blocks, "the call went on, or it leaks");
  }
}

static octkeep_status attempt_problem(void *problem) { return problem_attempt(problem); }

TEST(simplices_survive_the_failure_of_each_allocation) {
  const Elements elements[] = {{.degrees = patchy},
                               {HIERARCHICAL, true, .degree = 1},
                               {.degree = 1, .components = dimension, .coupling = SLIP},
                               {HIERARCHICAL, .degree = dimension == 2 ? 5 : 1},
                               {.degree = 1}};
  for (int row = 0; row < COUNT(elements); row++) {
    Ledger *ledger = NEW(Ledger, 1);
    const octkeep_options options = ledger_options(ledger);
    Problem *problem =
        small_problem(dimension, row || dimension == 3 ? FACETED : BENT, elements[row], &options);
    if (row == 0) problem->fields[0].bounds = OCTKEEP_BOUNDS_AUTO;
    if (row == 4) problem->adaptation.old_cells = problem->adaptation.new_cells = NULL;
    fail_each_allocation(problem->context, ledger, attempt_problem, problem);
    if (row < 4) expect_masses_kept(problem);
    api->destroy(problem->context);
    problem->context = NULL;
    EXPECT(ledger->blocks == 0 && ledger->bytes == 0);
  }
}

static octkeep_status attempt_octree(void *user) {
  const Host *host = user;
  const uint64_t untouched = fingerprint(&host->after);
  const octkeep_status status = call_finish(host);
  EXPECT(status == OCTKEEP_OK || fingerprint(&host->after) == untouched);
  return status;
}

static void merge_a_corner(Host *host) {
  partition(host, EVEN);
  coarsen(host, (Marks){.region = {{0, 0, 0}, {0.5, 0.5, 0.5}}});
  partition(host, EVEN);
}

TEST(every_feature_survives_the_failure_of_each_allocation) {
  Ledger *ledger = NEW(Ledger, 1);
  Host *host = host_new(
      (Setup){.domain = {dimension, .trees = {2}, .geometry = dimension == 2 ? MIXED : BOX},
              .level = 4 - dimension,
              .numbering = SCRAMBLED,
              .general = true,
              .options = ledger_options(ledger)});
  add_every_feature(host);
  begin_and_adapt(host, dimension == 2 ? merge_a_corner : merge_the_first_tree);
  fail_each_allocation(host->context, ledger, attempt_octree, host);
  collect(host);
  for (int f = 0; f < host->field_count; f++) EXPECT_MASS(&host->fields[f]);
}

/* ---- Callbacks ---- */

/* Stands between the plugin and the host's functions, and spoils one of their answers. */
typedef struct {
  octkeep_map_function map;
  octkeep_elements elements;
  int countdown;
  int fault; /* 0 returns a failure, 1 gives NaN and 2 an infinity */
} Saboteur;

static Saboteur saboteur;

static int32_t sabotage(double *answer) {
  if (--saboteur.countdown != 0) return 1;
  *answer = saboteur.fault == 1 ? NAN : INFINITY;
  return saboteur.fault != 0;
}

static int32_t faulty_map(void *user, size_t cell, const octkeep_points *points, double *jacobians,
                          double *positions) {
  saboteur.map(user, cell, points, jacobians, positions);
  return sabotage(positions && cell % 2 ? positions : jacobians);
}

static int32_t faulty_evaluate(void *user, int32_t kind, const double point[3], double *values) {
  saboteur.elements.evaluate(user, kind, point, values);
  return sabotage(values);
}

static double faulty_weight(void *user, const double x[3]) {
  double weight = 1 + x[0];
  return (void)user, sabotage(&weight), weight;
}

/* Fails ever later calls, until there are none. */
static void fail_calls(Problem *problem, int stride, const char *words) {
  for (int call = 1;; call += 1 + call / stride) {
    variant("call %d of %s", call, words);
    saboteur.countdown = is_culprit() ? call : 0;
    saboteur.fault = call % 3;
    const octkeep_status status = problem_attempt(problem);
    if (!on_any_rank(is_culprit() && saboteur.countdown <= 0)) {
      require(status == OCTKEEP_OK, api->message(problem->context));
      EXPECT_ABOVE("calls", call, 5);
      return;
    }
    EXPECT_REFUSAL(problem->context, status, OCTKEEP_ERROR_ARGUMENT, words);
    require(status != OCTKEEP_OK, "the call went on");
  }
}

TEST(a_callback_may_fail_on_one_rank_at_any_time) {
  const Elements elements[] = {{.degrees = with_a_hole},
                               {.discontinuous = true, .degree = 1},
                               {.degree = 1, .components = 2, .coupling = SLIP}};
  for (int row = 0; row < 3 * COUNT(elements); row++) {
    const size_t mark = scratch_mark();
    Problem *problem = small_problem(2, dimension == 2 ? BENT : FACETED, elements[row / 3], NULL);
    saboteur = (Saboteur){problem->after.described.map, problem->elements, 0, 0};
    problem->fields[0].weight.evaluate = faulty_weight;
    if (row % 3 == 0) problem->before.described.map = problem->after.described.map = faulty_map;
    if (row % 3 == 1) problem->elements.evaluate = faulty_evaluate;
    if (row % 3 < 2) problem->fields[0].weight = function_of(smooth, 0);
    fail_calls(problem, row % 3 ? 8 : 1000, (const char *[]){"map", "evaluate", "weight"}[row % 3]);
    scratch_release(mark);
  }
}

/* ---- The check before an adaptation, and the states ---- */

static int32_t only_slopes(void *user, int32_t kind, const double point[3], double *values) {
  const int32_t count = saboteur.elements.evaluate(user, kind, point, values);
  values[0] = 0;
  return count;
}

TEST(the_check_needs_no_cells_and_finds_what_can_be_known_without) {
  Problem *problem = small_problem(dimension, FLAT, (Elements){HIERARCHICAL, .degree = 2}, NULL);
  const octkeep_adaptation whole = problem->adaptation;
  const octkeep_space space = problem->space;
  problem->adaptation = (octkeep_adaptation){sizeof whole, dimension,        0,
                                             whole.kinds,  whole.kind_count, .placements = NULL};
  problem->space = (octkeep_space){sizeof space, space.element, .elements = space.elements};
  problem->fields[0].values = NULL;
  problem->fields[0].old_values = NULL;
  EXPECT(problem_attempt(problem) == OCTKEEP_OK);
  octkeep_report report = {.size = sizeof report};
  EXPECT(api->report(problem->context, 0, &report) == OCTKEEP_ERROR_STATE);

  problem->fields[0].bounds = OCTKEEP_BOUNDS_AUTO;
  EXPECT_REFUSAL(problem->context, problem_attempt(problem), OCTKEEP_ERROR_UNSUPPORTED,
                 "bounds modal");
  problem->fields[0].bounds = OCTKEEP_BOUNDS_NONE;
  problem->of_kind[3].basis = is_culprit() ? OCTKEEP_BASIS_NODAL : OCTKEEP_BASIS_MODAL;
  EXPECT_REFUSAL(problem->context, problem_attempt(problem), OCTKEEP_ERROR_ARGUMENT, "sum to one");
  problem->of_kind[3].basis = OCTKEEP_BASIS_MODAL;
  saboteur.elements = problem->elements;
  if (is_culprit()) problem->elements.evaluate = only_slopes;
  problem->of_kind[1].dof_count = 0;
  EXPECT_REFUSAL(problem->context, problem_attempt(problem), OCTKEEP_ERROR_UNSUPPORTED, "constant");
}

TEST(ranks_that_disagree_on_the_call_are_told) {
  Problem *problem = small_problem(dimension, FLAT, (Elements){.degree = 1}, NULL);
  if (is_culprit()) problem->adaptation.old_cells = problem->adaptation.new_cells = NULL;
  const octkeep_status status = problem_attempt(problem);
  if (world_size() > 1)
    EXPECT_REFUSAL(problem->context, status, OCTKEEP_ERROR_ARGUMENT, "ranks differ");

  Host *host = host_new(small_setup(dimension, 0));
  host_add(host, Q(1), NULL);
  begin_and_adapt(host, leave_alone);
  EXPECT_REFUSAL(host->context,
                 api->correct(host->context, &problem->adaptation, problem->fields, 1),
                 OCTKEEP_ERROR_STATE, "correct open");
  finish_and_collect(host);
}

/* As a host with another header has it: `size` bytes long, with `last` in a byte that we lack. */
static void *resized(const void *original, size_t size, char last) {
  const size_t own = *(const size_t *)original;
  char *copy = memcpy(NEW(char, size), original, size < own ? size : own);
  if (size > own) copy[size - 1] = last;
  return memcpy(copy, &size, sizeof size);
}

TEST(structs_may_be_shorter_or_longer_but_not_ask_for_what_is_unknown) {
  for (int row = 0; row < 5; row++) {
    variant("row %d", row);
    Problem *p = small_problem(dimension, FLAT, (Elements){.degree = 1}, NULL);
    const size_t longer = 512;
    p->adaptation.new_cells =
        resized(&p->after.described, row ? longer : offsetof(octkeep_cells, map), row == 2);
    p->space.elements =
        resized(&p->elements, row ? longer : offsetof(octkeep_elements, coupled_count), row == 3);
    const octkeep_status status =
        api->correct(p->context, resized(&p->adaptation, longer, row == 4), p->fields, 1);
    if (row >= 2) {
      EXPECT_REFUSAL(p->context, status, OCTKEEP_ERROR_UNSUPPORTED, "newer header");
      continue;
    }
    require(status == OCTKEEP_OK, api->message(p->context));
    EXPECT_BELOW("error", fabsl(problem_report(p, 0).mass_after - piecewise_mass(&p->old, 0, NULL)),
                 ROUND_OFF);
  }
}

TEST(a_range_that_is_none_is_refused) {
  static const double ranges[][2] = {{NAN, 3}, {3, 1}, {1, INFINITY}};
  Problem *problem = small_problem(dimension, FLAT, (Elements){.degree = 1}, NULL);
  problem->fields[0].bounds = OCTKEEP_BOUNDS_AUTO;
  for (int row = 0; row < COUNT(ranges); row++) {
    problem->fields[0].old_range = is_culprit() ? ranges[row] : NULL;
    EXPECT_REFUSAL(problem->context, problem_attempt(problem), OCTKEEP_ERROR_ARGUMENT, "old_range");
  }
}

TEST(a_solve_that_stops_short_changes_nothing_and_may_be_repeated) {
  Problem *problem = small_problem(dimension, FLAT, (Elements){.degree = 2}, NULL);
  problem->fields[0].max_iterations = 2;
  EXPECT_REFUSAL(problem->context, problem_attempt(problem), OCTKEEP_ERROR_NOT_CONVERGED,
                 "\"u\" converge");
  problem->fields[0].max_iterations = 0;
  problem_solve(problem);
  expect_masses_kept(problem);
}
