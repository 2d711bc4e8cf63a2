#include "transfer/correct.h"

#include "general/hull.h"
#include "general/range.h"
#include "general/report.h"
#include "general/space.h"
#include "general/steps.h"
#include "transfer/fields.h"
#include "transfer/transfer.h"

static octkeep_status inject(Pool *pool, const void *source, double *values) {
  return general_inject(pool, source, values);
}

static octkeep_status defect(Pool *pool, const void *source, const double *injected,
                             DefectDetail detail, Defect *result) {
  return general_defect(pool, source, injected, detail, result);
}

static octkeep_status witness(Pool *pool, const void *source, WallField walls,
                              uint8_t *is_witness) {
  return general_witness(pool, source, walls.before, is_witness);
}

static void make_nominal(Pool *pool, const void *source, const double *injected, Defect *own) {
  general_make_nominal(pool, source, injected, own);
}

static void test(Pool *pool, const void *source, size_t k, bool nominal, const double *values,
                 double *load) {
  general_test(pool, source, k, nominal, values, load);
}

/* With no blocks, nothing joins two patches. */
static octkeep_status assemble(const void *source, bool keeps_patches, MassOperator *op) {
  return (void)keeps_patches, general_assemble(source, op);
}

static void solve_cells(Pool *pool, const void *source, Defect *own, double *values) {
  general_solve_cells(pool, source, own, values);
}

static OldVector old_vector(Pool *pool, const void *source) {
  const GeneralField *field = source;
  const Tables *tables = field->tables;
  const octkeep_cells *cells = &tables->adaptation->old;
  double *ones = TAKE(pool, double, tables->old_starts[cells->count]);
  for (size_t cell = 0, at = 0; ones && cell < cells->count; ++cell) {
    const Element *element = &tables->elements[kind_of(cells, cell)];
    for (size_t i = 0; i < element->size; ++i) ones[at++] = element->one[i];
  }
  return (OldVector){tables->old_starts[cells->count], field->hosts->old_values, ones};
}

static void tally_imposed(const void *source, const Sum *masses) {
  const GeneralField *field = source;
  for (size_t c = 0; c < field->components; ++c) field->tallies[c].imposed = masses[c];
}

static const WayIn general_way = {NULL,        inject, witness,    defect, make_nominal, assemble,
                                  solve_cells, test,   old_vector, NULL,   tally_imposed};

/* Each array has an entry for each of the host's fields. Of coupled fields, the first has them all.
 */
typedef struct {
  Correct call;
  Pool *pool;
  size_t *firsts;
  Tables *tables;
  Space *spaces;
  Measure *measures;
  GeneralField *fields;
  Tallies *tallies;
} Work;

static size_t components_of(const Work *work, size_t f) {
  return coupled_count(work->call.fields[f].space);
}

static bool prepare_bounds(Ranks *ranks, Tables *tables, const octkeep_field *field) {
  if (field->bounds == OCTKEEP_BOUNDS_NONE && !field->group && !field->admissible.evaluate)
    return true;
  const bool continuous = is_continuous_element(field->space->element);
  for (size_t kind = 0; continuous && kind < tables->adaptation->host.kind_count; ++kind)
    if (!element_is_nodal(&tables->elements[kind]))
      return fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
                  "field \"%s\" has bounds or a group together with a continuous modal element, "
                  "which is not supported. Drop them, in the field or the environment.",
                  field->name);
  return field->bounds_at != OCTKEEP_AT_EVERYWHERE || tables_find_bernstein(tables);
}

/* Collective. */
static octkeep_status tabulate(Work *work) {
  const Correct call = work->call;
  Ranks *ranks = pool_ranks(work->pool);
  work->tables = TAKE_ZEROED(work->pool, Tables, call.field_count);
  work->spaces = TAKE_ZEROED(work->pool, Space, call.field_count);
  work->measures = TAKE_ZEROED(work->pool, Measure, call.field_count);
  work->fields = TAKE_ZEROED(work->pool, GeneralField, call.field_count);
  work->tallies = TAKE_ZEROED(work->pool, Tallies, call.field_count);
  work->firsts = TAKE(work->pool, size_t, call.field_count);
  for (size_t f = 0; work->firsts && f < call.field_count; ++f)
    work->firsts[f] = first_on_space(call.fields, f);
  for (size_t f = 0; f < call.field_count && !failed(ranks); f += components_of(work, f))
    if (work->firsts[f] != f || tables_create(call.adaptation, &call.fields[f], &work->tables[f]))
      prepare_bounds(ranks, &work->tables[work->firsts[f]], &call.fields[f]);
  return agree(ranks);
}

