/* The positions of nodes and the masses of fields, which a host may ask for at any time. */
#define SUITE "queries"
#include "host/judge.h"
#include "host/ledger.h"

static double *unwritten_positions(const Call *call, int f) {
  double *positions = NEW(double, 3 * call->views[f]->count);
  for (int i = 0; i < 3 * call->views[f]->count; i++) positions[i] = NAN;
  return positions;
}

static octkeep_status locate(const Host *host, int f, double *positions) {
  return api->locate_nodes(host->context, &host->before.mesh, host->before.fields[f].space,
                           positions);
}

static octkeep_status integrate_all(const Host *host, double *masses) {
  const Call *call = &host->before;
  return api->integrate(host->context, &call->mesh, call->fields, call->field_count, masses);
}

/* On a periodic lattice, a node may be a whole period away. */
static void expect_positions(const Host *host, int f, const double *positions) {
  const Domain *domain = &host->setup.domain;
  const View *view = host->before.views[f];
  Real error = 0;
  for (int i = 0; i < view->count; i++) {
    double x[3];
    physical_point(domain, host->before.spaces[f]->points[view->dofs[i]], x);
    for (int a = 0; a < 3; a++) {
      const double change = positions[3 * i + a] - x[a];
      const double off = fabs(domain->periodic ? remainder(change, a == 0 ? 2 : 1) : change);
      if (!(off <= error)) error = off;
    }
  }
  EXPECT_BELOW("error of a position", error, 1e-14);
}

static Host *varied_host(int dimension, int row) {
  static const Geometry geometries[] = {BOX, SHEARED, DISTORTED, CURVED, BOX};
  Setup setup = small_setup(dimension, row);
  if (row % 5 == 4) setup.domain = (Domain){.dimension = dimension, .trees = {2}, .periodic = true};
  setup.domain.geometry = geometries[row % 5];
  variant("row %d", row);
  return rough_host(setup);
}

TEST(every_node_is_located_with_those_that_other_ranks_own) {
  for (int row = 0; row < 15; row++) {
    const size_t mark = scratch_mark();
    Host *host = varied_host(dimension, row);
    host_add(host, Q(1), NULL);
    host_add(host, (Element){.degree = 2, .dirichlet = smooth}, NULL);
    host_add(host, (Element){.degree = 3, .nodes = row % 2}, NULL);
    host_add(host, DGQ(row % 3, OCTKEEP_NODES_GAUSS), NULL);
    describe_old(host);
    for (int f = 0; f < host->field_count; f++) {
      double *positions = unwritten_positions(&host->before, f);
      require_ok(host, locate(host, f, positions));
      expect_positions(host, f, positions);
    }
    scratch_release(mark);
  }
}

static void expect_masses(const Host *host, const double *masses) {
  for (int f = 0; f < host->field_count; f++) {
    const Field *field = &host->fields[f];
    Measure measure = field->measure;
    if (field->density) measure.density = field->density->old;
    EXPECT_BELOW(
        "error of a mass",
        fabsl(masses[f] - integral(field->old, measure)) / absolute_integral(field->old, measure),
        ROUND_OFF);
  }
}

TEST(masses_have_the_fields_weights_and_quadrature) {
  for (int row = 0; row < 10; row++) {
    const size_t mark = scratch_mark();
    Host *host = varied_host(dimension, row);
    add_every_feature(host);
    host_add(host, DGP(2), NULL);
    Field *inexact = host_add(host, Q(2), NULL);
    inexact->settings.weight = function_of(ragged, 0);
    inexact->settings.quadrature_points = 3;
    inexact->measure = (Measure){.weight = ragged, .points = 3};
    describe_old(host);
    double masses[MAX_HOST_FIELDS];
    require_ok(host, integrate_all(host, masses));
    expect_masses(host, masses);
    scratch_release(mark);
  }
}

