#include "quadrature/measure.h"

#include <string.h>

static double first_coordinate(void *user, const double x[3]) { return (void)user, x[0]; }
static double second_coordinate(void *user, const double x[3]) { return (void)user, x[1]; }
static double third_coordinate(void *user, const double x[3]) { return (void)user, x[2]; }

void measure_describe(const octkeep_field *fields, size_t f, Measure *measure) {
  const octkeep_field *field = &fields[f];
  measure->field = f;
  measure->name = field->name;
  measure->weight = field->weight;
  measure->has_density = field->weight_field != NULL;
  while (measure->has_density && strcmp(fields[measure->density].name, field->weight_field) != 0)
    ++measure->density;
  measure->points = (size_t)field->quadrature_points;
  measure->fine_points = (size_t)field->fine_quadrature_points;
  measure->count = 1;
  for (int32_t k = 0; k < field->invariant_count; ++k)
    measure->invariants[measure->count++] = field->invariants[k];
  if (field->moments != OCTKEEP_MOMENTS_FIRST) return;
  /* On a flat 2D mesh the third depends on the mass, which does no harm. */
  measure->invariants[measure->count++] = (octkeep_function){first_coordinate, NULL, 1, 0};
  measure->invariants[measure->count++] = (octkeep_function){second_coordinate, NULL, 1, 0};
  measure->invariants[measure->count++] = (octkeep_function){third_coordinate, NULL, 1, 0};
}

double measure_call(Ranks *ranks, const Measure *measure, const octkeep_function *function,
                    const double x[3]) {
  const double value = function->evaluate(function->user, x);
  if (isfinite(value)) return value;
  return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
              "%s of field \"%s\" is NaN or infinite at (%g, %g, %g). It must be finite throughout "
              "the mesh.",
              function == &measure->weight ? "the weight" : "an invariant", measure->name, x[0],
              x[1], x[2]);
}
