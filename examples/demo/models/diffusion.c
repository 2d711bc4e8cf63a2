/* The heat equation with the solution 1 + A cos(2 pi x) cos(2 pi y) exp(-8 pi^2 kappa t), by
 * Crank-Nicolson. The mesh starts fine and only coarsens. */
#include "core/linear.h"
#include "core/matrix.h"
#include "core/model.h"

static const double AMPLITUDE = 0.1;
static const double KAPPA = 0.03;
static const double THRESHOLD_PER_SIZE = 0.32; /* the paper's tau is 1e-2 at h = 1/32 */
static const double SHARE_COARSENED = 0.1;

static double amplitude_at(const Simulation *simulation) {
  const double time = simulation->step * simulation->resolution.time_step;
  return AMPLITUDE * exp(-8 * PETSC_PI * PETSC_PI * KAPPA * time);
}

static double exact(double amplitude, double x, double y) {
  return 1 + amplitude * cos(2 * PETSC_PI * x) * cos(2 * PETSC_PI * y);
}

static double time_step(const Case *problem, const Resolution *resolution) {
  (void)problem;
  return resolution->degree == 1 ? 1e-2 : 1e-3;
}

static PetscErrorCode initialize(Simulation *simulation) {
  for (int node = 0; node < simulation->mesh.node_count; ++node) {
    const double *x = &simulation->mesh.positions[3 * node];
    simulation->fields[0][node] = exact(AMPLITUDE, x[0], x[1]);
  }
  return 0;
}

static PetscErrorCode create_solver(Simulation *simulation) {
  const Mesh *mesh = &simulation->mesh;
  const double half_step = KAPPA * simulation->resolution.time_step / 2;
  double *matrix = NULL;
  LinearSolver *solver = NULL;
  PetscCall(PetscMalloc1(matrix_size(mesh), &matrix));
  for (int k = 0; k < matrix_size(mesh); ++k) {
    matrix[k] = mesh->mass[k] + half_step * mesh->stiffness[k];
  }
  const LinearSystem system = {"diffusion", LINEAR_MULTIGRID, 1, (const double *[]){matrix}, NULL,
                               1e-8};
  PetscCall(PetscNew(&solver));
  PetscCall(linear_create(mesh, &system, solver));
  simulation->cache = solver;
  return PetscFree(matrix);
}

/* (M + kappa dt K / 2) update = -kappa dt K phi. The exact update has no mean, so any that CG
 * leaves is its error, and would leak mass. */
static PetscErrorCode advance(Simulation *simulation) {
  const Mesh *mesh = &simulation->mesh;
  double *phi = simulation->fields[0];
  double *load = NULL;
  double *update = NULL;
  if (!simulation->cache) {
    PetscCall(create_solver(simulation));
  }
  PetscCall(PetscCalloc2(mesh->node_count, &load, mesh->node_count, &update));
  matrix_apply(mesh, mesh->stiffness, -KAPPA * simulation->resolution.time_step, phi, load);
  PetscCall(linear_solve(simulation->cache, load, update));
  PetscCall(mesh_remove_mean(mesh, 1, update));
  for (int node = 0; node < mesh->owned_count; ++node) {
    phi[node] += update[node];
  }
  PetscCall(PetscFree2(load, update));
  return mesh_update_ghosts(mesh, 1, phi);
}

/* The L2 norm of the gradient on a cell. In 2D the cell's size cancels. */
static double indicator(const Mesh *mesh, int cell, const double *phi) {
  const Quadrature *rule = &mesh->element->gauss;
  double nodal[MAX_CELL_NODES];
  double slope[MAX_CELL_NODES];
  double sum = 0;
  mesh_gather(mesh, cell, phi, nodal);
  for (int axis = 0; axis < 2; ++axis) {
    quadrature_evaluate(rule, rule->slope[axis], nodal, slope);
    for (int q = 0; q < rule->count; ++q) {
      sum += rule->weights[q] * slope[q] * slope[q];
    }
  }
  return sqrt(sum);
}

