#include "calls.h"

#include "arguments.h"
#include "core/clock.h"
#include "entry.h"
#include "hook.h"
#include "log.h"
#include "policy.h"
#include "structs.h"
#include "transfer/correct.h"

static const char moved_mesh[] =
    "cells that adaptation left alone have moved during the transfer. The mass is kept on the mesh "
    "as it is now, and will change if the mesh moves back. If a displacement field moves the mesh, "
    "transfer that first, by injection, and finish the other fields once it is in place. To say "
    "that the motion is meant, set OCTKEEP_DISPLACED_MASS.";

static const char fixed_outside[] =
    "Dirichlet values, or the edge of a local patch, keep a field outside its bounds or its "
    "admissible set in some cells. The report's inadmissible_cells counts those. Mend the boundary "
    "values, or give the field more layers.";

static octkeep_status open_transfer(octkeep_context *context, Pool *temporary,
                                    const octkeep_mesh *from, const octkeep_field *host_fields,
                                    size_t count) {
  Ranks *ranks = &context->ranks;
  octkeep_mesh mesh;
  octkeep_field *fields =
      import_mesh(ranks, from, &mesh) ? import_fields(temporary, &mesh, host_fields, count) : NULL;
  if (fields && policy_resolve_measures(temporary, fields, count))
    context->fields = policy_remember(&context->transfer.pool, fields, count);
  if (context->fields) {
    policy_recall(context->fields, fields, count);
    policy_resolve(ranks, &context->settings, fields, count);
  }
  TRY(call_meet(ranks, CALL_BEGIN, &mesh, fields, count));
  TRY(transfer_begin(&context->transfer, &mesh, fields, count));
  context->dimension = mesh.dimension;
  context->field_count = count;
  context->state = STATE_OPEN;
  hook_attach(context, mesh.forest);
  return OCTKEEP_OK;
}

octkeep_status call_begin(octkeep_context *context, const octkeep_mesh *mesh,
                          const octkeep_field *fields, size_t field_count) {
  double clock = clock_now();
  TRY(call_enter(context, CALL_BEGIN));
  context->heap.peak_bytes = context->heap.bytes;
  context->transfer = (Transfer){.pool = context->transfer.pool};
  Pool temporary = {&context->heap, NULL};
  const octkeep_status status = open_transfer(context, &temporary, mesh, fields, field_count);
  pool_empty(&temporary);
  if (status != OCTKEEP_OK) context_close(context, context->state);
  clock_lap(&clock, &context->transfer.profile.begin_seconds);
  return status;
}

static void log_field(const octkeep_context *context, const char *name,
                      const octkeep_report *report) {
  static const char *const schemes[] = {"", "conservative", "injection", "local"};
  log_report(context,
             "field \"%.200s\": %s, mass %.17g -> %.17g, injection would lose %.3e, %d "
             "iterations, %.3g s, the last repair put back %.1e",
             name, schemes[report->scheme], report->mass_before, report->mass_after,
             report->injection_loss, report->iterations, report->seconds, report->restored_mass);
}

/* Gives each field an equal share of the time that was no field's own. */
static void publish(octkeep_context *context, const octkeep_field *fields, octkeep_profile spent,
                    Pool *report_pool, octkeep_report *reports) {
  octkeep_profile *profile = &context->profile;
  *profile = spent;
  profile->peak_bytes = (int64_t)context->heap.peak_bytes;
  double common = profile->begin_seconds + profile->hook_seconds + profile->mesh_seconds +
                  profile->space_seconds + profile->inject_seconds + profile->defect_seconds +
                  profile->system_seconds + profile->solve_seconds + profile->restore_seconds;
  for (size_t f = 0; f < context->field_count; ++f) common -= reports[f].seconds;
  for (size_t f = 0; f < context->field_count; ++f) {
    reports[f].seconds += common / (double)context->field_count;
    log_field(context, fields[f].name, &reports[f]);
    if (reports[f].inadmissible_cells > 0) log_warning(context, fixed_outside);
  }
  const Pool previous = context->report_pool;
  context->report_pool = *report_pool;
  context->reports = reports;
  *report_pool = previous;
}

/* The fields have the host's own settings. */
static OnMotion choose_on_motion(const Settings *settings, const octkeep_mesh *mesh,
                                 const octkeep_field *fields, size_t count) {
  for (size_t f = 0; f < count && !settings->displaced_mass; ++f)
    if (!fields[f].displaced_mass &&
        (fields[f].scheme ? fields[f].scheme : settings->scheme) != OCTKEEP_SCHEME_INJECTION)
      return mesh->refuses_motion ? MOTION_IS_REFUSED : MOTION_IS_TOLD;
  return MOTION_IS_MEANT;
}

