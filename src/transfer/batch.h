/* The fields that go through the method together, and what it makes of them. */
#ifndef OCTKEEP_TRANSFER_BATCH_H
#define OCTKEEP_TRANSFER_BATCH_H

#include "core/clock.h"
#include "correction/directions.h"
#include "correction/record.h"
#include "correction/walls.h"
#include "quadrature/measure.h"
#include "states/set.h"

#define MAX_BATCH MAX_GROUP

/* What the method asks of a way in. `source` is its own description of a field. */
typedef struct {
  /* Step 0; may be NULL. */
  void (*project)(const void *source);
  /* Step 1. Collective. Of a continuous field, the owned DoFs before their constraints. */
  octkeep_status (*inject)(Pool *pool, const void *source, double *values);
  /* For correction/walls.h. Collective. `is_witness` starts as all 1, or is NULL after a failure.
   */
  octkeep_status (*witness)(Pool *pool, const void *source, WallField field, uint8_t *is_witness);
  /* Step 2, which is collective, and its vectors once more in the nominal weights. */
  octkeep_status (*defect)(Pool *pool, const void *source, const double *injected,
                           DefectDetail detail, Defect *defect);
  void (*make_nominal)(Pool *pool, const void *source, const double *injected, Defect *defect);
  /* For step 3, of a continuous field and of a discontinuous one. The first is collective. */
  octkeep_status (*assemble)(const void *source, bool keeps_patches, MassOperator *op);
  void (*solve_cells)(Pool *pool, const void *source, Defect *defect, double *values);
  TestField test;
  /* For a group: this rank's old coefficients. */
  OldVector (*old_vector)(Pool *pool, const void *source);
  /* Evens out the means of a discontinuous set's split cells; may be NULL. */
  void (*trade)(Pool *pool, const StateSet *set, const void *const *sources, const Defect *defects);
  /* Hears this rank's part of the mass that the host's walls gave each component; may be NULL. */
  void (*tally_imposed)(const void *source, const Sum *masses);
} WayIn;

/* One field, and what the host asks for it. */
typedef struct {
  const WayIn *way;
  const void *source;
  const Measure *measure;
  const Space *space;            /* on the new mesh */
  const octkeep_field *settings; /* none of which is left at "default" */
  Bounds range;                  /* of the old values, over all ranks */
  double largest;                /* absolute old value, likewise */
  size_t components;             /* above 1 for coupled fields */
  Scaling *scaling;              /* gets that of its result, for the fields that it weighs */
} Request;

static inline Bounds bounds_of(const Request *request) {
  const octkeep_field *settings = request->settings;
  if (settings->bounds == OCTKEEP_BOUNDS_GIVEN) return (Bounds){settings->lower, settings->upper};
  return settings->bounds == OCTKEEP_BOUNDS_AUTO ? request->range : UNBOUNDED;
}

/* Several fields are one group, or else continuous and in no group. Either way they have one
 * operator and one tolerance. */
typedef struct {
  size_t count;
  const Request *requests;
  bool whole_mesh; /* a region round the defect has proved too small */
  Timer *timer;
} Batch;

typedef struct {
  double *values; /* a vector of the new space: the injected field, and in the end the result */
  octkeep_report *report;
  bool done; /* false if it needs another attempt, on the whole mesh */
} Result;

static inline bool is_injected(const Request *request) {
  return request->settings->scheme == OCTKEEP_SCHEME_INJECTION;
}

static inline bool is_local(const Request *request) {
  return request->settings->scheme == OCTKEEP_SCHEME_LOCAL;
}

static inline bool is_continuous(const Request *request) { return request->space->continuous; }

/* A field that stays injected is clipped on its own. */
static inline bool is_in_group(const Request *request) {
  return request->settings->group && !is_injected(request);
}

/* How many of the batch's fields are limited together. */
static inline size_t set_size(Batch batch) { return is_in_group(batch.requests) ? batch.count : 1; }

/* Whether the field's operator depends on its space and its quadrature alone. */
static inline bool has_common_operator(const Request *request) {
  return is_continuous(request) && request->settings->scheme == OCTKEEP_SCHEME_CONSERVATIVE &&
         !measure_is_weighted(request->measure) && request->measure->count == 1;
}

#endif
