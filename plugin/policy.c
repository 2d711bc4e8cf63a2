#include "policy.h"

#include <stdio.h>
#include <string.h>

#include "core/hash.h"
#include "general/space.h"
#include "groups.h"

#define DEFAULT_FUNCTION_DEGREE 3

static const char *copy_string(Pool *pool, const char *string) {
  char *copy = string ? TAKE(pool, char, strlen(string) + 1) : NULL;
  return copy ? memcpy(copy, string, strlen(string) + 1) : NULL;
}

octkeep_field *policy_remember(Pool *pool, const octkeep_field *fields, size_t count) {
  octkeep_field *copies = TAKE(pool, octkeep_field, count);
  for (size_t f = 0; copies && f < count; ++f) {
    copies[f] = fields[f];
    copies[f].name = copy_string(pool, fields[f].name);
    copies[f].group = copy_string(pool, fields[f].group);
    copies[f].weight_field = copy_string(pool, fields[f].weight_field);
  }
  return failed(pool_ranks(pool)) ? NULL : copies;
}

void policy_recall(const octkeep_field *remembered, octkeep_field *fields, size_t count) {
  for (size_t f = 0; f < count; ++f) {
    const octkeep_field now = fields[f];
    octkeep_field *field = &fields[f];
    *field = remembered[f];
    field->space = now.space;
    field->values = now.values;
    field->stride = now.stride;
    if (now.scheme) field->scheme = now.scheme;
    if (now.max_iterations) field->max_iterations = now.max_iterations;
    if (now.rtol != 0) field->rtol = now.rtol;
    if (now.layers) field->layers = now.layers;
    if (now.bounds_at) field->bounds_at = now.bounds_at;
    if (now.displaced_mass) field->displaced_mass = now.displaced_mass;
    if (!now.bounds) continue;
    field->bounds = now.bounds;
    field->lower = now.lower;
    field->upper = now.upper;
  }
}

bool policy_check_names(Ranks *ranks, const octkeep_field *remembered, const octkeep_field *fields,
                        size_t count) {
  for (size_t f = 0; f < count; ++f) {
    char unnamed[24];
    (void)snprintf(unnamed, sizeof unnamed, "%zu", f);
    if (strcmp(fields[f].name, unnamed) != 0 && strcmp(fields[f].name, remembered[f].name) != 0)
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "field %zu is \"%s\" in `finish`, but was \"%s\" in `begin`. Pass the fields in "
                  "the same order to both.",
                  f, fields[f].name, remembered[f].name);
  }
  return true;
}

static bool check_range(Ranks *ranks, const octkeep_field *field, const char *member, double value,
                        double least, double most) {
  return value == 0 || (value >= least && value <= most) ||
         fail(ranks, OCTKEEP_ERROR_SETTING,
              "field \"%s\" has %s = %g. Give a value from %g to %g, or 0 for the default.",
              field->name, member, value, least, most);
}

static bool check_settings(Ranks *ranks, const octkeep_field *field) {
  if (field->bounds == OCTKEEP_BOUNDS_GIVEN &&
      !(field->lower <= field->upper && field->lower < INFINITY && field->upper > -INFINITY))
    return fail(ranks, OCTKEEP_ERROR_SETTING,
                "field \"%s\" has the bounds %g:%g. Give a lower one that is not above the upper.",
                field->name, field->lower, field->upper);
  if (field->reserved != 0 || field->reserved_2 != 0)
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                "field \"%s\" has reserved = %d. Zero the struct first.", field->name,
                field->reserved ? field->reserved : field->reserved_2);
  return check_range(ranks, field, "displaced_mass", field->displaced_mass, 1,
                     OCTKEEP_DISPLACED_LEAVE) &&
         check_range(ranks, field, "bounds_at", field->bounds_at, 1, OCTKEEP_AT_EVERYWHERE) &&
         check_range(ranks, field, "scheme", field->scheme, 1, OCTKEEP_SCHEME_LOCAL) &&
         check_range(ranks, field, "bounds", field->bounds, 1, OCTKEEP_BOUNDS_GIVEN) &&
         check_range(ranks, field, "rtol", field->rtol, MIN_RTOL, nextafter(1, 0)) &&
         check_range(ranks, field, "max_iterations", field->max_iterations, 1, MAX_ITERATIONS) &&
         check_range(ranks, field, "layers", field->layers, MIN_LAYERS, MAX_LAYERS);
}

