/* Builds a Defect from the comparisons of single cells, which either way in makes. */
#ifndef OCTKEEP_CORRECTION_RECORD_H
#define OCTKEEP_CORRECTION_RECORD_H

#include "correction/displaced.h"

/* A new cell beside the old field that it covers. */
typedef struct {
  CellChange change;
  Integrals now; /* of the injected field */
  /* The old field's integrals on the cell less those. The former add up to the old integrals under
   * any quadrature. */
  double gaps[MAX_INTEGRALS];
  double displaced; /* the part of gaps[0] that comes from a change of weights */
  Displaced pooled; /* the part of that which the cell does not take; its noise is 0 if none */
} Comparison;

/* What a way in has measured on a cell whose old and new weights may differ. */
typedef struct {
  double old_volume; /* the integral of the old weight */
  /* Of the old field, on the coarser of the old and the new cell. */
  double mean;
  Bounds range;
  double shape_gap; /* the integral of w (u_old - v) */
  bool differs;     /* u_old from v, by more than round-off */
  double noise;     /* relative, of the weights */
  bool has_density; /* so that the weight may have changed by orders of magnitude */
  bool continuous;
  bool is_share; /* its old mass and volume are shares of its parent's, and right only in their sum
                  */
  const Element *element;
  const double *units; /* (w, N_i), with the weight that the defect has */
} Reweighed;

/* The small cells in a merged one may see a weight that its own quadrature misses, which would make
 * r far too large for the matrix. `sampled` is their integral of its absolute value. */
void damp_undersampled(const Reweighed *cell, double sampled, double *defect);

/* Completes a comparison that has its `now` and its gaps. Adds to `defect`, the cell's r, the mass
 * that the cell itself is to take. */
void comparison_settle(const Reweighed *cell, size_t integral_count, Comparison *comparison,
                       double *defect);

/* How much of a Defect to fill in. */
typedef enum {
  DEFECT_BALANCE, /* its balance alone */
  DEFECT_VECTORS, /* all but the gaps by cell */
  DEFECT_GAPS     /* all */
} DefectDetail;

typedef struct {
  Pool *pool;
  const Space *space;
  Defect *defect;
  size_t used; /* of its vectors */
  /* This rank's part of the balance. */
  struct {
    Sum mass, displaced, gaps[MAX_INTEGRALS], magnitudes[MAX_INTEGRALS], changed[MAX_INTEGRALS];
    Sum defects, pooled_cells, pool[POOL_SUMS];
  } sums;
  double pool_sums[POOL_SUMS];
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

/* Collective, and begins with `agree`. `name` is the field's. */
octkeep_status recorder_finish(Recorder *recorder, const char *name);

#endif
