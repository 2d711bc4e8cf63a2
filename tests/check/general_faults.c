/* The general way in refuses what is wrong on one rank with the same message on all, changes
 * nothing, and then takes the mended call. */
#define SUITE "general_faults"
#include "general/problem.h"
#include "host/ledger.h"

static int patchy(const double centre[3]) { return 1 + (ragged(centre) > 2); }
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

/* ---- Bad input ---- */

typedef struct {
  octkeep_status status;
  const char *words;
} Refusal;

static Refusal wrong(const char *words) { return (Refusal){OCTKEEP_ERROR_ARGUMENT, words}; }
static Refusal beyond(const char *words) { return (Refusal){OCTKEEP_ERROR_UNSUPPORTED, words}; }

static octkeep_overlap *find_overlap(const Problem *p, int32_t relation) {
  octkeep_overlap *overlap = p->overlaps;
  while (overlap->relation != relation && overlap < p->overlaps + p->adaptation.overlap_count - 1)
    overlap++;
  return overlap;
}

/* Each of these spoils a problem in its way number `row`, and returns no words after the last. */

static Refusal spoil_cells(Problem *p, int row) {
  octkeep_adaptation *adaptation = &p->adaptation;
  switch (row) {
    case 0:
      return adaptation->size = 0, wrong("octkeep_adaptation size");
    case 1:
      return adaptation->dimension = 0, wrong("dimension");
    case 2:
      return adaptation->dimension = 4, wrong("dimension");
    case 3:
      return adaptation->reserved = 1, wrong("reserved");
    case 4:
      return adaptation->kinds = NULL, wrong("kinds NULL");
    case 5:
      return adaptation->placements = NULL, wrong("placements NULL");
    case 6:
      return adaptation->overlaps = NULL, wrong("overlaps NULL");
    case 7:
      return adaptation->old_cells = NULL, wrong("octkeep_cells NULL");
    case 8:
      return p->after.described.size = 3, wrong("octkeep_cells size");
    case 9:
      return p->before.kinds[0] = -1, wrong("old kind");
    case 10:
      return p->after.kinds[0] = (int32_t)adaptation->kind_count, wrong("new kind");
    case 11:
      return p->before.jacobians[0] = -1, wrong("old Jacobian");
    case 12:
      return p->after.jacobians[0] = NAN, wrong("new Jacobian");
    case 13:
      return p->after.described.map = NULL, wrong("new map");
    case 14:
      return p->before.described.map = NULL, wrong("old map");
    case 15:
      return p->kinds[p->after.kinds[0]].point_count = 0, wrong("rule");
    case 16:
      return p->kinds[p->after.kinds[0]].points = NULL, wrong("rule");
    case 17:
      return *(double *)p->kinds[p->after.kinds[0]].weights = 0, wrong("positive weights");
    case 18:
      return *(double *)p->kinds[p->after.kinds[0]].points = NAN, wrong("finite points");
    default:
      return wrong(NULL);
  }
}

static Refusal spoil_overlaps(Problem *p, int row) {
  octkeep_overlap *merged = find_overlap(p, OCTKEEP_OVERLAP_MERGED);
  octkeep_overlap *split = find_overlap(p, OCTKEEP_OVERLAP_SPLIT);
  octkeep_placement *placement = &p->placements[merged->placement];
  size_t *count = &p->adaptation.overlap_count;
  switch (row) {
    case 0:
      return merged->new_cell = -1, wrong("overlap range");
    case 1:
      return merged->old_cell = (int32_t)p->before.described.count, wrong("overlap range");
    case 2:
      return merged->relation = 4, wrong("overlap range");
    case 3:
      return merged->relation = -1, wrong("overlap range");
    case 4:
      return split->placement = INT32_MAX, wrong("overlap range");
    case 5:
      return merged->placement = -1, wrong("overlap range");
    case 6:
      return --*count, wrong("cover");
    case 7:
      return p->overlaps[(*count)++] = *merged, wrong("order");
    case 8:
      return merged[1] = merged[0], wrong("more than once");
    case 9:
      return merged->relation = OCTKEEP_OVERLAP_CHANGED, wrong("cover");
    case 10:
      return placement->origin[0] = NAN, wrong("placement finite");
    case 11:
      return placement->axes[1][0] = INFINITY, wrong("placement finite");
    case 12:
      return *placement = (octkeep_placement){0}, wrong("placement volume");
    case 13:
      return *placement = (octkeep_placement){.axes = {{2}, {0, 1}, {0, 0, 1}}},
             wrong("placement volume");
    case 14:
      return p->after.kinds[find_overlap(p, OCTKEEP_OVERLAP_KEPT)->new_cell] = 0,
                                            wrong("kept kind");
    default:
      return wrong(NULL);
  }
}

static Refusal spoil_space(Problem *p, int row) {
  octkeep_element *element = &p->of_kind[p->after.kinds[0]];
  switch (row) {
    case 0:
      return p->space.element = OCTKEEP_ELEMENT_Q, wrong("OCTKEEP_ELEMENT_CONTINUOUS");
    case 1:
      return p->space.elements = NULL, wrong("octkeep_elements NULL");
    case 2:
      return p->elements.of_kind = NULL, wrong("of_kind");
    case 3:
      return p->elements.evaluate = NULL, wrong("evaluate");
    case 4:
      return p->elements.coupled_count = -1, wrong("coupled_count");
    case 5:
      return p->elements.reserved = 1, wrong("reserved");
    case 6:
      return element->dof_count = -1, wrong("DoFs");
    case 7:
      return element->basis = 3, wrong("basis");
    case 8:
      return element->dof_count = OCTKEEP_MAX_CELL_DOFS, wrong("rule points");
    case 9:
      return p->space.cell_dofs = NULL, wrong("cell_dofs");
    case 10:
      return p->cell_dofs[1] = -1, wrong("DoF");
    case 11:
      return p->cell_dofs[1] = (int32_t)p->dof_count, wrong("DoF");
    case 12:
      return p->space.owned_count = p->dof_count + 1, wrong("owned");
    case 13:
      return p->masters[0] = INT32_MAX, wrong("master|constraint");
    case 14:
      return *(double *)p->constraints.weights = NAN, wrong("weight|constraint");
    case 15:
      return p->space.lnodes = p, wrong("lnodes");
    default:
      return wrong(NULL);
  }
}