/* The least bound with `wanted` keys of all ranks below it, by bisection, which needs no sort. */
static PetscErrorCode find_bound(const Mesh *mesh, const int64_t *keys, int64_t wanted,
                                 int64_t *bound) {
  int64_t low = 0;
  for (*bound = INT64_MAX; low < *bound;) {
    const int64_t middle = low + (*bound - low) / 2;
    int64_t below = 0;
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
      below += keys[cell] < middle;
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &below, 1, MPI_INT64_T, MPI_SUM, mesh->comm));
    if (below >= wanted) {
      *bound = middle;
    } else {
      low = middle + 1;
    }
  }
  return 0;
}

/* A cell above the bulk level coarsens if its indicator is below the threshold, or if it is among
 * the lowest of them, up to a tenth of all cells. Keys order by the indicator, rounded so that
 * symmetric cells tie whatever the round-off, and then by position. */
static PetscErrorCode mark(const Simulation *simulation, Mark *marks) {
  const Mesh *mesh = &simulation->mesh;
  const int bulk_level = simulation->resolution.bulk_level;
  if (mesh->global_cell_count == (int64_t)1 << 2 * bulk_level) {
    return 0;
  }
  int64_t *keys = NULL;
  int64_t bound = 0;
  PetscCall(PetscMalloc1(mesh->cell_count, &keys));
  for (int c = 0; c < mesh->cell_count; ++c) {
    const Cell *cell = &mesh->cells[c];
    const double slope = indicator(mesh, c, simulation->fields[0]) / cell->size;
    const int64_t place = llround(ldexp(cell->origin[1], 40) + ldexp(cell->origin[0], 20));
    keys[c] =
        cell->level > bulk_level ? llround(ldexp(fmin(slope, 4), 20)) << 40 | place : INT64_MAX;
    marks[c] = slope < THRESHOLD_PER_SIZE ? MARK_COARSEN : MARK_KEEP;
  }
  PetscCall(
      find_bound(mesh, keys, llround(SHARE_COARSENED * (double)mesh->global_cell_count), &bound));
  for (int c = 0; c < mesh->cell_count; ++c) {
    marks[c] = keys[c] < bound ? MARK_COARSEN : marks[c];
  }
  return PetscFree(keys);
}

/* The integral of |grad phi|^2 / 2. */
static PetscErrorCode energy(const Simulation *simulation, double *result) {
  const Mesh *mesh = &simulation->mesh;
  *result = matrix_quadratic_form(mesh, mesh->stiffness, simulation->fields[0]) / 2;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, result, 1, MPI_DOUBLE, MPI_SUM, mesh->comm));
  return 0;
}

static PetscErrorCode measure_error(const Simulation *simulation, double *values) {
  const Mesh *mesh = &simulation->mesh;
  const Quadrature *rule = &mesh->element->fine;
  const double amplitude = amplitude_at(simulation);
  double sum = 0;
  for (int c = 0; c < mesh->cell_count; ++c) {
    const Cell *cell = &mesh->cells[c];
    double nodal[MAX_CELL_NODES];
    double phi[MAX_CELL_POINTS];
    mesh_gather(mesh, c, simulation->fields[0], nodal);
    quadrature_evaluate(rule, rule->basis, nodal, phi);
    for (int q = 0; q < rule->count; ++q) {
      const double error =
          phi[q] - exact(amplitude, cell->origin[0] + cell->size * rule->points[3 * q],
                         cell->origin[1] + cell->size * rule->points[3 * q + 1]);
      sum += mesh_cell_volume(mesh, c) * rule->weights[q] * error * error;
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, mesh->comm));
  values[0] = sqrt(sum);
  return 0;
}

static PetscErrorCode release(Simulation *simulation) {
  PetscCall(linear_destroy(simulation->cache));
  return PetscFree(simulation->cache);
}

static const Model heat = {
    .fields = {{"phi", PETSC_TRUE, PETSC_TRUE}},
    .columns = {"l2_error"},
    .starts_fine = PETSC_TRUE,
    .time_step = time_step,
    .initialize = initialize,
    .advance = advance,
    .mark = mark,
    .energy = energy,
    .measure = measure_error,
    .release = release,
};

const Case diffusion = {
    .name = "diffusion",
    .summary = "the heat equation with a known solution, on the unit square",
    .model = &heat,
    .domain = {2, {1, 1, 1}, 1, 0},
    .standard = {4, 5, 1, 0, 1, 0},
    .paper = {7, 8, 1, 0, 1, 0},
};
