/* The parts of a region that each keep their own mass: its connected components under the local
 * scheme, and the whole of it otherwise. A patch may span ranks. */
#ifndef OCTKEEP_TRANSFER_PATCHES_H
#define OCTKEEP_TRANSFER_PATCHES_H

#include "core/messages.h"
#include "transfer/system.h"

/* A rank sees each patch as one or more pieces. */
typedef struct {
  Pool *pool;
  size_t count;    /* of pieces */
  int32_t *pieces; /* [slot]; NULL if there is one patch */
  double *gaps;    /* [piece]: the mass that the correction must add to its whole patch */

  /* Each patch has a home, one of its pieces, where its sums are made. */
  Messages to_homes, at_homes;
  int32_t *senders; /* [word of to_homes], the piece */
  int32_t *homes;   /* [word of at_homes] */
} Patches;

static inline size_t piece_of(const Patches *patches, size_t row) {
  return patches->pieces ? (size_t)patches->pieces[row] : 0;
}

/* The end of the run of rows from `row` on that are in one piece. */
static inline size_t piece_end(const Patches *patches, size_t row, size_t rows) {
  if (!patches->pieces) return rows;
  const int32_t piece = patches->pieces[row];
  while (row < rows && patches->pieces[row] == piece) ++row;
  return row;
}

/* Collective. */
octkeep_status patches_find(Job *job, const System *system, const Defect *defect, Patches *patches);

/* Collective. Replaces the value of each piece by the sum over its patch. */
octkeep_status patches_sum(const Patches *patches, double *values);

#endif
