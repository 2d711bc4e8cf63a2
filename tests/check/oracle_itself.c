/* The judge, against closed forms and p4est. */
#define SUITE "oracle_itself"
#include "host/judge.h"

static double monomial(const double x[3]) { return pow(x[0], 3) * x[1] * x[1] * (1 + x[2]); }
static double one(const double x[3]) { return 1 + 0 * x[0]; }

TEST(the_oracle_integrates_polynomials_and_volumes_exactly) {
  Setup setup = small_setup(dimension, 0);
  Host *host = rough_host(setup);
  const Solution u = first_values(host, host_add(host, Q(3), monomial));
  EXPECT_BELOW("error", fabsl(integral(u, PLAIN) - (dimension == 2 ? 4.0L / 3 : 2)), 1e-15);
  setup.domain.geometry = MIXED;
  host = rough_host(setup);
  const Solution volume = first_values(host, host_add(host, Q(1), one));
  EXPECT_BELOW("error", fabsl(integral(volume, PLAIN) - (2 + 1.5L * 1.5L * 1.5L / 12)), 1e-17);
}

static double square(const double x[3]) { return x[0] * x[0]; }
static double best_line(const double x[3]) { return x[0] - 1.0 / 6; }

TEST(the_oracle_projects_a_parabola_onto_its_best_line) {
  Host *fine = rough_host((Setup){.domain.dimension = dimension, .level = 1});
  Host *coarse = host_new((Setup){.domain.dimension = dimension});
  const Solution parabola = first_values(fine, host_add(fine, Q(2), square));
  const Solution line = first_values(coarse, host_add(coarse, Q(1), best_line));
  EXPECT_BELOW("error", difference(project(parabola, line.space, PLAIN), line), 1e-15);
}

TEST(the_oracles_free_dofs_are_the_nodes_of_p4est_lnodes) {
  for (int row = 0; row < 6; row++) {
    variant("row %d", row);
    Setup setup = small_setup(dimension, 12 * row);
    if (row % 2) setup.domain = (Domain){.dimension = dimension, .periodic = true};
    if (row == 5) setup.level = 0;
    Host *host = rough_host(setup);
    const Space *space = first_values(host, host_add(host, Q(1 + row % 3), NULL)).space;
    const View *view = host->before.views[0];
    const int owned = host->calls->lnodes(&host->forest, space->element.degree).owned_count;
    int *owners = NEW(int, space->count);
    for (int i = 0; i < owned; i++) owners[view->dofs[i]]++;
    MPI_Allreduce(MPI_IN_PLACE, owners, space->count, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    for (int dof = 0; dof < space->count; dof++) {
      EXPECT(owners[dof] == !space->rows[dof].constrained);
    }
  }
}
