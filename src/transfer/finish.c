/* The new mesh's side of a transfer on octrees: its lineage, its spaces, and the octree way in. */
#include "defect/discontinuous.h"
#include "defect/inject.h"
#include "defect/siblings.h"
#include "mass/octree/assemble.h"
#include "transfer/fields.h"
#include "transfer/spaces.h"

typedef struct {
  Field field;
  OldField *old;
} Source;

static void project(const void *source) {
  const Source *own = source;
  project_merged_cells(&own->old->families, own->field.lineage);
}

static octkeep_status inject(Pool *pool, const void *source, double *values) {
  inject_field(pool, source, values);
  return OCTKEEP_OK;
}

static octkeep_status defect(Pool *pool, const void *source, const double *injected,
                             DefectDetail detail, Defect *result) {
  return assemble_defect(pool, source, &((const Source *)source)->old->families, injected, detail,
                         result);
}

static octkeep_status assemble(const void *source, bool keeps_patches, MassOperator *op) {
  const Field *field = source;
  const MassForm form = {&field->lineage->geometry, &field->lineage->cells, field->measure,
                         field->density};
  return assemble_operator(form, keeps_patches, op);
}

static void solve_cells(Pool *pool, const void *source, Defect *own, double *values) {
  solve_leaves(pool, source, own, values);
}

static OldVector old_vector(Pool *pool, const void *source) {
  const Source *own = source;
  const Basis *basis = own->old->measure.basis;
  const size_t count = own->old->length;
  double *ones = element_is_nodal(&basis->in_cell) ? NULL : TAKE(pool, double, count);
  for (size_t i = 0; ones && i < count; ++i) ones[i] = basis->one[i % basis->size];
  return (OldVector){
      count, own->field.lineage->old_mesh.own->fields[own->old->measure.field].values, ones};
}

static void trade(Pool *pool, const StateSet *set, const void *const *sources,
                  const Defect *defects) {
  const Field *fields[MAX_GROUP];
  for (size_t f = 0; f < set->count; ++f) fields[f] = sources[f];
  trade_between_siblings(pool, set, fields, defects);
}

static const WayIn octree_way = {project, inject, defect, assemble, solve_cells, old_vector, trade};

/* NULL on failure. Makes the vectors of `results` too. */
static const Request *describe_fields(Pool *pool, OldField *old, const octkeep_field *settings,
                                      const Lineage *lineage, const Spaces *spaces,
                                      double **results) {
  Source *sources = TAKE(pool, Source, spaces->count);
  Request *requests = TAKE(pool, Request, spaces->count);
  for (size_t f = 0; f < spaces->count; ++f)
    results[f] = TAKE(pool, double, space_length(spaces->of[f]));
  for (size_t f = 0; requests && f < spaces->count; ++f) {
    const Measure *measure = &old[f].measure;
    sources[f] = (Source){{lineage, measure, spaces->of[f], .largest = old[f].largest}, &old[f]};
    if (spaces->of[f]->continuous)
      sources[f].field.origins = spaces_origins(pool, spaces, lineage, f);
    if (measure->has_density)
      sources[f].field.density =
          (SpaceVector){spaces->of[measure->density], results[measure->density]};
    requests[f] = (Request){&octree_way,  &sources[f],  measure,       spaces->of[f],
                            &settings[f], old[f].range, old[f].largest};
  }
  return requests;
}

static int64_t count_projections(const Transfer *transfer) {
  size_t count = 0;
  for (size_t f = 0; f < transfer->snapshot.field_count; ++f)
    count += transfer->fields[f].families.built;
  return (int64_t)count;
}

static octkeep_status finish(Pool *pool, Transfer *transfer, const Backend *backend,
                             const Kernel *kernel, const octkeep_mesh *mesh,
                             const octkeep_field *settings, Timer *timer, octkeep_report *reports) {
  Lineage lineage;
  TRY(lineage_trace(pool, mesh, &transfer->snapshot, &transfer->geometry, transfer->end,
                    transfer->keeps_maps, &lineage));
  TIMER_LAP(timer, mesh);
  double **results = TAKE_ZEROED(pool, double *, transfer->snapshot.field_count);
  Spaces made = {0};
  Spaces *spaces = &made;
  TRY(spaces_create(pool, transfer, settings, lineage.cells.count, spaces));
  TIMER_LAP(timer, space);
  double has_moved = old_mesh_match(pool, &lineage.old_mesh, &lineage.cells, &lineage.match) &&
                     lineage_has_moved(&lineage);
  TIMER_LAP(timer, mesh);
  const Request *requests =
      describe_fields(pool, transfer->fields, settings, &lineage, spaces, results);
  TRY(agree_and_max(pool_ranks(pool), &has_moved, 1));
  transfer->mesh_has_moved = has_moved > 0;
  TIMER_LAP(timer, inject);
  TRY(transfer_fields(pool, backend, kernel, (Batch){spaces->count, requests, false, timer},
                      results, reports));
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
  const octkeep_status status =
      finish(&pool, transfer, backend, kernel, mesh, fields, &timer, reports);
  pool_empty(&pool);
  TIMER_LAP(&timer, restore);
  return status;
}
