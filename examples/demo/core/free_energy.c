#include "core/free_energy.h"

#include "core/matrix.h"

void double_well(int order, int count, const double *phi, double *result) {
  for (int i = 0; i < count; ++i) {
    const double excess = phi[i] * phi[i] - 1;
    result[i] = order == 0 ? excess * excess / 4 : order == 1 ? excess * phi[i] : 3 * excess + 2;
  }
}

typedef struct {
  const Mesh *mesh;
  FreeEnergy f;
  double scale;
  const double *phi;
  double *result;
} Integral;

/* These are inlined with constant sizes for the common elements, so that their loops unroll. */
#define KERNEL static inline __attribute__((always_inline)) void

/* The derivative of f at the rule's points, times their weights. */
KERNEL weigh_points(const Integral *integral, const Quadrature *rule, int order, int cell,
                    double *weighted) {
  double nodal[MAX_CELL_NODES];
  double phi[MAX_CELL_POINTS];
  mesh_gather(integral->mesh, cell, integral->phi, nodal);
  quadrature_evaluate(rule, rule->basis, nodal, phi);
  integral->f(order, rule->count, phi, weighted);
  const double scale = integral->scale * mesh_cell_volume(integral->mesh, cell);
  for (int q = 0; q < rule->count; ++q) {
    weighted[q] *= scale * rule->weights[q];
  }
}

/* row[j] = the sum over the points of weighted * basis j, times basis `test` unless that is -1. */
KERNEL test_points(const Quadrature *rule, const double *weighted, int test, double *restrict row) {
  for (int j = 0; j < rule->nodes; ++j) {
    row[j] = 0;
  }
  for (int q = 0; q < rule->count; ++q) {
    const double *basis = &rule->basis[q * rule->nodes];
    const double factor = test < 0 ? weighted[q] : weighted[q] * basis[test];
    for (int j = 0; j < rule->nodes; ++j) {
      row[j] += factor * basis[j];
    }
  }
}

KERNEL add_energy(const Integral *integral, Quadrature rule) {
  double weighted[MAX_CELL_POINTS];
  for (int cell = 0; cell < integral->mesh->cell_count; ++cell) {
    weigh_points(integral, &rule, 0, cell, weighted);
    double sum = 0;
    for (int q = 0; q < rule.count; ++q) {
      sum += weighted[q];
    }
    *integral->result += sum;
  }
}

KERNEL add_load(const Integral *integral, Quadrature rule) {
  double weighted[MAX_CELL_NODES];
  double nodal[MAX_CELL_NODES];
  for (int cell = 0; cell < integral->mesh->cell_count; ++cell) {
    weigh_points(integral, &rule, 1, cell, weighted);
    test_points(&rule, weighted, -1, nodal);
    mesh_scatter(integral->mesh, cell, nodal, integral->result);
  }
}

KERNEL add_matrix(const Integral *integral, Quadrature rule) {
  double weighted[MAX_CELL_NODES];
  double matrix[MAX_CELL_NODES * MAX_CELL_NODES];
  for (int cell = 0; cell < integral->mesh->cell_count; ++cell) {
    weigh_points(integral, &rule, 2, cell, weighted);
    for (int i = 0; i < rule.nodes; ++i) {
      test_points(&rule, weighted, i, &matrix[i * rule.nodes]);
    }
    matrix_add_cell(integral->mesh, cell, matrix, integral->result);
  }
}

KERNEL add_integral(const Integral *integral, int order, int nodes, int fine_points) {
  Quadrature gauss = integral->mesh->element->gauss;
  Quadrature fine = integral->mesh->element->fine;
  gauss.count = gauss.nodes = fine.nodes = nodes;
  fine.count = fine_points;
  if (order == 0) {
    add_energy(integral, fine);
  } else if (order == 1) {
    add_load(integral, gauss);
  } else {
    add_matrix(integral, gauss);
  }
}

void free_energy_add(const Mesh *mesh, FreeEnergy f, int order, double scale, const double *phi,
                     double *result) {
  const Integral integral = {mesh, f, scale, phi, result};
  switch (mesh->element->nodes) {
    case 4: /* Q1 in 2D */
      add_integral(&integral, order, 4, 9);
      break;
    case 8: /* Q1 in 3D */
      add_integral(&integral, order, 8, 27);
      break;
    case 9: /* Q2 in 2D */
      add_integral(&integral, order, 9, 25);
      break;
    default:
      add_integral(&integral, order, mesh->element->nodes, mesh->element->fine.count);
  }
}
