/* Errors that take more to set up than one spoiled argument. */
#define SUITE "refusals"
#include "host/judge.h"

TEST(a_solve_that_does_not_converge_changes_nothing_and_can_be_retried) {
  setenv("OCTKEEP_MAX_ITERATIONS", "2", 1);
  Host *host = rough_host(small_setup(dimension, 0));
  add_tight(host, Q(1))->settings.max_iterations = 500;
  add_tight(host, Q(2))->settings.name = "phi";
  begin_and_adapt(host, adapt_randomly);
  const uint64_t untouched = fingerprint(&host->after);
  EXPECT_REFUSAL(host->context, call_finish(host), OCTKEEP_ERROR_NOT_CONVERGED, "phi iterations");
  EXPECT(fingerprint(&host->after) == untouched);
  host->after.fields[1].max_iterations = 500;
  finish_and_collect(host);
  EXPECT_PROJECTION(&host->fields[0]);
  EXPECT_PROJECTION(&host->fields[1]);
}

TEST(after_a_failed_finish_the_host_may_adapt_further) {
  for (int row = 0; row < WAY_COUNT; row++) {
    variant("row %d", row);
    Setup setup = small_setup(dimension, row);
    setup.domain.geometry = row % 2 ? MIXED : BOX;
    Host *host = rough_host(setup);
    Field *field = add_tight(host, Q(1));
    field->settings.max_iterations = 1;
    const octkeep_status status = attempt(host, coarsen_some);
    EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_NOT_CONVERGED, "iterations");
    field->settings.max_iterations = 500;
    adapt_randomly(host);
    describe_new(host);
    finish_and_collect(host);
    EXPECT_PROJECTION(field);
  }
}

TEST(a_failed_solve_can_fall_back_on_injection) {
  Host *host = rough_host(small_setup(dimension, 0));
  Field *field = add_tight(host, Q(2));
  field->settings.max_iterations = 1;
  begin_and_adapt(host, adapt_randomly);
  EXPECT_REFUSAL(host->context, call_finish(host), OCTKEEP_ERROR_NOT_CONVERGED, "iterations");
  host->after.fields[0].scheme = OCTKEEP_SCHEME_INJECTION;
  finish_and_collect(host);
  EXPECT_BELOW("distance from injection", injection_error(field), 1e-14);
}

TEST(what_begin_was_given_holds_when_finish_gives_nothing) {
  Host *host = rough_host(small_setup(dimension, 0));
  const Field *tight = add_tight(host, Q(1));
  Field *injected = host_add(host, Q(1), NULL);
  injected->settings.scheme = OCTKEEP_SCHEME_INJECTION;
  begin_and_adapt(host, adapt_randomly);
  host->after.fields[0].rtol = 0;
  host->after.fields[1].scheme = OCTKEEP_SCHEME_DEFAULT;
  finish_and_collect(host);
  EXPECT_PROJECTION(tight);
  EXPECT_BELOW("distance from injection", injection_error(injected), 1e-14);
}

static void expect_no_context(const Host *host, octkeep_options options, octkeep_status expected,
                              const char *words) {
  octkeep_context *context = (octkeep_context *)host;
  EXPECT_REFUSAL(NULL, api->create(&options, &context), expected, words);
  EXPECT(context == NULL);
}

TEST(a_bad_variable_on_one_rank_is_refused_on_all) {
  static const char *const settings[][3] = {
      {"OCTKEEP_SCHEME", "magic", "OCTKEEP_SCHEME magic conservative"},
      {"OCTKEEP_RTOL", "1,5e-8", "OCTKEEP_RTOL 1,5e-8"},
      {"OCTKEEP_MAX_ITERATIONS", "-3", "OCTKEEP_MAX_ITERATIONS -3"},
      {"OCTKEEP_BOUNDS", "1:0", "OCTKEEP_BOUNDS 1:0"},
      {"OCTKEEP_RTOL", "1e-3", "OCTKEEP_RTOL rank"}};
  const Host *host = host_new(small_setup(dimension, 0));
  /* The last is a good value, and wrong only because the other ranks lack it. */
  for (int i = 0; i < COUNT(settings) - (world_size() == 1); i++) {
    variant("%s=%s", settings[i][0], settings[i][1]);
    if (is_culprit()) setenv(settings[i][0], settings[i][1], 1);
    expect_no_context(host, host_options(host), OCTKEEP_ERROR_SETTING, settings[i][2]);
    unsetenv(settings[i][0]);
  }
}

