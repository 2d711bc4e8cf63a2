/* The demo's finite elements and solvers against closed forms, on meshes with hanging nodes. */
#include "core/linear.h"
#include "core/matrix.h"
#include "core/phase_solver.h"
#include "verdict.h"

typedef struct {
  Forest *forest;
  Element element;
  Mesh mesh;
  double *fields[3];
} Fixture;

#define MUST(call) PetscCallAbort(PETSC_COMM_WORLD, call)

/* The unit square or cube, refined along a sphere that lies in no plane of the mesh. */
static void set_up(int dimension, int degree, int coarse, int fine, Fixture *fixture) {
  const Domain domain = {dimension, {1, 1, 1}, 1, 0};
  Forest *forest = forest_methods(dimension)->create(PETSC_COMM_WORLD, &domain, degree, coarse);
  for (int level = coarse; level < fine; ++level) {
    Mark *marks = NULL;
    MUST(PetscCalloc1(forest->numbering.cell_count, &marks));
    for (int c = 0; c < forest->numbering.cell_count; ++c) {
      const Cell *cell = &forest->numbering.cells[c];
      const double radius = hypot(hypot(cell->origin[0], cell->origin[1] - 0.1), cell->origin[2]);
      marks[c] = fabs(radius - 0.4) < 0.6 * cell->size ? MARK_REFINE : MARK_KEEP;
    }
    forest->methods->adapt(forest, marks, NULL);
    MUST(PetscFree(marks));
  }
  fixture->forest = forest;
  MUST(element_create(dimension, degree, &fixture->element));
  MUST(mesh_create(forest, &fixture->element, &fixture->mesh));
  for (int i = 0; i < 3; ++i) {
    MUST(PetscCalloc1(fixture->mesh.node_count, &fixture->fields[i]));
  }
}

static void tear_down(Fixture *fixture) {
  for (int i = 0; i < 3; ++i) {
    MUST(PetscFree(fixture->fields[i]));
  }
  MUST(mesh_destroy(&fixture->mesh));
  MUST(element_destroy(&fixture->element));
  fixture->forest->methods->destroy(fixture->forest);
}

static double over_ranks(double value, MPI_Op operation) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, operation, PETSC_COMM_WORLD);
  return value;
}

static bool near(double value, double expected) { return fabs(value / expected - 1) < 1e-11; }

/* (x y z)^degree, which the space holds. */
static void fill_monomial(const Mesh *mesh, double *u) {
  for (int node = 0; node < mesh->node_count; ++node) {
    u[node] = 1;
    for (int axis = 0; axis < mesh->domain.dimension; ++axis) {
      u[node] *= pow(mesh->positions[3 * node + axis], mesh->element->degree);
    }
  }
}

static void check_integrals(int d, int p) {
  Fixture fixture;
  set_up(d, p, 1, 3, &fixture);
  const Mesh *mesh = &fixture.mesh;
  double *u = fixture.fields[0];
  fill_monomial(mesh, u);
  double mass = 0;
  double energy = 0;
  const double square = pow(2 * p + 1, -d);
  const double gradient = d * p * p / (2.0 * p - 1) * pow(2 * p + 1, 1 - d);
  MUST(mesh_integral(mesh, u, &mass));
  MUST(phase_energy(mesh, &(PhaseEquation){double_well, 0.5, 1}, u, &energy));
  expect(near(mass, pow(p + 1, -d)), "a polynomial has its exact mass");
  expect(near(over_ranks(matrix_quadratic_form(mesh, mesh->mass, u), MPI_SUM), square),
         "the mass matrix gives its exact norm");
  expect(near(energy, (1 - 2 * square + pow(4 * p + 1, -d)) / 4 + gradient / 4),
         "it has its exact Ginzburg-Landau energy");
  tear_down(&fixture);
}