octkeep_status transfer_check(Correct call) {
  return tabulate(&(Work){call, call.adaptation->pool, .firsts = NULL});
}

/* Collective. Writes the field's range as two numbers that a maximum reduces. */
static octkeep_status describe_field(const Work *work, size_t f, double *extremes) {
  const octkeep_field *hosts = &work->call.fields[f];
  const size_t components = components_of(work, f);
  const Space *space = &work->spaces[work->firsts[f]];
  Measure *measure = &work->measures[f];
  measure_describe(work->call.fields, f, measure);
  measure->leaves_displaced = hosts->displaced_mass == OCTKEEP_DISPLACED_LEAVE;
  if (components > 1) measure->count = components;
  work->fields[f] = (GeneralField){&work->tables[work->firsts[f]],
                                   measure,
                                   space,
                                   components,
                                   hosts,
                                   measure->has_density ? &work->fields[measure->density] : NULL,
                                   TAKE(work->pool, double, space_length(space)),
                                   0,
                                   .tallies = &work->tallies[f]};
  for (size_t c = 0; c < components; ++c)
    require_values(pool_ranks(work->pool), &hosts[c], space->numbering.stored_count);
  Bounds range = general_old_range(work->pool, &work->fields[f]);
  if (hosts->bounds == OCTKEEP_BOUNDS_AUTO)
    TRY(general_automatic_range(work->pool, &work->fields[f], &range));
  extremes[0] = -range.lower;
  extremes[1] = range.upper;
  return OCTKEEP_OK;
}

/* Collective. One request for each field that is not a later component. */
static octkeep_status describe_fields(const Work *work, Request *requests, double **results,
                                      size_t *count) {
  const Correct call = work->call;
  double *extremes = TAKE_ZEROED(work->pool, double, 2 * call.field_count);
  TRY(agree(pool_ranks(work->pool)));
  for (size_t f = 0; f < call.field_count; f += components_of(work, f)) {
    if (work->firsts[f] == f)
      TRY(general_space_create(&work->tables[f], call.fields[f].space, &work->spaces[f]));
    TRY(describe_field(work, f, extremes + 2 * f));
  }
  TRY(agree_and_max(pool_ranks(work->pool), extremes, 2 * call.field_count));
  for (size_t f = 0; f < call.field_count; f += components_of(work, f)) {
    GeneralField *field = &work->fields[f];
    const bool is_empty = extremes[2 * f] == -INFINITY;
    const Bounds range = is_empty ? UNBOUNDED : (Bounds){-extremes[2 * f], extremes[2 * f + 1]};
    field->largest = is_empty ? 0 : larger(-range.lower, range.upper);
    results[*count] = field->result;
    requests[(*count)++] =
        (Request){&general_way, field,          field->measure,    field->space,   &call.fields[f],
                  range,        field->largest, field->components, &field->scaling};
  }
  return OCTKEEP_OK;
}

static octkeep_status correct(Work *work, Timer *timer, octkeep_report *reports) {
  const Correct call = work->call;
  Pool *pool = work->pool;
  Request *requests = TAKE(pool, Request, call.field_count);
  double **results = TAKE(pool, double *, call.field_count);
  octkeep_report *own = TAKE(pool, octkeep_report, call.field_count);
  TRY(tabulate(work));
  TIMER_LAP(timer, mesh);
  size_t count = 0;
  TRY(describe_fields(work, requests, results, &count));
  TIMER_LAP(timer, space);
  TRY(transfer_fields(pool, call.backend, call.kernel, (Batch){count, requests, false, timer},
                      results, own));
  for (size_t f = 0; f < call.field_count; f += components_of(work, f))
    general_tally_result(pool, &work->fields[f]);
  TRY(agree(pool_ranks(pool)));
  general_sum_tallies(pool_ranks(pool), work->tallies, call.field_count);
  /* Nothing can fail from here on. */
  for (size_t f = 0; f < call.field_count; ++own) {
    const size_t components = components_of(work, f);
    general_write(&work->fields[f]);
    for (const size_t end = f + components; f < end; ++f)
      reports[f] = general_report(*own, components, &work->tallies[f]);
  }
  return OCTKEEP_OK;
}

octkeep_status transfer_correct(Correct call, octkeep_profile *profile, octkeep_report *reports) {
  Timer timer = {clock_now(), profile};
  Work work = {call, call.adaptation->pool, .firsts = NULL};
  const octkeep_status status = correct(&work, &timer, reports);
  TIMER_LAP(&timer, restore);
  return status;
}
