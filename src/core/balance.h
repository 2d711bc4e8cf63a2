/* The integrals that a field has to keep, and how far its injection is from them. */
#ifndef OCTKEEP_CORE_BALANCE_H
#define OCTKEEP_CORE_BALANCE_H

#include <octkeep/octkeep.h>

/* The mass, three first moments, and the host's own. */
#define MAX_INTEGRALS (4 + OCTKEEP_MAX_INVARIANTS)

/* Over one cell. */
typedef struct {
  double values[MAX_INTEGRALS];
  double magnitudes[MAX_INTEGRALS]; /* of the absolute values, for judging round-off */
  double volume;                    /* the integral of w */
} Integrals;

/* Over all ranks. Integral 0 is the mass. */
typedef struct {
  size_t count;
  double mass;                /* of the injected field */
  double displaced;           /* the mass that a change of weights costs */
  double left;                /* the part of that which is not in the gap, and so not put back */
  double gaps[MAX_INTEGRALS]; /* the old integrals less those of the injected field */
  double magnitudes[MAX_INTEGRALS]; /* integrals of absolute values, for judging round-off */
  double changed[MAX_INTEGRALS];    /* the same over the cells that changed */
} Balance;

#endif