static octkeep_status check_finish(octkeep_context *context, Pool *temporary,
                                   const octkeep_mesh *from, const octkeep_field *host_fields,
                                   size_t count, octkeep_mesh *mesh, octkeep_field **fields) {
  Ranks *ranks = &context->ranks;
  if (import_mesh(ranks, from, mesh) &&
      (count != context->field_count || mesh->dimension != context->dimension))
    fail(ranks, OCTKEEP_ERROR_ARGUMENT,
         "`finish` got %zu fields in dimension %d, but `begin` got %zu in dimension %d. Pass the "
         "same fields to both.",
         count, mesh->dimension, context->field_count, context->dimension);
  *fields = import_fields(temporary, mesh, host_fields, count);
  if (*fields && policy_check_names(ranks, context->fields, *fields, count)) {
    policy_recall(context->fields, *fields, count);
    context->transfer.on_motion = choose_on_motion(&context->settings, mesh, *fields, count);
    policy_resolve(ranks, &context->settings, *fields, count);
  }
  return call_meet(ranks, CALL_FINISH, mesh, *fields, count);
}

octkeep_status call_finish(octkeep_context *context, const octkeep_mesh *mesh,
                           const octkeep_field *fields, size_t field_count) {
  double clock = clock_now();
  TRY(call_enter(context, CALL_FINISH));
  Pool temporary = {&context->heap, NULL};
  Pool report_pool = {&context->heap, NULL};
  octkeep_report *reports = TAKE(&report_pool, octkeep_report, context->field_count);
  octkeep_mesh checked_mesh;
  octkeep_field *checked_fields = NULL;
  octkeep_status status =
      check_finish(context, &temporary, mesh, fields, field_count, &checked_mesh, &checked_fields);
  clock_lap(&clock, &context->transfer.profile.mesh_seconds);
  if (status == OCTKEEP_OK)
    status = transfer_finish(&context->transfer, context->backend, context->kernel, &checked_mesh,
                             checked_fields, reports);
  if (status == OCTKEEP_OK) {
    if (context->transfer.mesh_has_moved) log_warning(context, moved_mesh);
    publish(context, context->fields, context->transfer.profile, &report_pool, reports);
    clock = clock_now();
    context_close(context, STATE_FINISHED);
    clock_lap(&clock, &context->profile.restore_seconds);
  }
  pool_empty(&temporary);
  pool_empty(&report_pool);
  return status;
}

static octkeep_status correct(octkeep_context *context, Pool *pool, Pool *report_pool,
                              const octkeep_adaptation *from, const octkeep_field *host_fields,
                              size_t count) {
  Ranks *ranks = &context->ranks;
  double clock = clock_now();
  Adaptation adaptation = {.pool = pool};
  octkeep_field *fields =
      import_adaptation(from, &adaptation) ? import_fields(pool, NULL, host_fields, count) : NULL;
  if (fields && policy_resolve_measures(pool, fields, count) &&
      policy_resolve(ranks, &context->settings, fields, count))
    policy_resolve_coupled(ranks, fields, count);
  octkeep_report *reports = TAKE(report_pool, octkeep_report, count);
  /* A call that only checks must not meet one that corrects. */
  octkeep_mesh mesh = {.dimension = (has_cells(&adaptation) ? 1 : -1) * adaptation.host.dimension};
  TRY(call_meet(ranks, CALL_CORRECT, &mesh, fields, count));
  const Correct call = {context->backend, context->kernel, &adaptation, fields, count};
  if (!has_cells(&adaptation)) return transfer_check(call);
  if (!fields || !reports) return ranks->status; /* a failure that the ranks have agreed on */
  octkeep_profile profile = {0};
  clock_lap(&clock, &profile.mesh_seconds);
  TRY(transfer_correct(call, &profile, reports));
  context->field_count = count;
  context->state = STATE_FINISHED;
  publish(context, fields, profile, report_pool, reports);
  return OCTKEEP_OK;
}

octkeep_status call_correct(octkeep_context *context, const octkeep_adaptation *adaptation,
                            const octkeep_field *fields, size_t field_count) {
  TRY(call_enter(context, CALL_CORRECT));
  context->heap.peak_bytes = context->heap.bytes;
  Pool pool = {&context->heap, NULL};
  Pool report_pool = {&context->heap, NULL};
  const octkeep_status status =
      correct(context, &pool, &report_pool, adaptation, fields, field_count);
  pool_empty(&pool);
  pool_empty(&report_pool);
  return status;
}

static octkeep_status require_finished(octkeep_context *context) {
  if (context->state == STATE_FINISHED) return OCTKEEP_OK;
  return refuse(&context->ranks, OCTKEEP_ERROR_STATE,
                "there is no report, since the last transfer has not finished. Ask after `finish` "
                "has succeeded.");
}

octkeep_status call_report(octkeep_context *context, size_t field, octkeep_report *report) {
  TRY(require_finished(context));
  if (field >= context->field_count)
    return refuse(&context->ranks, OCTKEEP_ERROR_ARGUMENT,
                  "there is no report for field %zu. The transfer had %zu, counted from 0.", field,
                  context->field_count);
  return export_struct(&context->ranks, "octkeep_report", &context->reports[field], sizeof *report,
                       report);
}

octkeep_status call_profile(octkeep_context *context, octkeep_profile *profile) {
  TRY(require_finished(context));
  return export_struct(&context->ranks, "octkeep_profile", &context->profile, sizeof *profile,
                       profile);
}