static Refusal spoil_fields(Problem *p, int row) {
  const size_t last = p->field_count - 1;
  switch (row) {
    case 0:
      return p->fields[last].old_values = NULL, wrong("old_values");
    case 1:
      return p->old_values[last][2] = NAN, wrong("NaN old_values");
    case 2:
      return p->old_values[last][0] = -INFINITY, wrong("infinite old_values");
    case 3:
      return p->fields[last].values = NULL, wrong("values");
    case 4:
      for (size_t i = 0; i < p->dof_count; i++) p->values[last][i] = NAN;
      return wrong("NaN host's transfer");
    case 5:
      return p->field_count = 0, wrong("no fields");
    case 6:
      return p->fields[last].space = NULL, wrong("space");
    case 7:
      return p->fields[0].quadrature_points = 3, (Refusal){OCTKEEP_ERROR_SETTING, "quadrature"};
    default:
      return wrong(NULL);
  }
}

/* No array is read beyond a limit, so the counts alone are raised. */
static Refusal exceed_limit(Problem *p, int row) {
  const size_t many = OCTKEEP_MAX_LOCAL_SIZE + 1;
  switch (row) {
    case 0:
      return p->adaptation.kind_count = OCTKEEP_MAX_KINDS + 1, beyond("kinds limit 4096");
    case 1:
      return p->adaptation.placement_count = many, beyond("placements limit");
    case 2:
      return p->adaptation.overlap_count = many, beyond("overlaps limit");
    case 3:
      return p->before.described.count = many, beyond("cells limit");
    case 4:
      return p->after.described.count = many, beyond("cells limit");
    case 5:
      return p->space.dof_count = many, beyond("DoFs limit");
    case 6:
      return p->kinds[p->after.kinds[0]].point_count = OCTKEEP_MAX_CELL_POINTS + 1,
             beyond("points limit");
    case 7:
      return p->of_kind[p->after.kinds[0]].dof_count = OCTKEEP_MAX_CELL_DOFS + 1,
             beyond("DoFs limit");
    case 8:
      return p->elements.coupled_count = OCTKEEP_MAX_COUPLED + 1, beyond("coupled_count limit");
    case 9:
      return p->field_count = OCTKEEP_MAX_FIELDS + 1, beyond("fields limit");
    default:
      return wrong(NULL);
  }
}

static Refusal spoil_coupling(Problem *p, int row) {
  switch (row) {
    case 0:
      return p->field_count--, wrong("couples exactly");
    case 1:
      return p->fields[1].bounds = OCTKEEP_BOUNDS_AUTO, beyond("couple bounds");
    case 2:
      return p->fields[1].moments = OCTKEEP_MOMENTS_FIRST, beyond("couple moments");
    case 3:
      return p->fields[0].group = "velocity", beyond("group");
    case 4:
      return p->fields[0].weight_field = "v", beyond("couple weight_field");
    case 5:
      return p->ids[0] = INT64_MAX, wrong("global id");
    case 6:
      return p->space.dof_count = OCTKEEP_MAX_LOCAL_SIZE, beyond("coupled DoFs");
    default:
      return wrong(NULL);
  }
}

/* The other ranks spoil a problem that they do not use, to learn what to expect. */
static void expect_each_refused(int dimension, int components, Refusal (*spoil)(Problem *, int)) {
  const Elements elements = {.degrees = patchy, .components = components};
  for (int row = 0;; row++) {
    variant("%d components, row %d", components, row);
    const size_t mark = scratch_mark();
    const Piecewise old = piecewise_of(fine_on_the_left(dimension, BENT), elements, NULL);
    Problem *spoilt = problem_new(old, fine_on_the_right(dimension, BENT), elements, NULL);
    Problem *sound = problem_new(old, spoilt->new.mesh, elements, NULL);
    const Refusal refusal = spoil(spoilt, row);
    if (!refusal.words) return;
    octkeep_context *own = spoilt->context;
    spoilt->context = sound->context;
    const octkeep_status status = problem_attempt(is_culprit() ? spoilt : sound);
    spoilt->context = own;
    EXPECT_REFUSAL(sound->context, status, refusal.status, refusal.words);
    if (row % 8 == 4) {
      problem_solve(sound);
      expect_masses_kept(sound);
    }
    scratch_release(mark);
  }
}

/* None of these checks depends on the dimension, so the second run has coupled fields instead. */
TEST(bad_cells_are_refused) { expect_each_refused(2, dimension - 1, spoil_cells); }
TEST(bad_overlaps_are_refused) { expect_each_refused(2, dimension - 1, spoil_overlaps); }
TEST(bad_spaces_are_refused) { expect_each_refused(2, dimension - 1, spoil_space); }
TEST(bad_fields_are_refused) { expect_each_refused(2, dimension - 1, spoil_fields); }
TEST(each_limit_is_enforced) { expect_each_refused(2, dimension - 1, exceed_limit); }
TEST(what_coupled_fields_cannot_have_is_refused) {
  expect_each_refused(2, dimension, spoil_coupling);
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
