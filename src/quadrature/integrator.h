/* Integrals of one field over one cell, with its weight and its Jacobian. */
#ifndef OCTKEEP_QUADRATURE_INTEGRATOR_H
#define OCTKEEP_QUADRATURE_INTEGRATOR_H

#include "quadrature/weights.h"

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
  Ranks *ranks;
  const Measure *measure;
  size_t rule_count;
  Rule *rules;             /* by shape_order */
  const Rule *rule;        /* of the cell last entered, like the two arrays below */
  double *jacobian_weight; /* [point], w times the Jacobian */
  double *positions;
  bool weight_is_negative; /* its function, at one of the points */
  double *at_points, *scratch;
} Integrator;

/* Records a failure if a rule would need more points than the limit. */
bool integrator_has_points(Ranks *ranks, const Measure *measure, const Geometry *geometry,
                           size_t points);

/* With `points` 0, each rule is exact for the mass matrix and the invariants. */
bool integrator_create(Pool *pool, const Measure *measure, const Geometry *geometry, size_t points,
                       Integrator *integrator);

/* Each rule is exact for the measure's integrals, but not for moments. */
bool integrator_create_for_mass(Pool *pool, const Measure *measure, const Geometry *geometry,
                                Integrator *integrator);

/* Evaluates w times the Jacobian on a cell. Records a failure if the weight is not finite. */
const Rule *integrator_enter(Integrator *integrator, Shape shape, const double *density);

/* Adds weights_lift to the weights of the cell last entered. */
void integrator_lift(Integrator *integrator);

/* Invariant k at point q of the cell last entered; 1 for k = 0. */
double integrator_invariant(Integrator *integrator, size_t k, size_t q);

/* In the cell last entered: leaves w J times the field in `at_points`, and takes the integrals
 * of `at_points` against the basis functions. */
void integrator_evaluate(Integrator *integrator, const double *values);
void integrator_test(const Integrator *integrator, double *moments);

/* `moments`, if not NULL, gets the integrals of w u against the basis functions. */
void integrate(Integrator *integrator, CellField cell_field, Integrals *integrals, double *moments);

#endif
