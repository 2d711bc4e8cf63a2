/* What the correction is given and what it makes. None of it knows of a mesh. */
#ifndef OCTKEEP_CORRECTION_PROBLEM_H
#define OCTKEEP_CORRECTION_PROBLEM_H

#include "mass/operator.h"

typedef struct {
  double injected, now; /* at first the same */
  double magnitude;     /* the integral of the absolute value */
  double volume;        /* the integral of w */
} CellMass;

/* The mass that a cell lacks because its weights have changed, and that it does not take itself.
 * See displaced.h. */
typedef struct {
  size_t cell;
  double mass;
  double volume;    /* the integral of the old weight less that of the new */
  double mean;      /* of the old field there */
  double amplitude; /* by how much the field may move there, to take such mass */
  double noise;     /* the round-off of `mass` */
} Displaced;

/* r_i = (w (u_old - v), N_i), cell by cell, where v is the injected field and w the new weight. */
typedef struct {
  Balance balance;
  bool exists;      /* on any rank */
  size_t count;     /* of this rank's cells that have one */
  uint32_t *cells;  /* [count] */
  double *vectors;  /* the cells' in turn */
  uint8_t *changes; /* [cell], a CellChange */
  double *gaps;     /* [cell], of mass; NULL unless cells or patches keep their own */
  CellMass *masses; /* [cell], of a discontinuous field alone */

  bool displaces;      /* on any rank */
  bool changes_volume; /* so that the whole domain has to take mass */
  size_t displaced_count;
  Displaced *displaced; /* in the order of the cells */
} Defect;

typedef struct {
  double rtol;
  int max_iterations;
} Tolerance;

/* What turns the injected field into the result, on the operator's rows. */
typedef struct {
  double *vector;   /* a slot vector: d, or u = v + d itself once it has been bounded */
  bool is_result;   /* which of the two */
  size_t unknowns;  /* of CG, on this rank */
  int iterations;   /* of CG */
  double restored;  /* the mass that step 4 had to put back */
  Bounds means;     /* of the patches whose volume has changed; empty if there are none */
  bool cut_off;     /* the region is too small for d */
  bool overflows;   /* the set of states cannot hold the mass */
  int64_t hopeless; /* cells that fixed DoFs keep outside that set */
} Correction;

#endif
