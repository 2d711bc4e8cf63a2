/* Mixes the states of rows that are near each other.
 *
 * A row moves towards the mean of its neighbours, and they move towards it by the same mass. So
 * each field keeps its mass, the relations hold, and no row that was in the set leaves it. */
#ifndef OCTKEEP_BOUND_MIX_H
#define OCTKEEP_BOUND_MIX_H

#include "bound/neighbours.h"
#include "bound/rows.h"

typedef struct {
  const Rows *rows;
  const Neighbours *neighbours;           /* NULL if there are only patches */
  double *shares;                         /* [row], of the way to that mean */
  double *openness;                       /* [row], its weight as a neighbour, besides its mass */
  double *weights, *rates, *pulls, *work; /* [row] */
  double *sums;                           /* [field][row] */
  double *of_parts;
} Mixer;

/* `rows` and `neighbours` must last. */
bool mixer_create(Pool *pool, const Rows *rows, const Neighbours *neighbours, Mixer *mixer);

/* Collective. Mixes `count` fields from `first` on, within one cell, by the mixer's `shares`. These
 * are at most 1/2. */
void mix_within_cells(const Mixer *mixer, size_t first, size_t count);

typedef enum {
  MIXED_ALL,       /* every row is in the set */
  MIXED_SOME,      /* the others have no margin left to give */
  MIXED_INFEASIBLE /* the mean of a patch is not in the set */
} Mixed;

/* Collective. Each row that the set's function refuses mixes with the nearest rows that have a
 * margin, just as far as it must. All rows are within bounds. */
octkeep_status mix_until_admissible(const Mixer *mixer, Mixed *outcome);

#endif
