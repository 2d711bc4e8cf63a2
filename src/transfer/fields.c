#include "transfer/fields.h"

#include <string.h>

#include "transfer/method.h"

/* Whether b joins a batch that begins with a. */
static bool joins(const Request *a, const Request *b) {
  if (is_in_group(a) || is_in_group(b))
    return is_in_group(a) && is_in_group(b) && strcmp(a->settings->group, b->settings->group) == 0;
  return a->space == b->space && has_common_operator(a) && has_common_operator(b) &&
         a->measure->points == b->measure->points &&
         a->settings->displaced_mass == b->settings->displaced_mass &&
         a->settings->rtol == b->settings->rtol &&
         a->settings->max_iterations == b->settings->max_iterations;
}

/* Field `first`, and with it the rest of its group, or some later ones that can share its solve. */
static octkeep_status transfer_from(Solver *solver, Batch all, size_t first, double *const *values,
                                    octkeep_report *reports) {
  const double start = all.timer->mark;
  Request requests[MAX_BATCH];
  Result results[MAX_BATCH];
  const Request *head = &all.requests[first];
  const size_t most = is_in_group(head) ? MAX_BATCH : has_common_operator(head) ? MAX_WIDTH : 1;
  size_t count = 0;
  for (size_t f = first; f < all.count && count < most; ++f) {
    if (f > first && !joins(head, &all.requests[f])) continue;
    requests[count] = all.requests[f];
    reports[f] = (octkeep_report){.size = sizeof(octkeep_report),
                                  .scheme = all.requests[f].settings->scheme};
    results[count++] = (Result){values[f], &reports[f], false};
  }
  TRY(transfer_batch(solver, (Batch){count, requests, false, all.timer}, results));
  for (size_t k = 0; k < count; ++k)
    results[k].report->seconds = (all.timer->mark - start) / (double)count;
  return OCTKEEP_OK;
}

/* A report has its size once its batch has begun. */
static octkeep_status transfer_all(Solver *solver, Batch all, double *const *results,
                                   octkeep_report *reports) {
  for (size_t f = 0; f < all.count; ++f) reports[f].size = 0;
  for (int weighed = 0; weighed < 2; ++weighed)
    for (size_t f = 0; f < all.count; ++f)
      if (!reports[f].size && all.requests[f].measure->has_density == weighed)
        TRY(transfer_from(solver, all, f, results, reports));
  return OCTKEEP_OK;
}

octkeep_status transfer_fields(Pool *pool, const Backend *backend, const Kernel *kernel, Batch all,
                               double *const *results, octkeep_report *reports) {
  Solver solver = {backend, kernel, .op = {.pool = pool_beside(pool)}};
  const octkeep_status status = transfer_all(&solver, all, results, reports);
  pool_empty(&solver.op.pool);
  return status;
}