static void *plain_allocate(void *user, size_t bytes) {
  (void)user;
  return malloc(bytes);
}

TEST(bad_options_make_no_context) {
  const Host *host = host_new(small_setup(dimension, 0));
  octkeep_options options = host_options(host);
  if (is_culprit()) options.allocate = plain_allocate;
  expect_no_context(host, options, OCTKEEP_ERROR_ARGUMENT, "allocate release");
  options = host_options(host);
  options.communicator = MPI_Comm_c2f(MPI_COMM_NULL);
  expect_no_context(host, options, OCTKEEP_ERROR_ARGUMENT, "communicator");
  /* The last two are, in MPICH, a datatype and a communicator marked invalid. */
  static const int64_t numbers[] = {123456, -1, INT64_C(1) << 32, 0x4c000405, 0x04000001};
  for (int i = 0; i < COUNT(numbers); i++) {
    options.communicator = numbers[i];
    expect_no_context(host, options, OCTKEEP_ERROR_ARGUMENT, "communicator");
  }
  expect_no_context(host, (octkeep_options){0}, OCTKEEP_ERROR_ARGUMENT, "size");
}

TEST(null_pointers_are_errors_and_not_crashes) {
  Host *host = host_new(small_setup(dimension, 0));
  host_add(host, Q(1), NULL);
  describe_old(host);
  const Call *call = &host->before;
  const octkeep_options options = host_options(host);
  octkeep_context *context = NULL;
  octkeep_report report = {.size = sizeof report};
  const octkeep_status statuses[] = {api->create(NULL, &context),
                                     api->create(&options, NULL),
                                     api->begin(NULL, &call->mesh, call->fields, 1),
                                     api->finish(NULL, &call->mesh, call->fields, 1),
                                     api->cancel(NULL),
                                     api->report(NULL, 0, &report),
                                     api->profile(NULL, NULL)};
  for (int i = 0; i < COUNT(statuses); i++) EXPECT(statuses[i] == OCTKEEP_ERROR_ARGUMENT);
  api->destroy(NULL);
  api->replace(NULL, 0, 0, NULL, 0, NULL);
  context = host->context;
  EXPECT_REFUSAL(context, api->begin(context, is_culprit() ? NULL : &call->mesh, call->fields, 1),
                 OCTKEEP_ERROR_ARGUMENT, "mesh");
  EXPECT_REFUSAL(context, api->begin(context, &call->mesh, is_culprit() ? NULL : call->fields, 1),
                 OCTKEEP_ERROR_ARGUMENT, "fields");
  transfer(host, coarsen_all);
  EXPECT(api->report(context, 0, NULL) == OCTKEEP_ERROR_ARGUMENT);
  EXPECT(api->report(context, 1, &report) == OCTKEEP_ERROR_ARGUMENT);
  EXPECT(api->profile(context, NULL) == OCTKEEP_ERROR_ARGUMENT);
}

TEST(the_old_meshs_lnodes_are_refused_on_the_new_mesh) {
  Host *host = rough_host(small_setup(dimension, 0));
  const Field *field = add_tight(host, Q(1));
  begin_and_adapt(host, coarsen_all);
  if (is_culprit()) host->after.fields[0].space = host->before.fields[0].space;
  EXPECT_REFUSAL(host->context, call_finish(host), OCTKEEP_ERROR_ARGUMENT, "lnodes");
  describe_new(host);
  finish_and_collect(host);
  EXPECT_PROJECTION(field);
}

TEST(lopsided_nodes_are_refused_with_lnodes_which_would_mirror_them) {
  static const double nodes[] = {0, 0.4, 1};
  Host *host = host_new((Setup){.domain.dimension = dimension, .level = 1});
  host_add(host, (Element){.degree = 2, .nodes = OCTKEEP_NODES_GIVEN, .given_nodes = nodes}, NULL);
  const octkeep_status status = attempt(host, coarsen_all);
  EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_UNSUPPORTED, "symmetric");
}