/* The environment's bounds do not reach a field that the host itself injects. */
static void apply_defaults(const Settings *settings, octkeep_field *field) {
  if (!field->bounds && field->scheme == OCTKEEP_SCHEME_INJECTION)
    field->bounds = OCTKEEP_BOUNDS_NONE;
  if (!field->bounds) {
    field->bounds = settings->bounds;
    field->lower = settings->lower;
    field->upper = settings->upper;
  }
  if (field->bounds != OCTKEEP_BOUNDS_GIVEN) field->lower = field->upper = 0;
  if (!field->bounds_at) field->bounds_at = settings->bounds_at;
  if (!field->displaced_mass) field->displaced_mass = settings->displaced_mass;
  if (!field->displaced_mass) field->displaced_mass = OCTKEEP_DISPLACED_KEEP;
  if (field->group && !field->group[0]) field->group = NULL;
  if (!field->scheme) field->scheme = settings->scheme;
  if (!field->max_iterations) field->max_iterations = settings->max_iterations;
  if (field->rtol == 0) field->rtol = settings->rtol;
  if (!field->layers) field->layers = settings->layers;
}

/* OCTKEEP_SCHEME=injection is for comparing runs, so it may set invariants aside. */
static bool check_pairs(Ranks *ranks, const octkeep_field *field, bool injected_by_host) {
  if (field->invariant_count == 0 && field->moments == OCTKEEP_MOMENTS_NONE) return true;
  if (field->scheme == OCTKEEP_SCHEME_INJECTION && !injected_by_host &&
      is_continuous_element(field->space->element))
    return true;
  const char *clash = !is_continuous_element(field->space->element) ? "a discontinuous element"
                      : field->scheme == OCTKEEP_SCHEME_INJECTION   ? "the injection scheme"
                      : field->scheme == OCTKEEP_SCHEME_LOCAL       ? "the local scheme"
                      : field->admissible.evaluate                  ? "an admissible function"
                                                                    : NULL;
  return !clash || fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
                        "field \"%s\" has invariants or moments together with %s, which is not "
                        "supported. Drop one of the two, in the field or the environment.",
                        field->name, clash);
}

static bool check_component(Ranks *ranks, const octkeep_field *fields, size_t count, size_t f) {
  const octkeep_field *field = &fields[f];
  bool weighs = false;
  for (size_t g = 0; g < count; ++g)
    weighs |= fields[g].weight_field && strcmp(fields[g].weight_field, field->name) == 0;
  const char *clash = field->bounds != OCTKEEP_BOUNDS_NONE         ? "bounds"
                      : field->group || field->admissible.evaluate ? "a group"
                      : field->invariant_count || field->moments   ? "invariants or moments"
                      : weighs                                     ? "the part of a weight_field"
                                                                   : NULL;
  return !clash ||
         fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
              "field \"%s\" has constraints that couple it to others together with %s, which is "
              "not supported. Drop one of the two, in the field or the environment.",
              field->name, clash);
}

bool policy_resolve_coupled(Ranks *ranks, octkeep_field *fields, size_t count) {
  for (size_t f = 0; f < count; f += coupled_count(fields[f].space)) {
    const size_t components = coupled_count(fields[f].space);
    if (components == 1) continue;
    for (size_t g = 0; g < size_max(count, f + components); ++g)
      if ((g < count && fields[g].space == fields[f].space) != (g >= f && g < f + components))
        return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                    "the space of field \"%s\" couples %zu fields, so exactly that many must point "
                    "to it, one after another.",
                    fields[f].name, components);
    for (size_t g = f; g < f + components; ++g)
      if (!check_component(ranks, fields, count, g)) return false;
    if (fields[f].scheme == OCTKEEP_SCHEME_LOCAL) fields[f].scheme = OCTKEEP_SCHEME_CONSERVATIVE;
  }
  return true;
}

bool policy_resolve(Ranks *ranks, const Settings *settings, octkeep_field *fields, size_t count) {
  for (size_t f = 0; f < count; ++f) {
    const bool injected_by_host = fields[f].scheme == OCTKEEP_SCHEME_INJECTION;
    if (!check_settings(ranks, &fields[f])) return false;
    apply_defaults(settings, &fields[f]);
    if (!check_pairs(ranks, &fields[f], injected_by_host)) return false;
  }
  return groups_resolve(ranks, fields, count);
}

static bool check_count(Ranks *ranks, const octkeep_field *field, const char *member, int32_t value,
                        int32_t least, int32_t limit) {
  if (value <= limit) return check_range(ranks, field, member, value, least, limit);
  return fail(ranks, OCTKEEP_ERROR_UNSUPPORTED, "field \"%s\" has %s = %d, and the limit is %d.",
              field->name, member, value, limit);
}

static bool resolve_function(Ranks *ranks, const octkeep_field *field, octkeep_function *function) {
  if (function->reserved != 0)
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                "a function of field \"%s\" has reserved = %d. Zero the struct first.", field->name,
                function->reserved);
  if (function->degree == 0) function->degree = DEFAULT_FUNCTION_DEGREE;
  return check_count(ranks, field, "a function's degree", function->degree, 1, OCTKEEP_MAX_DEGREE);
}