/* Solves (M + K) x = (M + K) u, and returns the iteration count. */
static int check_multigrid(int dimension, int degree, int level) {
  Fixture fixture;
  set_up(dimension, degree, 2, level, &fixture);
  const Mesh *mesh = &fixture.mesh;
  double *u = fixture.fields[0];
  double *x = fixture.fields[1];
  double *matrix = NULL;
  MUST(PetscMalloc1(matrix_size(mesh), &matrix));
  for (int k = 0; k < matrix_size(mesh); ++k) {
    matrix[k] = mesh->mass[k] + mesh->stiffness[k];
  }
  fill_monomial(mesh, u);
  matrix_apply(mesh, matrix, 1, u, fixture.fields[2]);
  const LinearSystem system = {"test", LINEAR_MULTIGRID, 1, (const double *[]){matrix}, NULL, 1e-9};
  LinearSolver solver;
  PetscInt iterations = 0;
  MUST(linear_create(mesh, &system, &solver));
  MUST(linear_solve(&solver, fixture.fields[2], x));
  MUST(KSPGetIterationNumber(solver.ksp, &iterations));
  double error = 0;
  for (int node = 0; node < mesh->node_count; ++node) {
    error = fmax(error, fabs(x[node] - u[node]));
  }
  expect(over_ranks(error, MPI_MAX) < 1e-7, "a multigrid solve finds the known solution");
  MUST(linear_destroy(&solver));
  MUST(PetscFree(matrix));
  tear_down(&fixture);
  return (int)iterations;
}

/* Backward Euler multiplies a small cos(k x) by 1 / (1 + dt k^2 (epsilon^2 k^2 - 1)). */
static void check_growth_rate(void) {
  Fixture fixture;
  set_up(2, 2, 4, 6, &fixture);
  const Mesh *mesh = &fixture.mesh;
  const PhaseEquation equation = {double_well, 1e-3, 5e-4};
  const double k = 4 * PETSC_PI;
  double *phi = fixture.fields[0];
  for (int node = 0; node < mesh->node_count; ++node) {
    phi[node] = 1e-4 * cos(k * mesh->positions[3 * node]);
  }
  PhaseSolver *solver = NULL;
  const double before = over_ranks(matrix_quadratic_form(mesh, mesh->mass, phi), MPI_SUM);
  MUST(phase_solver_create(mesh, &equation, &solver));
  MUST(phase_solver_step(solver, phi, NULL, phi, fixture.fields[1]));
  const double after = over_ranks(matrix_quadratic_form(mesh, mesh->mass, phi), MPI_SUM);
  const double growth = 1 / (1 + equation.tau * k * k * (equation.epsilon_squared * k * k - 1));
  expect(fabs(sqrt(after / before) - growth) < 1e-4, "a small wave grows at the linear rate");
  MUST(phase_solver_destroy(&solver));
  tear_down(&fixture);
}

/* phi = 1 is at rest. The guess adds the last bit at a fifth of the nodes: a mass of about 4e-17,
 * whose mean is too small to subtract from 1. One node's rounding on each rank may remain. */
static void check_guess_adds_no_mass(int dimension, int degree) {
  Fixture fixture;
  set_up(dimension, degree, 6 - dimension, 7 - dimension, &fixture);
  const Mesh *mesh = &fixture.mesh;
  double *reference = fixture.fields[0];
  double *phi = fixture.fields[1];
  for (int node = 0; node < mesh->node_count; ++node) {
    reference[node] = 1;
    phi[node] = mesh->global_ids[node] % 5 == 0 ? nextafter(1, 2) : 1;
  }
  PhaseSolver *solver = NULL;
  MUST(phase_solver_create(mesh, &(PhaseEquation){double_well, 1e-3, 5e-4}, &solver));
  MUST(phase_solver_step(solver, reference, NULL, phi, fixture.fields[2]));
  for (int node = 0; node < mesh->node_count; ++node) {
    phi[node] -= 1;
  }
  double gained = 0;
  MUST(mesh_integral(mesh, phi, &gained));
  expect(fabs(gained) < 5e-18, "a guess adds no mass, even below the field's last bit");
  MUST(phase_solver_destroy(&solver));
  tear_down(&fixture);
}

int main(int argc, char **argv) {
  int rank = 0;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  forest_start(PETSC_COMM_WORLD);
  for (int degree = 1; degree <= MAX_DEGREE; ++degree) {
    check_integrals(2, degree);
    check_integrals(3, degree);
  }
  expect(check_multigrid(2, 1, 9) <= check_multigrid(2, 1, 5) + 3,
         "four more levels take multigrid at most three more iterations");
  expect(check_multigrid(2, 2, 6) < 20 && check_multigrid(3, 1, 5) < 20 &&
             check_multigrid(3, 2, 4) < 25,
         "it takes few at degree 2 and in 3D");
  check_growth_rate();
  check_guess_adds_no_mass(2, 1);
  check_guess_adds_no_mass(3, 2);
  const int status = verdict(rank);
  return PetscFinalize() || status;
}
