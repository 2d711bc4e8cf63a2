#include "groups.h"

#include "transfer/group.h"

/* Two functions may be the same behind different pointers, so only their presence is compared. */
static bool same_weight(const octkeep_field *a, const octkeep_field *b) {
  if (!a->weight.evaluate != !b->weight.evaluate || !a->weight_field != !b->weight_field)
    return false;
  return (!a->weight.evaluate || a->weight.degree == b->weight.degree) &&
         (!a->weight_field || strcmp(a->weight_field, b->weight_field) == 0);
}

static bool check_member(Ranks *ranks, const octkeep_field *first, const octkeep_field *field) {
  if (first->space->element != field->space->element)
    return fail(ranks, OCTKEEP_ERROR_UNSUPPORTED, GROUP_ACROSS_SPACES, first->name, field->name,
                field->group);
  const char *clash =
      first->scheme != field->scheme                   ? "schemes"
      : first->displaced_mass != field->displaced_mass ? "settings of displaced_mass"
      : !same_weight(first, field)                     ? "weights"
      : first->invariant_count != field->invariant_count || first->moments != field->moments
          ? "invariants or moments"
      : first->quadrature_points != field->quadrature_points ||
              first->fine_quadrature_points != field->fine_quadrature_points
          ? "numbers of quadrature points"
          : NULL;
  return !clash ||
         fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
              "the fields \"%s\" and \"%s\" are in the group \"%s\", but have different %s. "
              "Give all of a group the same.",
              first->name, field->name, field->group, clash);
}

static void take_strictest(const octkeep_field *from, octkeep_field *to) {
  if (!to->admissible.evaluate) to->admissible = from->admissible;
  if (from->bounds_at > to->bounds_at) to->bounds_at = from->bounds_at;
  if (from->max_iterations > to->max_iterations) to->max_iterations = from->max_iterations;
  if (from->layers > to->layers) to->layers = from->layers;
  to->rtol = smaller(from->rtol, to->rtol);
}

static bool check_size(Ranks *ranks, const octkeep_field *fields, size_t count, size_t first) {
  size_t size = 0;
  for (size_t f = first; f < count; ++f)
    size += fields[f].group && strcmp(fields[f].group, fields[first].group) == 0;
  return size <= OCTKEEP_MAX_GROUP || fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
                                           "the group \"%s\" has %zu fields, and the limit is %d.",
                                           fields[first].group, size, OCTKEEP_MAX_GROUP);
}

bool groups_resolve(Ranks *ranks, octkeep_field *fields, size_t count) {
  for (size_t f = 0; f < count; ++f) {
    if (!fields[f].group) continue;
    const size_t first = first_in_group(fields, f);
    if (first == f ? !check_size(ranks, fields, count, f)
                   : !check_member(ranks, &fields[first], &fields[f]))
      return false;
    take_strictest(&fields[f], &fields[first]);
  }
  for (size_t f = 0; f < count; ++f) {
    const octkeep_field *first = &fields[first_in_group(fields, f)];
    fields[f].admissible = first->admissible;
    take_strictest(first, &fields[f]);
  }
  return true;
}
