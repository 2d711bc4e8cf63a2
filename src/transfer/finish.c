/* The new mesh's side of a transfer: its lineage, its spaces, and then field after field. */
#include "core/clock.h"
#include "forest/partition.h"
#include "transfer/continuous.h"
#include "transfer/discontinuous.h"
#include "transfer/inject.h"
#include "transfer/origins.h"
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
  Origins *origins;       /* [field], made for the first with each pair of numberings */
  double **results;       /* [field] */
  SystemCache cache;
} Finish;

static octkeep_status trace_lineage(Finish *finish, const octkeep_mesh *mesh) {
  const Transfer *transfer = finish->transfer;
  Pool *pool = &finish->pool;
  Ranks *ranks = pool_ranks(pool);
  Lineage *lineage = &finish->lineage;
  const size_t shape_degree = (size_t)ranks_largest(ranks, mesh->shape_degree);
  lineage->geometry = transfer->geometry;
  if (shape_degree <= transfer->geometry.max_degree ||
      geometry_create(pool, transfer->geometry.dim, shape_degree, &lineage->geometry))
    cells_read(pool, mesh, &lineage->geometry, transfer->keeps_maps, &lineage->cells);
  const Position *cuts = NULL;
  TRY(partition_gather(pool, &lineage->cells, &cuts));
  const int shift = level_shift(lineage->cells.dim, 0);
  if (cuts[ranks->size] != transfer->end)
    return refuse(
        ranks, OCTKEEP_ERROR_ARGUMENT,
        "the new mesh has %ld trees, and the old one had %ld. Give `finish` the mesh that "
        "`begin` had, after its adaptation.",
        (long)(cuts[ranks->size] >> shift), (long)(transfer->end >> shift));
  TRY(old_mesh_migrate(pool, &transfer->snapshot, cuts, &lineage->old_mesh));
  old_mesh_match(pool, &lineage->old_mesh, &lineage->cells, &lineage->match);
  return OCTKEEP_OK;
}

/* Fields share a space's set-up if they point to the same space on every rank. This also agrees on
 * the last step of trace_lineage. */
static octkeep_status create_spaces(Finish *finish) {
  Pool *pool = &finish->pool;
  Ranks *ranks = pool_ranks(pool);
  const octkeep_field *fields = finish->fields;
  finish->spaces = TAKE_ZEROED(pool, Space, finish->count);
  finish->space_of = TAKE(pool, const Space *, finish->count);
  finish->results = TAKE_ZEROED(pool, double *, finish->count);
  finish->origins = TAKE_ZEROED(pool, Origins, finish->count);
  double *firsts = TAKE(pool, double, 2 * finish->count);
  for (size_t f = 0; firsts && f < finish->count; ++f) {
    firsts[2 * f] = (double)first_on_space(fields, f);
    firsts[2 * f + 1] = -firsts[2 * f];
    if (!basis_describes(finish->transfer->fields[f].measure.basis, fields[f].space))
      fail(ranks, OCTKEEP_ERROR_ARGUMENT,
           "field \"%s\" has another element, degree or set of nodes than it had in `begin`. A "
           "transfer changes the mesh alone.",
           fields[f].name);
  }
  TRY(agree(ranks));
  ranks_max(ranks, firsts, 2 * finish->count);
  for (size_t f = 0; f < finish->count; ++f) {
    const size_t first = firsts[2 * f] == -firsts[2 * f + 1] ? (size_t)firsts[2 * f] : f;
    finish->space_of[f] = &finish->spaces[first];
    if (first == f)
      TRY(space_create(pool, finish->backend, fields[f].space,
                       finish->transfer->fields[f].measure.basis, finish->lineage.cells.count,
                       &finish->spaces[f]));
    require_values(ranks, &fields[f], finish->space_of[f]->numbering.stored_count);
  }
  return agree(ranks);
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
    const double *values = old_values((OldCell){snapshot, cell}, f, job->moments);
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
  ranks_max(job->ranks, range, 2);
  job->lower = -range[0];
  job->upper = range[1];
}

