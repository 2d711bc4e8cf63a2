/* The states that a field or a group may have at a point: within bounds, where the host's concave
 * function is not negative, and related as they were. That set is convex. */
#ifndef OCTKEEP_STATES_SET_H
#define OCTKEEP_STATES_SET_H

#include "states/relations.h"

typedef struct {
  size_t count;          /* of fields */
  const Bounds *bounds;  /* [field] */
  const double *scales;  /* [field], a power of two near the width of its old range */
  const double *largest; /* [field], absolute old value */
  bool everywhere;       /* and not only at the nodes */
  octkeep_admissible function;
  const Relations *relations; /* NULL if there are none */
  Ranks *ranks;               /* hears of a NaN from the function */
  const char *name;           /* of the first field */
} StateSet;

/* One field with its bounds alone. */
static inline StateSet set_of_field(const StateSet *set, size_t f) {
  return (StateSet){1,
                    set->bounds + f,
                    set->scales + f,
                    set->largest + f,
                    set->everywhere,
                    .ranks = set->ranks,
                    set->name};
}

static inline bool set_has_function(const StateSet *set) { return set->function.evaluate != NULL; }

/* Whether it has bounds or a function. */
bool set_is_limited(const StateSet *set);

/* How far a value may move: up if `sign` is positive, down if negative, and either way if 0. */
static inline double room_to_move(Bounds bounds, double value, double sign) {
  const double up = bounds.upper - value;
  const double down = value - bounds.lower;
  return larger(sign > 0 ? up : sign < 0 ? down : smaller(up, down), 0);
}

/* The function at the state, clipped to its bounds; 1 if there is none. */
double set_margin(const StateSet *set, const double *state);

/* Whether the state is in the set, but for its round-off and for slack[f], which may be NULL. */
bool set_contains(const StateSet *set, const double *state, const double *slack);

/* The share of the way to `centre` that a state must go to be in the set: 0 if set_contains, and 1
 * if the centre is not inside either. */
double set_shortfall(const StateSet *set, const double *centre, const double *state,
                     const double *slack);

/* values[j] = a_j . state, for a set that has relations. */
void set_evaluate_relations(const StateSet *set, const double *state, double *values);

/* Moves a state that is within bounds until its relations have these values, as far as the bounds
 * allow. A field that is at a bound, as an absent phase is, leaves it only if it must. */
void set_restore_relations(const StateSet *set, const double *values, double *state);

#endif
