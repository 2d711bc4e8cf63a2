/* Builds a Defect from the comparisons of single cells, which either way in makes. */
#ifndef OCTKEEP_CORRECTION_RECORD_H
#define OCTKEEP_CORRECTION_RECORD_H

#include "correction/problem.h"

/* Integrals over a cell of dw, the part of w_old - w_new that a change of the density has made. */
typedef struct {
  double mass, volume;                   /* of dw u_old, and of dw */
  double absolute_mass, absolute_volume; /* the same with |dw| */
} DensityShift;

/* Adds a part of the cell, from dw and dw u_old at the points of a rule. */
void density_shift_add(DensityShift *shift, size_t count, const double *rule, const double *weights,
                       const double *products);

/* A new cell beside the old field that it covers. */
typedef struct {
  CellChange change;
  Integrals now; /* of the injected field */
  /* The old field's integrals on the cell less those. The former add up to the old integrals under
   * any quadrature. */
  double gaps[MAX_INTEGRALS];
  /* The rest is read only if the cell's weights have changed. */
  bool is_reweighed;
  bool has_new_shape;
  size_t integral;  /* the one that is its mass */
  double displaced; /* the mass that the change costs */
  double left;      /* the part of that which is not in the gap */
  double handed_on; /* the part of the gap that is not the cell's own to close */
  DensityShift shift;
  double noise; /* the round-off of these masses */
} Comparison;

/* What a way in has measured on a cell whose old and new weights may differ. */
typedef struct {
  double old_volume;    /* the integral of the old weight */
  double lifted_volume; /* that of the weight which the defect has */
  Bounds range;         /* of the old field, on the coarser of the old and the new cell */
  /* The integrals of g w (u_old - v). Those past the mass are needed only under `leaves`. */
  double shape_gaps[MAX_INTEGRALS];
  DensityShift shift;
  bool differs; /* u_old from v, by more than round-off */
  double noise; /* relative, of the weights */
  bool continuous;
  bool leaves; /* the mass that a change of shape displaces is not to be put back */
  const Element *element;
} Reweighed;

/* The small cells in a merged one may see a weight that its own quadrature misses, which would make
 * r far too large for the matrix. `sampled` is their integral of its absolute value. */
void damp_undersampled(const Reweighed *cell, double sampled, double *defect);

/* Completes a comparison that has its `now` and its gaps. `defect` is the cell's r, which is made
 * zero if it is round-off. */
void comparison_settle(const Reweighed *cell, size_t integral_count, Comparison *comparison,
                       double *defect);

/* How much of a Defect to fill in. */
typedef enum {
  DEFECT_BALANCE, /* its balance alone */
  DEFECT_VECTORS, /* all but the gaps by cell */
  DEFECT_GAPS     /* all */
} DefectDetail;

/* This rank's part of the balance of one integral. */
typedef struct {
  Sum value, gap, magnitude, changed;
  Sum reweighed; /* the part of the gap that comes from a change of weights */
  Sum shifted_mass, shifted_volume, absolute_mass, absolute_volume, shift_noise;
} IntegralSums;

typedef struct {
  Pool *pool;
  const Space *space;
  Defect *defect;
  size_t used; /* of its vectors */
  struct {
    Sum displaced, left;
    Sum defects, new_shapes, mapped_cells; /* counts */
    IntegralSums of[MAX_INTEGRALS];
  } sums;
} Recorder;

/* The defect's arrays go to `pool`. */
Recorder recorder_start(Pool *pool, const Space *space, size_t integral_count, DefectDetail detail,
                        Defect *defect);

/* Room for the next cell's r, or NULL if the defect has no vectors. */
static inline double *recorder_room(const Recorder *recorder) {
  return recorder->defect->changes ? recorder->defect->vectors + recorder->used : NULL;
}

/* In the order of the cells. Keeps what is in the room if the cell is CELL_DEFECTIVE. A cell that
 * is left out counts as identical. */
void recorder_add(Recorder *recorder, size_t cell, const Comparison *comparison);

/* Collective, and begins with `agree`. `name` is the field's, and `leaves` as in Reweighed. */
octkeep_status recorder_finish(Recorder *recorder, const char *name, bool leaves);

#endif