TEST(integrals_that_need_too_many_points_are_refused) {
  Host *host = host_new((Setup){.domain = {dimension, .geometry = ANNULUS, .shape_degree = 7}});
  host_add(host, Q(1), NULL)->settings.weight = function_of(smooth, OCTKEEP_MAX_DEGREE);
  const octkeep_status status = attempt(host, leave_alone);
  EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_UNSUPPORTED, "points 48");
}

TEST(a_forest_on_another_communicator_is_refused) {
  MPI_Comm self = MPI_COMM_SELF;
  Host *host = host_new((Setup){.domain.dimension = dimension, .level = 1});
  Host *lone = host_new((Setup){.domain.dimension = dimension, .level = 1, .comm = &self});
  host_add(host, Q(1), NULL);
  host_add(lone, Q(1), NULL);
  describe_old(host);
  describe_old(lone);
  const octkeep_status status =
      api->begin(host->context, &lone->before.mesh, lone->before.fields, 1);
  if (world_size() == 1) {
    EXPECT(status == OCTKEEP_OK);
  } else {
    EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_ARGUMENT, "forest communicator");
  }
}

TEST(a_new_mesh_of_other_trees_is_refused) {
  Setup setup = small_setup(dimension, BY_LEAVES);
  Host *host = host_new(setup);
  setup.domain.trees[0] = 3;
  Host *other = host_new(setup);
  add_tight(host, Q(1));
  add_tight(other, Q(1));
  begin_and_adapt(host, coarsen_all);
  describe_new(other);
  EXPECT_REFUSAL(host->context,
                 api->finish(host->context, &other->after.mesh, other->after.fields, 1),
                 OCTKEEP_ERROR_ARGUMENT, "tree");
  finish_and_collect(host);
  EXPECT_PROJECTION(&host->fields[0]);
}

TEST(fields_that_come_to_finish_in_another_order_are_refused) {
  Host *host = rough_host(small_setup(dimension, 0));
  add_tight(host, Q(1))->settings.name = "salt";
  add_tight(host, Q(1))->settings.name = "heat";
  begin_and_adapt(host, coarsen_some);
  const octkeep_field *fields = host->after.fields;
  const octkeep_field swapped[2] = {fields[is_culprit()], fields[!is_culprit()]};
  EXPECT_REFUSAL(host->context, api->finish(host->context, &host->after.mesh, swapped, 2),
                 OCTKEEP_ERROR_ARGUMENT, "salt heat order");
  finish_and_collect(host);
  EXPECT_PROJECTION(&host->fields[0]);
}

TEST(a_cycle_of_constraints_across_ranks_is_refused) {
  Host *host = rough_host(small_setup(dimension, SCRAMBLED));
  add_tight(host, (Element){.degree = 1, .ties = 6});
  begin_and_adapt(host, coarsen_some);
  const Space *space = host->after.spaces[0];
  /* The chain's first link is made to hang on its last. */
  int first = -1;
  int last = -1;
  for (int k = 0; k < space->constrained_count; k++) {
    if (!space->rows[space->order[k]].extra) continue;
    last = space->order[k];
    if (first < 0) first = last;
  }
  const int anchor = space->rows[first].masters[0];
  const Call unspoiled = host->after;
  space->rows[first].masters[0] = last;
  const View *view = view_own(space, &host->after.share, true);
  space->rows[first].masters[0] = anchor;
  host->after.fields[0].space = &view->described;
  host->after.fields[0].values = NEW(double, view->count);
  EXPECT_REFUSAL(host->context, call_finish(host), OCTKEEP_ERROR_ARGUMENT, "cycl");
  host->after = unspoiled;
  finish_and_collect(host);
  EXPECT_PROJECTION(&host->fields[0]);
}

static double near_the_largest_double(const double x[3]) {
  return 1.7e308 * cos(8 * (double)PI * (x[0] + x[1] / 2));
}

TEST(a_field_that_would_overflow_gives_an_error_or_keeps_its_mass) {
  Host *host = host_new(small_setup(dimension, 0));
  host_add(host, Q(2), near_the_largest_double);
  const octkeep_status status = attempt(host, coarsen_all);
  EXPECT(status == OCTKEEP_OK ? drift(&host->fields[0]) < ROUND_OFF : *api->message(host->context));
}