TEST(a_query_disturbs_neither_an_open_transfer_nor_the_last_report) {
  Host *host = rough_host(small_setup(dimension, 0));
  const Field *field = add_tight(host, Q(1));
  describe_old(host);
  require_ok(host, call_begin(host));
  double before = 0;
  require_ok(host, integrate_all(host, &before));
  require_ok(host, locate(host, 0, unwritten_positions(&host->before, 0)));
  adapt_randomly(host);
  describe_new(host);
  finish_and_collect(host);
  EXPECT_PROJECTION(field);
  double after = 0;
  require_ok(host, api->integrate(host->context, &host->after.mesh, host->after.fields, 1, &after));
  EXPECT_BELOW(
      "distance from the report",
      fabs(report_of(host, 0).mass_before - before) + fabs(report_of(host, 0).mass_after - after),
      ROUND_OFF);
}

TEST(queries_survive_the_failure_of_each_allocation) {
  Ledger *ledger = NEW(Ledger, 1);
  Setup setup = small_setup(dimension, 0);
  setup.options = ledger_options(ledger);
  setup.domain.geometry = CURVED;
  Host *host = rough_host(setup);
  weigh_by_radius(host_add(host, Q(2), NULL));
  describe_old(host);
  const int64_t blocks = ledger->blocks;
  for (int integrates = 0; integrates < 2; integrates++) {
    double *results = integrates ? (double[]){NAN} : unwritten_positions(&host->before, 0);
    for (int allocation = 1;; allocation++) {
      variant("allocation %d of call %d", allocation, integrates);
      ledger->countdown = is_culprit() ? allocation : 0;
      ledger->failed = false;
      const octkeep_status status =
          integrates ? integrate_all(host, results) : locate(host, 0, results);
      ledger->countdown = 0;
      EXPECT(ledger->blocks == blocks);
      if (!sum_over_ranks(host, ledger->failed)) break;
      EXPECT_REFUSAL(host->context, status, OCTKEEP_ERROR_MEMORY, "memory");
      EXPECT(host->before.views[0]->count == 0 || isnan(results[0]));
    }
    if (integrates) expect_masses(host, results);
    if (!integrates) expect_positions(host, 0, results);
  }
}

TEST(a_bad_query_is_refused_on_every_rank) {
  Setup setup = small_setup(dimension, 1);
  setup.numbering = OWN;
  setup.way = BY_LEAVES;
  Host *host = host_new(setup);
  host_add(host, Q(1), NULL);
  host_add(host, DGP(1), NULL);
  describe_old(host);
  octkeep_context *context = host->context;
  const Call *call = &host->before;
  double *positions = unwritten_positions(call, 0);
  double masses[2] = {0, 0};
  const octkeep_status wrong = OCTKEEP_ERROR_ARGUMENT;
  EXPECT_REFUSAL(NULL, api->locate_nodes(NULL, NULL, NULL, NULL), wrong, "locate_nodes context");
  EXPECT_REFUSAL(NULL, api->integrate(NULL, NULL, NULL, 0, NULL), wrong, "integrate context");
  EXPECT_REFUSAL(context, api->locate_nodes(context, NULL, NULL, positions), wrong, "mesh");
  EXPECT_REFUSAL(context, api->locate_nodes(context, &call->mesh, NULL, positions), wrong, "space");
  EXPECT_REFUSAL(context, locate(host, 0, is_culprit() ? NULL : positions), wrong,
                 "positions NULL");
  EXPECT_REFUSAL(context, locate(host, 1, positions), OCTKEEP_ERROR_UNSUPPORTED, "DGP nodes");
  EXPECT_REFUSAL(context, integrate_all(host, is_culprit() ? NULL : masses), wrong, "masses NULL");
  const octkeep_status mixed = is_culprit() ? integrate_all(host, masses) : call_begin(host);
  if (world_size() > 1) EXPECT_REFUSAL(context, mixed, OCTKEEP_ERROR_STATE, "begin integrate");

  masses[0] = 0;
  if (is_culprit()) call->fields[1].values[0] = NAN;
  EXPECT_REFUSAL(context, integrate_all(host, masses), wrong, "NaN");
  int32_t *dofs = call->views[0]->cell_dofs;
  for (size_t i = 0; is_culprit() && i < call->mesh.leaf_count << dimension; i++) dofs[i] = 0;
  EXPECT_REFUSAL(context, locate(host, 0, positions), wrong, "DoF position");
  EXPECT(masses[0] == 0 && isnan(positions[0]));
}
