/* The velocity predictor. It is linear in u, and for all test functions v:
 *
 *     (rho (u - reference) / tau + mass_flux . grad u, v) + (2 eta D(u), D(v)) = (force, v) */
#include "bubble/step.h"
#include "core/linear.h"
#include "core/matrix.h"

enum { BLOCKS = 4 }; /* [test component * 2 + trial component] */

static void add_cell_matrices(const Step *step, int cell, double *const blocks[BLOCKS]) {
  const Quadrature *rule = &step->mesh->element->gauss;
  const CellState *state = &step->cells[cell];
  const double size = step->mesh->cells[cell].size;
  double local[BLOCKS][CORNERS * CORNERS] = {{0}};
  for (int q = 0; q < POINTS; ++q) {
    const double *basis = &rule->basis[q * CORNERS];
    const double *dx = &rule->slope[0][q * CORNERS];
    const double *dy = &rule->slope[1][q * CORNERS];
    const double eta = rule->weights[q] * state->viscosity[q];
    const double inertia = rule->weights[q] * size * size * state->density[q] / step->tau;
    const double flux_x = rule->weights[q] * size * state->mass_flux[0][q];
    const double flux_y = rule->weights[q] * size * state->mass_flux[1][q];
    for (int i = 0; i < CORNERS; ++i) {
      for (int j = 0; j < CORNERS; ++j) {
        const double transport = basis[i] * (inertia * basis[j] + flux_x * dx[j] + flux_y * dy[j]);
        const double xx = eta * dx[i] * dx[j];
        const double yy = eta * dy[i] * dy[j];
        local[0][i * CORNERS + j] += transport + 2 * xx + yy;
        local[1][i * CORNERS + j] += eta * dy[i] * dx[j];
        local[2][i * CORNERS + j] += eta * dx[i] * dy[j];
        local[3][i * CORNERS + j] += transport + xx + 2 * yy;
      }
    }
  }
  for (int block = 0; block < BLOCKS; ++block) {
    matrix_add_cell(step->mesh, cell, local[block], blocks[block]);
  }
}

static PetscErrorCode create_solver(const Step *step, LinearSolver *solver) {
  double *blocks[BLOCKS];
  for (int block = 0; block < BLOCKS; ++block) {
    PetscCall(PetscCalloc1(matrix_size(step->mesh), &blocks[block]));
  }
  for (int cell = 0; cell < step->mesh->cell_count; ++cell) {
    add_cell_matrices(step, cell, blocks);
  }
  const LinearSystem system = {.name = "momentum",
                               .method = LINEAR_GENERAL,
                               .width = 2,
                               .blocks = (const double *const *)blocks,
                               .fixed = step->walls,
                               .rtol = 1e-3};
  PetscCall(linear_create(step->mesh, &system, solver));
  for (int block = 0; block < BLOCKS; ++block) {
    PetscCall(PetscFree(blocks[block]));
  }
  return 0;
}

/* Fills one component of the interleaved load. */
static PetscErrorCode assemble_load(const Step *step, int axis, double *load) {
  const Mesh *mesh = step->mesh;
  double *component = NULL;
  PetscCall(PetscCalloc1(mesh->node_count, &component));
  for (int cell = 0; cell < mesh->cell_count; ++cell) {
    const CellState *state = &step->cells[cell];
    double value[POINTS];
    sample_value(mesh, cell, step->reference[VELOCITY_X + axis], value);
    for (int q = 0; q < POINTS; ++q) {
      value[q] = state->density[q] * value[q] / step->tau + state->force[axis][q];
    }
    add_source(mesh, cell, value, component);
  }
  for (int node = 0; node < mesh->node_count; ++node) {
    load[2 * node + axis] = component[node];
  }
  PetscCall(PetscFree(component));
  return 0;
}

PetscErrorCode predict_velocity(Step *step) {
  const int count = step->mesh->node_count;
  double *const *next = &step->next[VELOCITY_X];
  double *load = NULL;
  double *velocity = NULL;
  LinearSolver solver;
  PetscCall(PetscMalloc2(2 * (size_t)count, &load, 2 * (size_t)count, &velocity));
  PetscCall(assemble_load(step, 0, load));
  PetscCall(assemble_load(step, 1, load));
  for (int i = 0; i < 2 * count; ++i) {
    velocity[i] = next[i % 2][i / 2];
  }
  PetscCall(create_solver(step, &solver));
  PetscCall(linear_solve(&solver, load, velocity));
  for (int i = 0; i < 2 * count; ++i) {
    next[i % 2][i / 2] = velocity[i];
  }
  PetscCall(linear_destroy(&solver));
  PetscCall(PetscFree2(load, velocity));
  return 0;
}
