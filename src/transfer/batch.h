/* The fields that go through the method together, and what it makes of them. */
#ifndef OCTKEEP_TRANSFER_BATCH_H
#define OCTKEEP_TRANSFER_BATCH_H

#include "core/clock.h"
#include "correction/record.h"
#include "quadrature/measure.h"

#define MAX_BATCH MAX_WIDTH

/* What the method asks of a way in. `source` is its own description of a field. */
typedef struct {
  /* Step 0; may be NULL. */
  void (*project)(const void *source);
  /* Step 1. Collective. Of a continuous field, the owned DoFs before their constraints. */
  octkeep_status (*inject)(Pool *pool, const void *source, double *values);
  /* Step 2. Collective. */
  octkeep_status (*defect)(Pool *pool, const void *source, const double *injected,
                           DefectDetail detail, Defect *defect);
  /* For step 3, of a continuous field and of a discontinuous one. The first is collective. */
  octkeep_status (*assemble)(const void *source, bool keeps_patches, MassOperator *op);
  void (*solve_cells)(Pool *pool, const void *source, Defect *defect, double *values);
  /* Evens out the means of a bounded discontinuous field's split cells; may be NULL. */
  void (*trade)(Pool *pool, const void *source, Bounds bounds, double *gaps);
} WayIn;

/* One field, and what the host asks for it. */
typedef struct {
  const WayIn *way;
  const void *source;
  const Measure *measure;
  const Space *space;            /* on the new mesh */
  const octkeep_field *settings; /* none of which is left at "default" */
  Bounds bounds;
  double largest; /* absolute old value, over all ranks */
} Request;

/* `range` is that of the old values. */
static inline Bounds bounds_of(const octkeep_field *settings, Bounds range) {
  if (settings->bounds == OCTKEEP_BOUNDS_GIVEN) return (Bounds){settings->lower, settings->upper};
  return settings->bounds == OCTKEEP_BOUNDS_AUTO ? range : UNBOUNDED;
}

/* If there are several fields, they are continuous, and have one operator and one tolerance. */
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

/* Whether the field's operator depends on its space and its quadrature alone. */
static inline bool has_common_operator(const Request *request) {
  return is_continuous(request) && request->settings->scheme == OCTKEEP_SCHEME_CONSERVATIVE &&
         !measure_is_weighted(request->measure) && request->measure->count == 1;
}

#endif
