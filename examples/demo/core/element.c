#include "core/element.h"

#include <petscdt.h>

int element_node_index(const Element *element, int node, int axis) {
  return node / (int)PetscPowInt(element->degree + 1, axis) % (element->degree + 1);
}

/* The 1D Lagrange polynomial of node i at x, or its derivative. */
static double lagrange(const Element *element, int i, double x, PetscBool differentiate) {
  double value = 1;
  double slope = 0;
  for (int j = 0; j <= element->degree; ++j) {
    if (j != i) {
      const double gap = element->nodes_1d[i] - element->nodes_1d[j];
      slope = (slope * (x - element->nodes_1d[j]) + value) / gap;
      value *= (x - element->nodes_1d[j]) / gap;
    }
  }
  return differentiate ? slope : value;
}

/* Every basis function at x, differentiated along `slope_axis` unless that is -1. */
static void tabulate(const Element *element, const double *x, int slope_axis, double *row) {
  for (int node = 0; node < element->nodes; ++node) {
    row[node] = 1;
    for (int axis = 0; axis < element->dimension; ++axis) {
      const int i = element_node_index(element, node, axis);
      row[node] *= lagrange(element, i, x[axis], axis == slope_axis);
    }
  }
}

static PetscErrorCode quadrature_create(const Element *element, int order, Quadrature *rule) {
  double points[2 * MAX_DEGREE + 1];
  double weights[2 * MAX_DEGREE + 1];
  PetscCall(PetscDTGaussQuadrature(order, 0, 1, points, weights));
  rule->count = (int)PetscPowInt(order, element->dimension);
  rule->nodes = element->nodes;
  const int size = rule->count * rule->nodes;
  PetscCall(PetscCalloc6(rule->count, &rule->weights, 3 * (size_t)rule->count, &rule->points, size,
                         &rule->basis, size, &rule->slope[0], size, &rule->slope[1], size,
                         &rule->slope[2]));
  for (int q = 0; q < rule->count; ++q) {
    double *x = &rule->points[3 * q];
    rule->weights[q] = 1;
    for (int axis = 0; axis < element->dimension; ++axis) {
      const int i = q / (int)PetscPowInt(order, axis) % order;
      x[axis] = points[i];
      rule->weights[q] *= weights[i];
    }
    tabulate(element, x, -1, &rule->basis[q * rule->nodes]);
    for (int axis = 0; axis < element->dimension; ++axis) {
      tabulate(element, x, axis, &rule->slope[axis][q * rule->nodes]);
    }
  }
  return 0;
}

static PetscErrorCode quadrature_destroy(Quadrature *rule) {
  return PetscFree6(rule->weights, rule->points, rule->basis, rule->slope[0], rule->slope[1],
                    rule->slope[2]);
}

PetscErrorCode element_create(int dimension, int degree, Element *element) {
  *element = (Element){.dimension = dimension, .degree = degree};
  element->nodes = (int)PetscPowInt(degree + 1, dimension);
  double weights[MAX_DEGREE + 1];
  PetscCall(PetscDTGaussLobattoLegendreQuadrature(degree + 1, PETSCGAUSSLOBATTOLEGENDRE_VIA_NEWTON,
                                                  element->nodes_1d, weights));
  for (int i = 0; i <= degree; ++i) {
    element->nodes_1d[i] = (element->nodes_1d[i] + 1) / 2;
  }
  PetscCall(quadrature_create(element, degree + 1, &element->gauss));
  PetscCall(quadrature_create(element, 2 * degree + 1, &element->fine));
  return element_prepare_shape(element, 0);
}

/* A face code holds the child's number in its lowest `dimension` bits. Then come a bit for the face
 * across each axis, and in 3D one for the edge along each axis, that meet the parent's corner. */
static PetscBool node_hangs(const Element *element, int code, int node) {
  const int dimension = element->dimension;
  int on_faces = 0;
  for (int axis = 0; axis < dimension; ++axis) {
    const int outer = (code >> axis & 1) * element->degree;
    on_faces |= (element_node_index(element, node, axis) == outer) << axis;
  }
  int on_edges = 0;
  for (int axis = 0; axis < 3; ++axis) {
    on_edges |= ((on_faces | 1 << axis) == 7) << axis;
  }
  return (code >> dimension & (on_faces | on_edges << 3)) != 0;
}

static void fill_interpolation(const Element *element, int code, CellShape *shape) {
  for (int node = 0; node < element->nodes; ++node) {
    double *row = &shape->interpolation[node * element->nodes];
    shape->hangs[node] = node_hangs(element, code, node);
    if (!shape->hangs[node]) {
      row[node] = 1;
      continue;
    }
    double in_parent[3] = {0};
    for (int axis = 0; axis < element->dimension; ++axis) {
      const double x = element->nodes_1d[element_node_index(element, node, axis)];
      in_parent[axis] = ((code >> axis & 1) + x) / 2;
    }
    tabulate(element, in_parent, -1, row);
  }
}

static void add_products(const Quadrature *rule, const double *table, double *matrix) {
  const int n = rule->nodes;
  for (int q = 0; q < rule->count; ++q, table += n) {
    for (int i = 0; i < n * n; ++i) {
      matrix[i] += rule->weights[q] * table[i / n] * table[i % n];
    }
  }
}

PetscErrorCode element_prepare_shape(Element *element, int code) {
  if (element->shapes[code]) {
    return 0;
  }
  const int size = element->nodes * element->nodes;
  PetscCall(PetscNew(&element->shapes[code]));
  CellShape *shape = element->shapes[code];
  PetscCall(PetscCalloc3(size, &shape->interpolation, size, &shape->mass, size, &shape->stiffness));
  fill_interpolation(element, code, shape);
  add_products(&element->gauss, element->gauss.basis, shape->mass);
  for (int axis = 0; axis < element->dimension; ++axis) {
    add_products(&element->gauss, element->gauss.slope[axis], shape->stiffness);
  }
  element_condense(element, code, shape->mass);
  element_condense(element, code, shape->stiffness);
  return 0;
}

/* Applies the transposed interpolation to the n entries of `line` that lie `stride` apart. */
static void condense_line(const CellShape *shape, int n, int stride, double *line) {
  double result[MAX_CELL_NODES];
  for (int i = 0; i < n; ++i) {
    result[i] = shape->hangs[i] ? 0 : line[i * stride];
  }
  for (int own = 0; own < n; ++own) {
    for (int i = 0; shape->hangs[own] && i < n; ++i) {
      result[i] += shape->interpolation[own * n + i] * line[own * stride];
    }
  }
  for (int i = 0; i < n; ++i) {
    line[i * stride] = result[i];
  }
}

void element_condense(const Element *element, int code, double *matrix) {
  const int n = element->nodes;
  for (int row = 0; code != 0 && row < n; ++row) {
    condense_line(element->shapes[code], n, 1, &matrix[row * n]);
  }
  for (int column = 0; code != 0 && column < n; ++column) {
    condense_line(element->shapes[code], n, n, &matrix[column]);
  }
}

PetscErrorCode element_destroy(Element *element) {
  for (int code = 0; code < HANGING_CODES; ++code) {
    CellShape *shape = element->shapes[code];
    if (shape) {
      PetscCall(PetscFree3(shape->interpolation, shape->mass, shape->stiffness));
      PetscCall(PetscFree(element->shapes[code]));
    }
  }
  PetscCall(quadrature_destroy(&element->gauss));
  return quadrature_destroy(&element->fine);
}