static bool resolve_invariants(Pool *pool, octkeep_field *field) {
  Ranks *ranks = pool_ranks(pool);
  if (!check_range(ranks, field, "moments", field->moments, 1, OCTKEEP_MOMENTS_FIRST) ||
      !check_count(ranks, field, "invariant_count", field->invariant_count, 1,
                   OCTKEEP_MAX_INVARIANTS))
    return false;
  if (field->invariant_count == 0) return true;
  octkeep_function *copies = TAKE(pool, octkeep_function, (size_t)field->invariant_count);
  for (int32_t k = 0; copies && k < field->invariant_count; ++k) {
    if (!field->invariants || !field->invariants[k].evaluate)
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "field \"%s\" has %d invariants, but no function for invariant %d.", field->name,
                  field->invariant_count, k);
    copies[k] = field->invariants[k];
    if (!resolve_function(ranks, field, &copies[k])) return false;
  }
  field->invariants = copies;
  return copies != NULL;
}

static bool check_weight_field(Ranks *ranks, const octkeep_field *field,
                               const octkeep_field *fields, size_t count) {
  size_t matches = 0;
  bool chained = false;
  for (size_t f = 0; f < count; ++f) {
    if (strcmp(fields[f].name, field->weight_field) != 0) continue;
    ++matches;
    chained = fields[f].weight_field != NULL;
  }
  if (matches != 1)
    return fail(
        ranks, OCTKEEP_ERROR_ARGUMENT,
        "field \"%s\" has the weight_field \"%s\", but %zu fields of the transfer have that "
        "name. Exactly one must.",
        field->name, field->weight_field, matches);
  return !chained ||
         fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
              "field \"%s\" has the weight_field \"%s\", which has a weight_field itself. "
              "Name a field that has none.",
              field->name, field->weight_field);
}

bool policy_resolve_measures(Pool *pool, octkeep_field *fields, size_t count) {
  Ranks *ranks = pool_ranks(pool);
  for (size_t f = 0; f < count; ++f) {
    octkeep_field *field = &fields[f];
    if (field->space->elements && (field->quadrature_points || field->fine_quadrature_points))
      return fail(ranks, OCTKEEP_ERROR_SETTING,
                  "field \"%s\" has a number of quadrature points, but `correct` takes the kinds' "
                  "rules. Give 0.",
                  field->name);
    const int32_t least = field->space->degree + 1;
    const int32_t most = OCTKEEP_MAX_QUADRATURE_POINTS;
    if (!check_count(ranks, field, "quadrature_points", field->quadrature_points, least, most) ||
        !check_count(ranks, field, "fine_quadrature_points", field->fine_quadrature_points, least,
                     most) ||
        !resolve_function(ranks, field, &field->weight) || !resolve_invariants(pool, field) ||
        (field->weight_field && !check_weight_field(ranks, field, fields, count)))
      return false;
    if (!field->fine_quadrature_points) field->fine_quadrature_points = field->quadrature_points;
  }
  return true;
}

static uint64_t mix_field(uint64_t hash, const octkeep_field *field) {
  const octkeep_space *space = field->space;
  const double facts[] = {field->scheme,
                          field->max_iterations,
                          field->rtol,
                          field->layers,
                          field->bounds,
                          field->bounds_at,
                          field->displaced_mass,
                          field->admissible.evaluate != NULL,
                          field->lower + 0.0,
                          field->upper + 0.0,
                          field->weight.evaluate ? field->weight.degree : 0,
                          field->invariant_count,
                          field->moments,
                          field->quadrature_points,
                          field->fine_quadrature_points,
                          space->element,
                          space->degree,
                          space->nodes,
                          space->elements ? (double)coupled_count(space) : 0};
  hash = hash_bytes(hash, facts, sizeof facts);
  hash = hash_bytes(hash, field->name, strlen(field->name) + 1);
  if (field->group) hash = hash_bytes(hash, field->group, strlen(field->group) + 1);
  if (field->weight_field)
    hash = hash_bytes(hash, field->weight_field, strlen(field->weight_field));
  if (space->nodes == OCTKEEP_NODES_GIVEN)
    hash = hash_bytes(hash, space->given_nodes, (size_t)(space->degree + 1) * sizeof(double));
  return hash;
}

uint64_t policy_hash(int32_t dimension, const octkeep_field *fields, size_t count) {
  uint64_t hash = hash_bytes(HASH_START, &dimension, sizeof dimension);
  for (size_t f = 0; f < count; ++f) hash = mix_field(hash, &fields[f]);
  return hash;
}
