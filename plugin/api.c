/* The function table, and the one exported symbol. */
#include "arithmetic.h"
#include "calls.h"
#include "core/reserve.h"
#include "hook.h"
#include "log.h"
#include "queries.h"
#include "threads.h"

static void enter(fenv_t *host) {
  arithmetic_enter(host);
  threads_enter();
}

static void leave(const fenv_t *host) {
  threads_leave();
  arithmetic_leave(host);
}

static octkeep_status create(const octkeep_options *options, octkeep_context **context) {
  fenv_t host;
  enter(&host);
  const octkeep_status status = context_create(options, context);
  leave(&host);
  return status;
}

static octkeep_status begin(octkeep_context *context, const octkeep_mesh *mesh,
                            const octkeep_field *fields, size_t field_count) {
  if (!context) return context_is_missing("begin");
  fenv_t host;
  enter(&host);
  const octkeep_status status = call_begin(context, mesh, fields, field_count);
  leave(&host);
  return context_leave(context, status);
}

static octkeep_status finish(octkeep_context *context, const octkeep_mesh *mesh,
                             const octkeep_field *fields, size_t field_count) {
  if (!context) return context_is_missing("finish");
  fenv_t host;
  enter(&host);
  const octkeep_status status = call_finish(context, mesh, fields, field_count);
  leave(&host);
  return context_leave(context, status);
}

static octkeep_status correct(octkeep_context *context, const octkeep_adaptation *adaptation,
                              const octkeep_field *fields, size_t field_count) {
  if (!context) return context_is_missing("correct");
  fenv_t host;
  enter(&host);
  const octkeep_status status = call_correct(context, adaptation, fields, field_count);
  leave(&host);
  return context_leave(context, status);
}

static octkeep_status locate_nodes(octkeep_context *context, const octkeep_mesh *mesh,
                                   const octkeep_space *space, double *positions) {
  if (!context) return context_is_missing("locate_nodes");
  fenv_t host;
  enter(&host);
  const octkeep_status status = call_locate_nodes(context, mesh, space, positions);
  leave(&host);
  return context_leave(context, status);
}

static octkeep_status integrate_fields(octkeep_context *context, const octkeep_mesh *mesh,
                                       const octkeep_field *fields, size_t field_count,
                                       double *masses) {
  if (!context) return context_is_missing("integrate");
  fenv_t host;
  enter(&host);
  const octkeep_status status = call_integrate(context, mesh, fields, field_count, masses);
  leave(&host);
  return context_leave(context, status);
}

static octkeep_status cancel(octkeep_context *context) {
  if (!context) return context_is_missing("cancel");
  if (context->state == STATE_OPEN) context_close(context, STATE_IDLE);
  return context_leave(context, OCTKEEP_OK);
}

static octkeep_status report(octkeep_context *context, size_t field, octkeep_report *result) {
  if (!context) return context_is_missing("report");
  return context_leave(context, call_report(context, field, result));
}

static octkeep_status profile(octkeep_context *context, octkeep_profile *result) {
  if (!context) return context_is_missing("profile");
  return context_leave(context, call_profile(context, result));
}

static const char *setting(octkeep_context *context, const char *name) {
  fenv_t host;
  arithmetic_enter(&host);
  const bool is_known =
      context && settings_show(&context->settings, name, context->shown, sizeof context->shown);
  arithmetic_leave(&host);
  return is_known ? context->shown : NULL;
}

static const octkeep_api api = {.size = sizeof(octkeep_api),
                                .release = OCTKEEP_RELEASE,
                                .create = create,
                                .destroy = context_destroy,
                                .begin = begin,
                                .replace = hook_replace,
                                .finish = finish,
                                .cancel = cancel,
                                .report = report,
                                .profile = profile,
                                .message = context_message,
                                .allocate_memory = reserve_allocate,
                                .release_memory = reserve_release,
                                .correct = correct,
                                .warn = log_warning,
                                .log_failure = log_failure,
                                .locate_nodes = locate_nodes,
                                .integrate = integrate_fields,
                                .setting = setting};

__attribute__((visibility("default"))) const octkeep_api *octkeep_get_api(uint32_t version) {
  return version >= 1 && version <= OCTKEEP_ABI_VERSION ? &api : NULL;
}
