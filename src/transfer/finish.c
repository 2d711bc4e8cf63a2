/* The new mesh's side of a transfer: its lineage, its spaces, and then batch after batch. */
#include "transfer/method.h"
#include "transfer/spaces.h"

/* The fields of a transfer on the new mesh. A field has a result once its batch has begun. */
typedef struct {
  const Lineage *lineage;
  const Spaces *spaces;
  const octkeep_field *settings; /* [field] */
  OldField *old;                 /* [field] */
  double **results;              /* [field] */
} Fields;

static Request describe_field(Pool *pool, Fields fields, size_t f) {
  OldField *old = &fields.old[f];
  const octkeep_field *settings = &fields.settings[f];
  Request request = {{fields.lineage, &old->measure, fields.spaces->of[f], .largest = old->largest},
                     &old->families,
                     settings,
                     UNBOUNDED};
  if (is_continuous(&request))
    request.field.origins = spaces_origins(pool, fields.spaces, fields.lineage, f);
  if (old->measure.density_basis)
    request.field.density = (SpaceVector){fields.spaces->of[old->measure.density],
                                          fields.results[old->measure.density]};
  if (settings->bounds == OCTKEEP_BOUNDS_GIVEN)
    request.bounds = (Bounds){settings->lower, settings->upper};
  if (settings->bounds == OCTKEEP_BOUNDS_AUTO) request.bounds = old->range;
  return request;
}

static bool can_share_solve(Fields fields, size_t f, size_t g) {
  const octkeep_field *settings = fields.settings;
  return fields.spaces->of[f] == fields.spaces->of[g] &&
         has_common_operator(&settings[f], &fields.old[f].measure) &&
         has_common_operator(&settings[g], &fields.old[g].measure) &&
         fields.old[f].measure.points == fields.old[g].measure.points &&
         settings[f].rtol == settings[g].rtol &&
         settings[f].max_iterations == settings[g].max_iterations;
}

/* Field `first`, and with it some later ones that can share its solve. */
static octkeep_status transfer_from(Pool *pool, Solver *solver, Fields fields, size_t first,
                                    Timer *timer, octkeep_report *reports) {
  const double start = timer->mark;
  Request requests[MAX_BATCH];
  Result results[MAX_BATCH];
  size_t count = 0;
  for (size_t f = first; f < fields.spaces->count && count < MAX_BATCH; ++f) {
    if (f > first && !can_share_solve(fields, first, f)) continue;
    requests[count] = describe_field(pool, fields, f);
    fields.results[f] = TAKE(pool, double, space_length(fields.spaces->of[f]));
    reports[f] =
        (octkeep_report){.size = sizeof(octkeep_report), .scheme = fields.settings[f].scheme};
    results[count++] = (Result){fields.results[f], &reports[f], false};
  }
  TIMER_LAP(timer, inject);
  TRY(transfer_batch(solver, (Batch){count, requests, false, timer}, results));
  for (size_t k = 0; k < count; ++k)
    results[k].report->seconds = (timer->mark - start) / (double)count;
  return OCTKEEP_OK;
}

/* A field that another weighs waits for that one's result. */
static octkeep_status transfer_fields(Pool *pool, Solver *solver, Fields fields, Timer *timer,
                                      octkeep_report *reports) {
  for (int weighed = 0; weighed < 2; ++weighed)
    for (size_t f = 0; f < fields.spaces->count; ++f)
      if (!fields.results[f] && (fields.old[f].measure.density_basis != NULL) == weighed)
        TRY(transfer_from(pool, solver, fields, f, timer, reports));
  return OCTKEEP_OK;
}

static int64_t count_projections(const Transfer *transfer) {
  size_t count = 0;
  for (size_t f = 0; f < transfer->snapshot.field_count; ++f)
    count += transfer->fields[f].families.built;
  return (int64_t)count;
}

static octkeep_status finish(Pool *pool, Transfer *transfer, Solver *solver,
                             const octkeep_mesh *mesh, const octkeep_field *settings,
                             Spaces *spaces, Timer *timer, octkeep_report *reports) {
  Lineage lineage;
  TRY(lineage_trace(pool, mesh, &transfer->snapshot, &transfer->geometry, transfer->end,
                    transfer->keeps_maps, &lineage));
  TIMER_LAP(timer, mesh);
  double **results = TAKE_ZEROED(pool, double *, transfer->snapshot.field_count);
  TRY(spaces_create(pool, solver->backend, transfer, settings, lineage.cells.count, spaces));
  TIMER_LAP(timer, space);
  transfer->mesh_has_moved = ranks_any(pool_ranks(pool), lineage_has_moved(&lineage));
  TRY(transfer_fields(pool, solver, (Fields){&lineage, spaces, settings, transfer->fields, results},
                      timer, reports));
  transfer->profile.other_projections =
      count_projections(transfer) - transfer->profile.hook_projections;
  /* Nothing can fail from here on. */
  for (size_t f = 0; f < spaces->count; ++f)
    space_write(spaces->of[f], results[f], settings[f].values, settings[f].stride);
  return OCTKEEP_OK;
}

octkeep_status transfer_finish(Transfer *transfer, const Backend *backend, const Kernel *kernel,
                               const octkeep_mesh *mesh, const octkeep_field *fields,
                               octkeep_report *reports) {
  Timer timer = {clock_now(), &transfer->profile};
  Pool pool = pool_beside(&transfer->pool);
  Solver solver = {backend, kernel, .op = {.pool = pool_beside(&pool)}};
  Spaces spaces = {0};
  const octkeep_status status =
      finish(&pool, transfer, &solver, mesh, fields, &spaces, &timer, reports);
  spaces_destroy(&spaces);
  pool_empty(&solver.op.pool);
  pool_empty(&pool);
  TIMER_LAP(&timer, restore);
  return status;
}
