/* The linear relations among a group's fields, such as a sum of one.
 *
 * Values are measured in each field's scale here, so that fields in any units compare. */
#ifndef OCTKEEP_STATES_RELATIONS_H
#define OCTKEEP_STATES_RELATIONS_H

#include "core/bounds.h"
#include "core/pool.h"

#define MAX_GROUP OCTKEEP_MAX_GROUP

/* Relation j says that a_j . x is constant. Each gives one field, its dependent, by the others. */
typedef struct {
  size_t count, field_count;
  const double *coefficients; /* [relation][field], the a_j */
  size_t dependents[MAX_GROUP];
  bool is_dependent[MAX_GROUP]; /* [field] */
  double *mobility;             /* [field][field], written by relations_spread */
} Relations;

/* One rank's coefficients of an old field. The fields of a group number theirs alike. */
typedef struct {
  size_t count;
  const double *values;
  const double *ones; /* those of the constant 1; NULL if they are all 1 */
} OldVector;

typedef struct {
  OldVector old;
  Bounds range;
  double scale;
  double rank; /* the highest become the dependents */
} Sample;

/* Collective. Finds the relations that the old fields keep to a millionth of their variation. */
octkeep_status relations_find(Pool *pool, size_t count, const Sample *samples,
                              Relations *relations);

/* Gives the change e that adds residuals[j] to a_j . x, and is least in the sum of e^2 / weights.
 * Returns whether there is one. With NULL for `residuals` it makes `mobility` alone, which takes
 * any force to the change that keeps the relations. */
bool relations_spread(const Relations *relations, const double *weights, const double *residuals,
                      double *change);

#endif
