/* The fields that go through the method together, and what it makes of them. */
#ifndef OCTKEEP_TRANSFER_BATCH_H
#define OCTKEEP_TRANSFER_BATCH_H

#include "core/clock.h"
#include "defect/defect.h"

#define MAX_BATCH MAX_WIDTH

/* One field, and what the host asks for it. */
typedef struct {
  Field field;
  Families *families;
  const octkeep_field *settings; /* none of which is left at "default" */
  Bounds bounds;
} Request;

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

static inline bool is_continuous(const Request *request) {
  return basis_is_continuous(request->field.measure->basis);
}

/* Whether the field's operator depends on its space and its quadrature alone. */
static inline bool has_common_operator(const octkeep_field *settings, const Measure *measure) {
  return basis_is_continuous(measure->basis) && settings->scheme == OCTKEEP_SCHEME_CONSERVATIVE &&
         !measure_is_weighted(measure) && measure->count == 1;
}

#endif
