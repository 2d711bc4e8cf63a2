/* The new mesh's side of a transfer: its lineage, its spaces, and then field after field. */
#include "core/clock.h"
#include "forest/partition.h"
#include "transfer/continuous.h"
#include "transfer/discontinuous.h"
#include "transfer/inject.h"
#include "transfer/transfer.h"

typedef struct {
  Transfer *transfer;
  const Backend *backend;
  const Kernel *kernel;
  const octkeep_field *fields;
  size_t count;
  octkeep_report *reports;

  Pool pool;
  double clock;
  Lineage lineage;
  Space *spaces;          /* [field], made for the first field on each */
  const Space **space_of; /* [field] */
  double **results;       /* [field] */
  SystemCache cache;
} Finish;

static octkeep_status trace_lineage(Finish *finish, const octkeep_mesh *mesh) {
  const Transfer *transfer = finish->transfer;
  Pool *pool = &finish->pool;
  Team *team = pool_team(pool);
  Lineage *lineage = &finish->lineage;
  const size_t shape_degree = (size_t)team_largest(team, mesh->shape_degree);
  lineage->geometry = transfer->geometry;
  if (shape_degree <= transfer->geometry.max_degree ||
      geometry_create(pool, transfer->geometry.dim, shape_degree, &lineage->geometry))
    cells_read(pool, mesh, &lineage->geometry, transfer->keeps_maps, &lineage->cells);
  lineage->sources = TAKE(pool, uint32_t, lineage->cells.count);
  const Position *cuts = NULL;
  TRY(partition_gather(pool, &lineage->cells, &cuts));
  const int shift = level_shift(lineage->cells.dim, 0);
  if (cuts[team->size] != transfer->end)
    return refuse(
        team, OCTKEEP_ERROR_ARGUMENT,
        "the new mesh has %ld trees, and the old one had %ld. Give `finish` the mesh that "
        "`begin` had, after its adaptation.",
        (long)(cuts[team->size] >> shift), (long)(transfer->end >> shift));
  TRY(past_migrate(pool, &transfer->snapshot, cuts, &lineage->past));
  past_match(&lineage->past, &lineage->cells, lineage->sources);
  return OCTKEEP_OK;
}

/* Fields share a space's set-up if they point to the same space on every rank. */
static octkeep_status create_spaces(Finish *finish) {
  Pool *pool = &finish->pool;
  Team *team = pool_team(pool);
  const octkeep_field *fields = finish->fields;
  finish->spaces = TAKE_ZEROED(pool, Space, finish->count);
  finish->space_of = TAKE(pool, const Space *, finish->count);
  finish->results = TAKE_ZEROED(pool, double *, finish->count);
  double *firsts = TAKE(pool, double, 2 * finish->count);
  for (size_t f = 0; firsts && f < finish->count; ++f) {
    firsts[2 * f] = (double)first_on_space(fields, f);
    firsts[2 * f + 1] = -firsts[2 * f];
    if (!basis_describes(finish->transfer->fields[f].measure.basis, fields[f].space))
      fail(team, OCTKEEP_ERROR_ARGUMENT,
           "field \"%s\" has another element, degree or set of nodes than it had in `begin`. A "
           "transfer changes the mesh alone.",
           fields[f].name);
  }
  TRY(agree(team));
  team_max(team, firsts, 2 * finish->count);
  for (size_t f = 0; f < finish->count; ++f) {
    const size_t first = firsts[2 * f] == -firsts[2 * f + 1] ? (size_t)firsts[2 * f] : f;
    finish->space_of[f] = &finish->spaces[first];
    if (first == f)
      TRY(space_create(pool, finish->backend, fields[f].space,
                       finish->transfer->fields[f].measure.basis, finish->lineage.cells.count,
                       &finish->spaces[f]));
    require_values(team, &fields[f], finish->space_of[f]->numbering.stored_count);
  }
  return agree(team);
}

static void set_bounds(const Finish *finish, size_t f, Job *job) {
  const octkeep_field *field = &finish->fields[f];
  job->lower = field->bounds == OCTKEEP_BOUNDS_GIVEN ? field->lower : -(double)INFINITY;
  job->upper = field->bounds == OCTKEEP_BOUNDS_GIVEN ? field->upper : (double)INFINITY;
  if (field->bounds != OCTKEEP_BOUNDS_AUTO) return;
  const Snapshot *snapshot = &finish->transfer->snapshot;
  const Basis *basis = job->measure->basis;
  double at_nodes[MAX_MATRIX];
  basis_tabulate(basis, basis->n, basis->nodes, at_nodes);
  double range[2] = {-INFINITY, -INFINITY}; /* the largest of -u and of u */
  for (size_t cell = 0; cell < snapshot->cells.count; ++cell) {
    const double *values = old_values((OldCell){snapshot, cell}, f);
    if (basis->element == OCTKEEP_ELEMENT_DGP) {
      tensor_apply(tensor_power(basis->dim, basis->n, basis->n, at_nodes), values, job->moments,
                   job->scratch);
      values = job->moments;
    }
    for (size_t i = 0; i < basis->size; ++i) {
      range[0] = larger(-values[i], range[0]);
      range[1] = larger(values[i], range[1]);
    }
  }
  team_max(job->team, range, 2);
  job->lower = -range[0];
  job->upper = range[1];
}

