/* What the correction is given and what it makes. None of it knows of a mesh. */
#ifndef OCTKEEP_CORRECTION_PROBLEM_H
#define OCTKEEP_CORRECTION_PROBLEM_H

#include "mass/operator.h"

typedef struct {
  double injected, now; /* at first the same */
  double magnitude;     /* the integral of the absolute value */
  double volume;        /* the integral of w */
} CellMass;

/* A cell in which the density has changed. */
typedef struct {
  size_t cell;
  double share; /* that change over itself and the new density together, from 0 to 1 */
} DensityChange;

/* What returning its displaced mass has added to a field v: scale v + shift. See displaced.h. */
typedef struct {
  double scale, shift;
  bool is_partial; /* it has added more, which has another form */
} Scaling;

/* r_i = (w (u_old - v), N_i), cell by cell, where v is the injected field and w the new weight. */
typedef struct {
  Balance balance;
  bool exists;        /* on any rank */
  size_t count;       /* of this rank's cells that have one */
  uint32_t *cells;    /* [count] */
  double *vectors;    /* the cells' in turn */
  uint8_t *changes;   /* [cell], a CellChange */
  double *gaps;       /* [cell], of mass; NULL unless cells or patches keep their own */
  CellMass *masses;   /* [cell], of a discontinuous field alone */
  bool is_nominal;    /* the vectors are in the nominal weights instead */
  double nominal_gap; /* of the mass in those */

  /* These hold for all ranks. */
  bool is_mapped;                   /* a cell is not affine, or the next is true */
  bool displaces;                   /* cells have changed their shapes */
  bool spreads;                     /* there is displaced mass for the whole domain to take */
  bool has_one_sign[MAX_INTEGRALS]; /* mostly: the integral of v is over half that of |v| */
  bool density_has_changed;
  double momenta[MAX_INTEGRALS]; /* the part of each gap that goes back to where it has */

  size_t density_change_count;
  DensityChange *density_changes;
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
  Bounds means;     /* of the patches that have taken displaced mass; empty if there are none */
  bool cut_off;     /* the region is too small for d */
  bool overflows;   /* the set of states cannot hold the mass */
  int64_t hopeless; /* cells that fixed DoFs keep outside that set */
} Correction;

#endif
