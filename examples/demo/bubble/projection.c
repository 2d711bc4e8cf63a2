/* The incremental pressure projection, at the Gauss points:
 *
 *     w = u + s (a - A) - tau grad(dp) / rho,     (w, grad v) = 0 for all v
 *
 * u is the predicted velocity, a = force / rho, and A is a's average at the nodes. Q1 velocities
 * cannot feel a chequerboard in a Q1 pressure, but a - A does, and damps it. It vanishes where the
 * pressure balances the force. s = 1 / (1 / tau + 4 eta / (rho h^2)) is the time in which the
 * fluid responds at the scale of a cell. */
#include "bubble/step.h"
#include "core/linear.h"
#include "core/matrix.h"

/* Nodal arrays, for averages that are weighted by density. */
typedef struct {
  double *inertia;   /* (rho, v) */
  double *before[2]; /* A, with the last pressure */
  double *after[2];  /* A, with the new one */
} Averages;

static PetscErrorCode lump_density(const Step *step, double *inertia) {
  for (int cell = 0; cell < step->mesh->cell_count; ++cell) {
    add_source(step->mesh, cell, step->cells[cell].density, inertia);
  }
  PetscCall(mesh_sum_to_owners(step->mesh, 1, inertia));
  return 0;
}

static PetscErrorCode average_acceleration(const Step *step, const double *inertia,
                                           double *const average[2]) {
  const Mesh *mesh = step->mesh;
  for (int axis = 0; axis < 2; ++axis) {
    for (int cell = 0; cell < mesh->cell_count; ++cell) {
      add_source(mesh, cell, step->cells[cell].force[axis], average[axis]);
    }
    PetscCall(mesh_sum_to_owners(mesh, 1, average[axis]));
    for (int node = 0; node < mesh->owned_count; ++node) {
      average[axis][node] /= inertia[node];
    }
    PetscCall(mesh_update_ghosts(mesh, 1, average[axis]));
  }
  return 0;
}

/* w = u + s (a - A) */
static void sample_velocity(Step *step, int cell, double *const average[2]) {
  CellState *state = &step->cells[cell];
  const double area = mesh_cell_volume(step->mesh, cell);
  for (int axis = 0; axis < 2; ++axis) {
    double smooth[POINTS];
    sample_value(step->mesh, cell, step->next[VELOCITY_X + axis], state->velocity[axis]);
    sample_value(step->mesh, cell, average[axis], smooth);
    for (int q = 0; q < POINTS; ++q) {
      const double resistance = state->density[q] / step->tau + 4 * state->viscosity[q] / area;
      state->velocity[axis][q] +=
          (state->force[axis][q] - state->density[q] * smooth[q]) / resistance;
    }
  }
}

/* (tau grad(dp) / rho, grad v) */
static void add_cell_matrix(const Step *step, int cell, double *matrix) {
  const Quadrature *rule = &step->mesh->element->gauss;
  double local[CORNERS * CORNERS] = {0};
  for (int q = 0; q < POINTS; ++q) {
    const double *dx = &rule->slope[0][q * CORNERS];
    const double *dy = &rule->slope[1][q * CORNERS];
    const double weight = rule->weights[q] * step->tau / step->cells[cell].density[q];
    for (int i = 0; i < CORNERS; ++i) {
      for (int j = 0; j < CORNERS; ++j) {
        local[i * CORNERS + j] += weight * (dx[i] * dx[j] + dy[i] * dy[j]);
      }
    }
  }
  matrix_add_cell(step->mesh, cell, local, matrix);
}

/* The walls leave a constant free, so the pressure stays zero at the origin. */
static PetscErrorCode solve_increment(Step *step, double *increment) {
  const Mesh *mesh = step->mesh;
  double *matrix = NULL;
  double *load = NULL;
  PetscBool *pinned = NULL;
  PetscCall(
      PetscCalloc3(matrix_size(mesh), &matrix, mesh->node_count, &load, mesh->node_count, &pinned));
  for (int cell = 0; cell < mesh->cell_count; ++cell) {
    add_cell_matrix(step, cell, matrix);
    add_flux(mesh, cell, step->cells[cell].velocity, load);
  }
  for (int node = 0; node < mesh->node_count; ++node) {
    pinned[node] = mesh->positions[3 * node] == 0 && mesh->positions[3 * node + 1] == 0;
  }
  const double *blocks[] = {matrix};
  const LinearSystem system = {.name = "pressure",
                               .method = LINEAR_MULTIGRID,
                               .width = 1,
                               .blocks = blocks,
                               .fixed = pinned,
                               .rtol = 1e-4};
  LinearSolver solver;
  PetscCall(linear_create(mesh, &system, &solver));
  PetscCall(linear_solve(&solver, load, increment));
  PetscCall(linear_destroy(&solver));
  PetscCall(PetscFree3(matrix, load, pinned));
  return 0;
}

/* Finds dp for the cells' velocity, and applies it to that, to their force and to the pressure. */
static PetscErrorCode remove_divergence(Step *step) {
  const Mesh *mesh = step->mesh;
  double *increment = NULL;
  PetscCall(PetscCalloc1(mesh->node_count, &increment));
  PetscCall(solve_increment(step, increment));
  for (int cell = 0; cell < mesh->cell_count; ++cell) {
    CellState *state = &step->cells[cell];
    double gradient[2][POINTS];
    sample_gradient(mesh, cell, increment, gradient);
    for (int axis = 0; axis < 2; ++axis) {
      for (int q = 0; q < POINTS; ++q) {
        state->force[axis][q] -= gradient[axis][q];
        state->velocity[axis][q] -= step->tau * gradient[axis][q] / state->density[q];
      }
    }
  }
  for (int node = 0; node < mesh->node_count; ++node) {
    step->pressure[node] += increment[node];
  }
  PetscCall(PetscFree(increment));
  return 0;
}

PetscErrorCode start_pressure(Step *step) {
  for (int cell = 0; cell < step->mesh->cell_count; ++cell) {
    CellState *state = &step->cells[cell];
    for (int q = 0; q < POINTS; ++q) {
      state->velocity[0][q] = step->tau * state->force[0][q] / state->density[q];
      state->velocity[1][q] = step->tau * state->force[1][q] / state->density[q];
    }
  }
  PetscCall(remove_divergence(step));
  return 0;
}

static void correct_nodal_velocity(Step *step, const Averages *averages) {
  for (int axis = 0; axis < 2; ++axis) {
    for (int node = 0; node < step->mesh->node_count; ++node) {
      if (!step->walls[2 * node + axis]) {
        step->next[VELOCITY_X + axis][node] +=
            step->tau * (averages->after[axis][node] - averages->before[axis][node]);
      }
    }
  }
}

PetscErrorCode project_velocity(Step *step) {
  const int count = step->mesh->node_count;
  Averages a;
  PetscCall(PetscCalloc5(count, &a.inertia, count, &a.before[0], count, &a.before[1], count,
                         &a.after[0], count, &a.after[1]));
  PetscCall(lump_density(step, a.inertia));
  PetscCall(average_acceleration(step, a.inertia, a.before));
  for (int cell = 0; cell < step->mesh->cell_count; ++cell) {
    sample_velocity(step, cell, a.before);
  }
  PetscCall(remove_divergence(step));
  PetscCall(average_acceleration(step, a.inertia, a.after));
  correct_nodal_velocity(step, &a);
  PetscCall(PetscFree5(a.inertia, a.before[0], a.before[1], a.after[0], a.after[1]));
  return 0;
}
