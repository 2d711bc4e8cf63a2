#include "entry.h"

#include "arguments.h"
#include "core/hash.h"
#include "host_mpi.h"
#include "policy.h"

static const char *const names[] = {"begin", "finish", "correct", "locate_nodes", "integrate"};

octkeep_status call_enter(octkeep_context *context, Call call) {
  Ranks *ranks = &context->ranks;
  TRY(require_mpi(ranks));
  if (call == CALL_FINISH && context->state != STATE_OPEN)
    fail(ranks, OCTKEEP_ERROR_STATE,
         "`finish` was called with no transfer open. Call `begin` first.");
  if ((call == CALL_BEGIN || call == CALL_CORRECT) && context->state == STATE_OPEN)
    fail(ranks, OCTKEEP_ERROR_STATE,
         "`%s` was called while a transfer is open. Call `finish` or `cancel` first.", names[call]);
  return failed(ranks) ? call_meet(ranks, call, NULL, NULL, 0) : OCTKEEP_OK;
}

/* Each of the first three is followed by its negative, so that a maximum tells whether all agree.
 */
enum { THE_CALL = 0, SETTINGS = 2, SHARING = 4, SHAPE_DEGREE = 6, FACTS };

static void set_pair(double *pair, uint64_t value) {
  pair[0] = (double)value;
  pair[1] = -pair[0];
}

static bool differs(const double *pair) { return pair[0] != -pair[1]; }

octkeep_status call_meet(Ranks *ranks, Call call, octkeep_mesh *mesh, octkeep_field *fields,
                         size_t count) {
  double facts[FACTS] = {0};
  set_pair(facts + THE_CALL, call);
  if (!failed(ranks)) {
    uint64_t sharing = HASH_START;
    for (size_t f = 0; f < count; ++f)
      sharing = hash_bytes(sharing, &(size_t){first_on_space(fields, f)}, sizeof(size_t));
    set_pair(facts + SETTINGS, policy_hash(mesh->dimension, fields, count) >> 11);
    set_pair(facts + SHARING, sharing >> 11);
    facts[SHAPE_DEGREE] = mesh->shape_degree;
  }
  const octkeep_status status = agree_and_max(ranks, facts, FACTS);
  if (differs(facts + THE_CALL))
    return refuse(ranks, OCTKEEP_ERROR_STATE,
                  "some ranks called `%s` while others called `%s`. Make the same calls in "
                  "the same order on every rank.",
                  names[(int)-facts[THE_CALL + 1]], names[(int)facts[THE_CALL]]);
  if (status != OCTKEEP_OK || !mesh) return status;
  if (differs(facts + SETTINGS))
    return refuse(
        ranks, OCTKEEP_ERROR_ARGUMENT,
        "the ranks differ in their fields: in number, order, names, elements or settings, "
        "or in the mesh's dimension. Give every rank the same list of fields.");
  if (differs(facts + SHARING)) unshare_spaces(fields, count);
  mesh->shape_degree = (int32_t)facts[SHAPE_DEGREE];
  return OCTKEEP_OK;
}
