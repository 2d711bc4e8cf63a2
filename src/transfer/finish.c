/* The new mesh's side of a transfer on octrees: its lineage, its spaces, and the octree way in. */
#include "defect/discontinuous.h"
#include "defect/inject.h"
#include "defect/loads.h"
#include "defect/siblings.h"
#include "forest/area.h"
#include "mass/octree/assemble.h"
#include "transfer/fields.h"
#include "transfer/spaces.h"

typedef struct {
  Field field;
  OldField *old;
  Scaling scaling;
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

static octkeep_status witness(Pool *pool, const void *source, WallField walls,
                              uint8_t *is_witness) {
  (void)pool, (void)walls;
  if (is_witness) doubt_new_nodes(source, is_witness);
  return OCTKEEP_OK;
}

static void make_nominal(Pool *pool, const void *source, const double *injected, Defect *own) {
  make_defect_nominal(pool, source, injected, own);
}

static void test(Pool *pool, const void *source, size_t k, bool nominal, const double *values,
                 double *load) {
  test_field(pool, source, k, nominal, values, load);
}

static octkeep_status assemble(const void *source, bool keeps_patches, MassOperator *op) {
  const Field *field = source;
  const Lineage *lineage = field->lineage;
  if (!op->is_nominal)
    return assemble_operator(
        (MassForm){&lineage->geometry, &lineage->cells, field->measure, field->density},
        keeps_patches, op);
  const Measure measure = measure_unweighted(field->measure, 1);
  const Cells cells = {lineage->cells.dim, lineage->cells.count, lineage->cells.keys,
                       .volumes = TAKE(&op->pool, double, lineage->cells.count)};
  for (size_t cell = 0; cells.volumes && cell < cells.count; ++cell)
    cells.volumes[cell] = nominal_volume(cells.dim, cells.keys[cell]);
  return assemble_operator((MassForm){&lineage->geometry, &cells, .measure = &measure},
                           keeps_patches, op);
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

static const WayIn octree_way = {project,     inject, witness,    defect, make_nominal, assemble,
                                 solve_cells, test,   old_vector, trade,  NULL};

/* NULL on failure. Makes the vectors of `results` too. */
static const Request *describe_fields(Pool *pool, OldField *old, const octkeep_field *settings,
                                      const Lineage *lineage, const Spaces *spaces,
                                      double **results) {
  Source *sources = TAKE(pool, Source, spaces->count);
  Request *requests = TAKE(pool, Request, spaces->count);
  for (size_t f = 0; f < spaces->count; ++f)
    results[f] = TAKE(pool, double, space_length(spaces->of[f]));
  for (size_t f = 0; requests && f < spaces->count; ++f) {
    Measure *measure = &old[f].measure;
    measure->leaves_displaced = settings[f].displaced_mass == OCTKEEP_DISPLACED_LEAVE;
    sources[f] =
        (Source){{lineage, measure, spaces->of[f], .largest = old[f].largest}, .old = &old[f]};
    Field *field = &sources[f].field;
    if (spaces->of[f]->continuous) field->origins = spaces_origins(pool, spaces, lineage, f);
    if (measure->has_density) {
      field->density = (SpaceVector){spaces->of[measure->density], results[measure->density]};
      field->density_scaling = &sources[measure->density].scaling;
    }
    requests[f] = (Request){&octree_way,  &sources[f],    measure, spaces->of[f],      &settings[f],
                            old[f].range, old[f].largest, 1,       &sources[f].scaling};
  }
  return requests;
}

static int64_t count_projections(const Transfer *transfer) {
  size_t count = 0;
  for (size_t f = 0; f < transfer->snapshot.field_count; ++f)
    count += transfer->fields[f].families.built;
  return (int64_t)count;
}

/* What `finish` learns from all ranks, each as a maximum. For each field, two more follow: its
 * RowsNeeded, and whether it has constraints. */
enum { HAS_MOVED, REFUSES_MOTION, AREA_DEGREE, FACTS };

/* Collective. */
static bool is_uniform(const Ranks *ranks, const Cells *cells) {
  int finest = 0;
  int coarsest = OCTKEEP_MAX_LEVEL;
  for (size_t cell = 0; cell < cells->count; ++cell) {
    const int level = key_level(cells->keys[cell]);
    finest = level > finest ? level : finest;
    coarsest = level < coarsest ? level : coarsest;
  }
  double ends[2] = {finest, -coarsest};
  ranks_max(ranks, ends, 2);
  return ends[0] == -ends[1];
}

/* Collective, and begins with `agree`. */
static octkeep_status compare_meshes(Pool *pool, Transfer *transfer, const octkeep_field *fields,
                                     Lineage *lineage, double *facts) {
  Ranks *ranks = pool_ranks(pool);
  const size_t count = transfer->snapshot.field_count;
  facts[HAS_MOVED] =
      !failed(ranks) && transfer->on_motion != MOTION_IS_MEANT && lineage_has_moved(lineage);
  facts[REFUSES_MOTION] = transfer->on_motion == MOTION_IS_REFUSED;
  facts[AREA_DEGREE] =
      (double)size_max(find_area_degree(pool, &lineage->geometry, &lineage->cells),
                       find_area_degree(pool, &lineage->geometry, &transfer->snapshot.cells));
  for (size_t f = 0; f < count; ++f) {
    facts[FACTS + 2 * f] = transfer->fields[f].rows_needed;
    facts[FACTS + 2 * f + 1] = fields[f].space->constraints != NULL;
  }
  TRY(agree_and_max(ranks, facts, FACTS + 2 * count));
  lineage->geometry.area_degree = (size_t)facts[AREA_DEGREE];
  transfer->mesh_has_moved = facts[HAS_MOVED] > 0;
  if (transfer->mesh_has_moved && facts[REFUSES_MOTION] > 0)
    return refuse(
        ranks, OCTKEEP_ERROR_STATE,
        "cells that adaptation left alone have moved during the transfer. Finish it on the "
        "mesh where it was, or set OCTKEEP_DISPLACED_MASS to say that this is meant.");
  for (size_t f = 0; f < count; ++f)
    if (facts[FACTS + 2 * f] > ROWS_NEVER && facts[FACTS + 2 * f + 1] == 0 &&
        fields[f].scheme != OCTKEEP_SCHEME_INJECTION &&
        (facts[FACTS + 2 * f] == ROWS_ALWAYS || !is_uniform(ranks, &lineage->cells)))
      return refuse(
          ranks, OCTKEEP_ERROR_ARGUMENT,
          "field \"%s\" had constraints in `begin`, and has none in `finish`. Give those of "
          "the new mesh, with a `count` of 0 if it has none.",
          fields[f].name);
  return OCTKEEP_OK;
}

static octkeep_status finish(Pool *pool, Transfer *transfer, const Backend *backend,
                             const Kernel *kernel, const octkeep_mesh *mesh,
                             const octkeep_field *settings, Timer *timer, octkeep_report *reports) {
  Lineage lineage;
  TRY(lineage_trace(pool, mesh, &transfer->snapshot, &transfer->geometry, transfer->end,
                    transfer->keeps_maps, &lineage));
  TIMER_LAP(timer, mesh);
  double **results = TAKE_ZEROED(pool, double *, transfer->snapshot.field_count);
  double *facts = TAKE(pool, double, FACTS + 2 * transfer->snapshot.field_count);
  Spaces made = {0};
  Spaces *spaces = &made;
  TRY(spaces_create(pool, transfer, settings, lineage.cells.count, spaces));
  TIMER_LAP(timer, space);
  old_mesh_match(pool, &lineage.old_mesh, &lineage.cells, &lineage.match);
  TIMER_LAP(timer, mesh);
  const Request *requests =
      describe_fields(pool, transfer->fields, settings, &lineage, spaces, results);
  TRY(compare_meshes(pool, transfer, settings, &lineage, facts));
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