static void create_buffers(Job *job) {
  const Measure *measure = job->measure;
  const Geometry *geometry = &job->lineage->geometry;
  const size_t size =
      size_max(measure->basis->size, measure->carrier_basis ? measure->carrier_basis->size : 0);
  integrator_create(job->pool, measure, geometry, measure->points, &job->integrator);
  job->remainders = TAKE_ZEROED(job->pool, Remainder, OCTKEEP_MAX_LEVEL);
  double *room =
      TAKE(job->pool, double, 7 * size + map_length(geometry->dim, geometry->max_degree));
  if (!room) return;
  job->inherited = (PieceBuffer){room, room + size, room + 7 * size};
  job->current = (PieceBuffer){room + 2 * size, room + 3 * size, NULL};
  job->moments = room + 4 * size;
  job->scratch = room + 5 * size;
}

static octkeep_status run_job(Finish *finish, size_t f, Job *job) {
  create_buffers(job);
  job->values = finish->results[f] = TAKE(&finish->pool, double, space_length(job->space));
  TRY(agree(job->team));
  set_bounds(finish, f, job);
  TRY(inject(job));
  clock_lap(job->clock, &job->profile->inject_seconds);
  return basis_is_continuous(job->measure->basis) ? correct_continuous(job, &finish->cache)
                                                  : correct_discontinuous(job);
}

static octkeep_status transfer_field(Finish *finish, size_t f) {
  OldField *old = &finish->transfer->fields[f];
  const bool carried = old->measure.carrier_basis != NULL;
  Pool pool = pool_beside(&finish->pool);
  Job job = {.pool = &pool,
             .team = pool_team(&pool),
             .backend = finish->backend,
             .kernel = finish->kernel,
             .lineage = &finish->lineage,
             .space = finish->space_of[f],
             .measure = &old->measure,
             .families = &old->families,
             .field = &finish->fields[f],
             .largest = old->largest,
             .carrier_space = carried ? finish->space_of[old->measure.carrier] : NULL,
             .carrier = carried ? finish->results[old->measure.carrier] : NULL,
             .report = &finish->reports[f],
             .profile = &finish->transfer->profile,
             .clock = &finish->clock};
  *job.report = (octkeep_report){.size = sizeof(octkeep_report), .scheme = job.field->scheme};
  const double start = finish->clock;
  const size_t projected = old->families.count;
  const octkeep_status status = run_job(finish, f, &job);
  pool_empty(&pool);
  job.profile->other_projections += (int64_t)(old->families.count - projected);
  job.report->seconds = finish->clock - start;
  return status;
}

static octkeep_status run(Finish *finish, const octkeep_mesh *mesh) {
  octkeep_profile *profile = &finish->transfer->profile;
  TRY(trace_lineage(finish, mesh));
  clock_lap(&finish->clock, &profile->mesh_seconds);
  TRY(create_spaces(finish));
  clock_lap(&finish->clock, &profile->space_seconds);
  /* A field that another weighs waits for that one's result. */
  for (int carried = 0; carried < 2; ++carried)
    for (size_t f = 0; f < finish->count; ++f)
      if ((finish->transfer->fields[f].measure.carrier_basis != NULL) == carried)
        TRY(transfer_field(finish, f));
  /* Nothing can fail from here on. */
  for (size_t f = 0; f < finish->count; ++f)
    space_write(finish->space_of[f], finish->results[f], finish->fields[f].values,
                finish->fields[f].stride);
  return OCTKEEP_OK;
}

octkeep_status transfer_finish(Transfer *transfer, const Backend *backend, const Kernel *kernel,
                               const octkeep_mesh *mesh, const octkeep_field *fields,
                               octkeep_report *reports) {
  Finish finish = {transfer,
                   backend,
                   kernel,
                   fields,
                   transfer->snapshot.field_count,
                   reports,
                   .pool = pool_beside(&transfer->pool),
                   .clock = clock_now()};
  finish.cache.system.pool = pool_beside(&transfer->pool);
  const octkeep_status status = run(&finish, mesh);
  for (size_t f = 0; finish.spaces && f < finish.count; ++f) space_destroy(&finish.spaces[f]);
  pool_empty(&finish.cache.system.pool);
  pool_empty(&finish.pool);
  clock_lap(&finish.clock, &transfer->profile.restore_seconds);
  return status;
}
