/* What the correction is given and what it makes. None of it knows of a mesh. */
#ifndef OCTKEEP_CORRECTION_PROBLEM_H
#define OCTKEEP_CORRECTION_PROBLEM_H

#include "mass/operator.h"

typedef struct {
  double injected, now; /* at first the same */
  double magnitude;     /* the integral of the absolute value */
  double volume;        /* the integral of w */
} CellMass;

/* r_i = (w u_old - w v, N_i), cell by cell, where v is the injected field. */
typedef struct {
  Balance balance;
  bool exists;      /* on any rank */
  size_t count;     /* of this rank's cells that have one */
  uint32_t *cells;  /* [count] */
  double *vectors;  /* [count][node] */
  uint8_t *changes; /* [cell], a CellChange */
  double *gaps;     /* [cell], of mass; NULL unless cells or patches keep their own */
  CellMass *masses; /* [cell], of a discontinuous field alone */
} Defect;

typedef struct {
  double rtol;
  int max_iterations;
} Tolerance;

/* Infinite where open. */
typedef struct {
  double lower, upper;
} Bounds;

static inline bool bounds_exist(Bounds bounds) {
  return !isinf(bounds.lower) || !isinf(bounds.upper);
}

static inline double bounds_clamp(Bounds bounds, double value) {
  return larger(bounds.lower, smaller(bounds.upper, value));
}

/* What turns the injected field into the result, on the operator's rows. */
typedef struct {
  double *vector;  /* a slot vector: d, or u = v + d itself once it has been bounded */
  bool is_result;  /* which of the two */
  size_t unknowns; /* of CG, on this rank */
  int iterations;  /* of CG */
  bool cut_off;    /* d is still above the tolerance where the region ends */
  bool overflows;  /* the bounds cannot hold the mass */
} Correction;

#endif
