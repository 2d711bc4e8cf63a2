#include "queries.h"

#include "arguments.h"
#include "entry.h"
#include "policy.h"
#include "transfer/survey.h"

/* What a query takes is no part of an open transfer's peak. */
static octkeep_status leave(Pool *pool, size_t peak_bytes, octkeep_status status) {
  pool_empty(pool);
  pool->heap->peak_bytes = peak_bytes;
  return status;
}

static octkeep_status locate_nodes(Pool *pool, const octkeep_mesh *from,
                                   const octkeep_field *positions) {
  Ranks *ranks = pool_ranks(pool);
  octkeep_mesh mesh;
  octkeep_field *field =
      import_mesh(ranks, from, &mesh) ? import_fields(pool, &mesh, positions, 1) : NULL;
  if (field && field->space->element == OCTKEEP_ELEMENT_DGP)
    fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
         "an OCTKEEP_ELEMENT_DGP space has no nodes to locate. Pass a Q or DGQ space.");
  TRY(call_meet(ranks, CALL_LOCATE_NODES, &mesh, field, 1));
  return survey_nodes(pool, &mesh, field);
}

octkeep_status call_locate_nodes(octkeep_context *context, const octkeep_mesh *mesh,
                                 const octkeep_space *space, double *positions) {
  TRY(call_enter(context, CALL_LOCATE_NODES));
  const size_t peak_bytes = context->heap.peak_bytes;
  const octkeep_field field = {sizeof field, "positions", space, positions, .stride = 3};
  Pool pool = {&context->heap, NULL};
  return leave(&pool, peak_bytes, locate_nodes(&pool, mesh, &field));
}

static octkeep_status integrate_fields(Pool *pool, const octkeep_mesh *from,
                                       const octkeep_field *host_fields, size_t count,
                                       double *masses) {
  Ranks *ranks = pool_ranks(pool);
  octkeep_mesh mesh;
  octkeep_field *fields =
      import_mesh(ranks, from, &mesh) ? import_fields(pool, &mesh, host_fields, count) : NULL;
  if (fields) policy_resolve_measures(pool, fields, count);
  if (!masses)
    fail(ranks, OCTKEEP_ERROR_ARGUMENT,
         "`masses` is NULL. Point it at room for one value for each field.");
  TRY(call_meet(ranks, CALL_INTEGRATE, &mesh, fields, count));
  return survey_masses(pool, &mesh, fields, count, masses);
}

octkeep_status call_integrate(octkeep_context *context, const octkeep_mesh *mesh,
                              const octkeep_field *fields, size_t field_count, double *masses) {
  TRY(call_enter(context, CALL_INTEGRATE));
  const size_t peak_bytes = context->heap.peak_bytes;
  Pool pool = {&context->heap, NULL};
  return leave(&pool, peak_bytes, integrate_fields(&pool, mesh, fields, field_count, masses));
}
