/* The reference element Q_p on [0, 1]^dimension, with Gauss-Lobatto nodes, x fastest. */
#ifndef DEMO_ELEMENT_H
#define DEMO_ELEMENT_H

#include <petscsys.h>

enum {
  MAX_DEGREE = 4,
  MAX_CELL_NODES = 125,  /* (MAX_DEGREE + 1)^3 */
  MAX_CELL_POINTS = 729, /* (2 MAX_DEGREE + 1)^3 */
  HANGING_CODES = 512    /* p4est's face codes have at most 9 bits */
};

/* A Gauss rule, with the basis at its points. On a cell of size h, weights scale by h^dimension
 * and gradients by 1 / h. */
typedef struct {
  int count;        /* points */
  int nodes;        /* basis functions */
  double *weights;  /* [point] */
  double *points;   /* [point * 3 + axis] */
  double *basis;    /* [point * nodes + node] */
  double *slope[3]; /* the same, differentiated along each axis */
} Quadrature;

/* A cell with hanging nodes lists its parent's nodes in their place. */
typedef struct {
  double *interpolation; /* [own node * nodes + listed node]; the identity for code 0 */
  double *mass;          /* of the unit cell, between listed nodes */
  double *stiffness;
  PetscBool hangs[MAX_CELL_NODES];
} CellShape;

typedef struct {
  int dimension;
  int degree;
  int nodes;
  double nodes_1d[MAX_DEGREE + 1];
  Quadrature gauss;                 /* degree + 1 points a direction: exact for the mass matrix */
  Quadrature fine;                  /* 2 degree + 1 points: exact for a quartic of the field */
  CellShape *shapes[HANGING_CODES]; /* by hanging code; NULL until element_prepare_shape */
} Element;

PetscErrorCode element_create(int dimension, int degree, Element *element);
PetscErrorCode element_prepare_shape(Element *element, int code);
PetscErrorCode element_destroy(Element *element);

/* The node's place along one axis, from 0 to degree. */
int element_node_index(const Element *element, int node, int axis);

/* Turns a matrix between a cell's own nodes into one between its listed nodes, in place. */
void element_condense(const Element *element, int code, double *matrix);

/* at_points = table * nodal, where `table` is the rule's `basis` or one of its `slope`s. */
static inline void quadrature_evaluate(const Quadrature *rule, const double *table,
                                       const double *nodal, double *at_points) {
  for (int q = 0; q < rule->count; ++q, table += rule->nodes) {
    double sum = 0;
    for (int i = 0; i < rule->nodes; ++i) {
      sum += table[i] * nodal[i];
    }
    at_points[q] = sum;
  }
}

/* nodal += scale * the sum over the points of weight * at_points * table. */
static inline void quadrature_integrate(const Quadrature *rule, const double *table, double scale,
                                        const double *at_points, double *nodal) {
  for (int q = 0; q < rule->count; ++q, table += rule->nodes) {
    const double factor = scale * rule->weights[q] * at_points[q];
    for (int i = 0; i < rule->nodes; ++i) {
      nodal[i] += factor * table[i];
    }
  }
}

#endif
