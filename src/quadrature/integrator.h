/* Integrals of one field over one cell, with its weight and its Jacobian. */
#ifndef OCTKEEP_QUADRATURE_INTEGRATOR_H
#define OCTKEEP_QUADRATURE_INTEGRATOR_H

#include "quadrature/measure.h"

/* A Gauss rule, with the bases at its points. */
typedef struct {
  Gauss gauss;
  size_t count;           /* of points in a cell */
  double *weights;        /* [count] */
  double *values;         /* [point][node] */
  double *tests;          /* [node][point], times the weights */
  double *squares;        /* the same for the squares of the basis functions */
  double *density_values; /* [point][density's node] */
  MapTable map;
} Rule;

/* The data of one cell. */
typedef struct {
  Shape shape;
  const double *values, *density;
} CellField;

typedef struct {
  double values[MAX_INTEGRALS];
  double magnitudes[MAX_INTEGRALS]; /* of the absolute values, for judging round-off */
  double volume;                    /* the integral of w */
} Integrals;

typedef struct {
  Ranks *ranks;
  const Measure *measure;
  size_t rule_count;
  Rule *rules;             /* by shape_order */
  const Rule *rule;        /* of the cell last entered, like the two arrays below */
  double *jacobian_weight; /* [point], w times the Jacobian */
  double *positions;
  double *at_points, *scratch;
} Integrator;

/* With `points` 0, each rule is exact for the mass matrix and the invariants. */
bool integrator_create(Pool *pool, const Measure *measure, const Geometry *geometry, size_t points,
                       Integrator *integrator);

/* Evaluates w times the Jacobian on a cell. Records a failure if the weight is not finite. */
const Rule *integrator_enter(Integrator *integrator, Shape shape, const double *density);

/* Records a failure if the weight is negative in the cell last entered. */
void integrator_require_positive(Integrator *integrator);

/* A weight that vanishes on part of a cell would make its mass matrix singular. For the matrix
 * alone, this gives those points of the cell last entered a little weight. */
void integrator_fill_voids(Integrator *integrator);

/* Invariant k at point q of the cell last entered; 1 for k = 0. */
double integrator_invariant(Integrator *integrator, size_t k, size_t q);

/* In the cell last entered: leaves w J times the field in `at_points`, and takes the integrals
 * of `at_points` against the basis functions. */
void integrator_evaluate(Integrator *integrator, const double *values);
void integrator_test(const Integrator *integrator, double *moments);

/* `moments`, if not NULL, gets the integrals of w u against the basis functions. */
void integrate(Integrator *integrator, CellField cell_field, Integrals *integrals, double *moments);

#endif