static void create_buffers(Job *job) {
  const Measure *measure = job->measure;
  const Geometry *geometry = &job->lineage->geometry;
  const size_t size =
      size_max(measure->basis->size, measure->density_basis ? measure->density_basis->size : 0);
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

static const Origins *find_origins(Finish *finish, size_t f) {
  const OldValues *old = finish->transfer->snapshot.fields;
  size_t first = 0;
  while (old[first].dofs != old[f].dofs || finish->space_of[first] != finish->space_of[f]) ++first;
  Origins *origins = &finish->origins[first];
  if (!origins->old_dofs)
    origins_trace(&finish->pool, &finish->lineage, finish->space_of[f], old[f].dofs, origins);
  return origins;
}

static octkeep_status start_job(Finish *finish, Pool *pool, size_t f, Job *job) {
  OldField *old = &finish->transfer->fields[f];
  const bool carried = old->measure.density_basis != NULL;
  *job = (Job){.pool = pool,
               .ranks = pool_ranks(pool),
               .backend = finish->backend,
               .kernel = finish->kernel,
               .lineage = &finish->lineage,
               .space = finish->space_of[f],
               .measure = &old->measure,
               .families = &old->families,
               .field = &finish->fields[f],
               .largest = old->largest,
               .density_space = carried ? finish->space_of[old->measure.density] : NULL,
               .density = carried ? finish->results[old->measure.density] : NULL,
               .report = &finish->reports[f],
               .profile = &finish->transfer->profile,
               .clock = &finish->clock};
  *job->report = (octkeep_report){.size = sizeof(octkeep_report), .scheme = job->field->scheme};
  if (basis_is_continuous(job->measure->basis)) job->origins = find_origins(finish, f);
  create_buffers(job);
  job->values = finish->results[f] = TAKE(&finish->pool, double, space_length(job->space));
  TRY(agree(job->ranks));
  set_bounds(finish, f, job);
  TRY(inject(job));
  clock_lap(job->clock, &job->profile->inject_seconds);
  return OCTKEEP_OK;
}

static bool can_share_solve(const Finish *finish, size_t f, size_t g) {
  const octkeep_field *fields = finish->fields;
  const OldField *old = finish->transfer->fields;
  return finish->space_of[f] == finish->space_of[g] &&
         has_common_operator(&fields[f], &old[f].measure) &&
         has_common_operator(&fields[g], &old[g].measure) &&
         old[f].measure.points == old[g].measure.points && fields[f].rtol == fields[g].rtol &&
         fields[f].max_iterations == fields[g].max_iterations;
}

/* Field `first`, and with it some later ones that can share its solve. */
static octkeep_status run_jobs(Finish *finish, Pool *pool, size_t first) {
  const double start = finish->clock;
  Job jobs[MAX_WIDTH];
  TRY(start_job(finish, pool, first, jobs));
  size_t count = 1;
  for (size_t f = first + 1; f < finish->count && count < MAX_WIDTH; ++f)
    if (can_share_solve(finish, first, f)) TRY(start_job(finish, pool, f, &jobs[count++]));
  TRY(basis_is_continuous(jobs->measure->basis) ? correct_continuous(jobs, count, &finish->cache)
                                                : correct_discontinuous(jobs));
  for (size_t k = 0; k < count; ++k)
    jobs[k].report->seconds = (finish->clock - start) / (double)count;
  return OCTKEEP_OK;
}

static octkeep_status transfer_fields(Finish *finish) {
  /* A field that another weighs waits for that one's result. */
  for (int carried = 0; carried < 2; ++carried)
    for (size_t f = 0; f < finish->count; ++f) {
      if (finish->results[f] ||
          (finish->transfer->fields[f].measure.density_basis != NULL) != carried)
        continue;
      Pool pool = pool_beside(&finish->pool);
      const octkeep_status status = run_jobs(finish, &pool, f);
      pool_empty(&pool);
      TRY(status);
    }
  return OCTKEEP_OK;
}

static int64_t count_projections(const Transfer *transfer) {
  size_t count = 0;
  for (size_t f = 0; f < transfer->snapshot.field_count; ++f)
    count += transfer->fields[f].families.built;
  return (int64_t)count;
}

static octkeep_status run(Finish *finish, const octkeep_mesh *mesh) {
  octkeep_profile *profile = &finish->transfer->profile;
  TRY(trace_lineage(finish, mesh));
  clock_lap(&finish->clock, &profile->mesh_seconds);
  TRY(create_spaces(finish));
  clock_lap(&finish->clock, &profile->space_seconds);
  TRY(transfer_fields(finish));
  profile->other_projections = count_projections(finish->transfer) - profile->hook_projections;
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
