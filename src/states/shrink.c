#include "states/shrink.h"

/* Of shrinking field by field, before all shrink alike. */
#define MAX_PASSES 4

typedef struct {
  Hull *hull;
  const StateSet *set;
  const Element *element;
  const double *means;
  double *const *values;
  double slack[MAX_GROUP];
} Cell;

static void add(const Cell *cell, size_t f, double factor, const double *change) {
  for (size_t i = 0; factor != 0 && i < cell->element->size; ++i)
    cell->values[f][i] += factor * change[i];
}

static void find_change(const Cell *cell, size_t f, double share, double *change) {
  for (size_t i = 0; i < cell->element->size; ++i)
    change[i] = share * (cell->means[f] * cell->element->one[i] - cell->values[f][i]);
}

static void clip_round_off(const Cell *cell) {
  for (size_t f = 0; element_is_nodal(cell->element) && f < cell->set->count; ++f)
    for (size_t i = 0; i < cell->element->size; ++i)
      cell->values[f][i] = bounds_clamp(cell->set->bounds[f], cell->values[f][i]);
}

/* What each field must add to keep the relations when field f gains 1, in the fields' scales. Those
 * whose means are far from their bounds add most. Returns false if that cannot be done. */
static bool find_answers(const Cell *cell, size_t f, double *answers) {
  const StateSet *set = cell->set;
  double weights[MAX_GROUP];
  double residuals[MAX_GROUP];
  for (size_t g = 0; g < set->count; ++g)
    weights[g] = smaller(room_to_move(set->bounds[g], cell->means[g], 0) / set->scales[g], 1);
  for (size_t j = 0; j < set->relations->count; ++j)
    residuals[j] = -set->relations->coefficients[j * set->count + f];
  return relations_spread(set->relations, weights, residuals, answers);
}

/* Each field shrinks only as far as its own bounds ask, so that a trace of one phase does not
 * flatten the front between two others. */
static bool shrink_each(const Cell *cell, double *changes) {
  const StateSet *set = cell->set;
  const size_t size = cell->element->size;
  const size_t count = set->count;
  double shares[MAX_GROUP];
  double answers[MAX_GROUP];
  for (size_t f = 0; f < count; ++f) {
    const StateSet own = set_of_field(set, f);
    shares[f] = 0;
    if (!bounds_exist(set->bounds[f])) continue;
    hull_load(cell->hull, cell->element, f, cell->values[f], cell->means[f]);
    shares[f] = hull_shortfall(cell->hull, &own, f, cell->means + f,
                               set->everywhere || set->relations ? cell->slack + f : NULL);
    if (shares[f] == 0) continue;
    if (set->relations && !find_answers(cell, f, answers)) return false;
    find_change(cell, f, shares[f], changes + f * size);
  }
  for (size_t f = 0; f < count; ++f) {
    if (shares[f] == 0) continue;
    add(cell, f, 1, changes + f * size);
    if (set->relations) find_answers(cell, f, answers);
    for (size_t g = 0; set->relations && g < set->count; ++g)
      add(cell, g, answers[g] * (set->scales[g] / set->scales[f]), changes + f * size);
  }
  return max_norm(count, shares) > 0;
}

static void shrink_all(const Cell *cell, double *change) {
  const StateSet *set = cell->set;
  for (size_t f = 0; f < set->count; ++f)
    hull_load(cell->hull, cell->element, f, cell->values[f], cell->means[f]);
  const double share = hull_shortfall(cell->hull, set, 0, cell->means, cell->slack);
  for (size_t f = 0; share > 0 && f < set->count; ++f) {
    find_change(cell, f, share, change);
    add(cell, f, 1, change);
  }
}

void shrink_cell(Hull *hull, const StateSet *set, const Element *element, const double *means,
                 double *const *values, double *scratch) {
  Cell cell = {hull, set, element, means, values, {0}};
  for (size_t f = 0; f < set->count; ++f) cell.slack[f] = 4 * DBL_EPSILON * fabs(means[f]);
  for (int pass = 0; pass < (set->relations ? MAX_PASSES : 1); ++pass)
    if (!shrink_each(&cell, scratch)) break;
  if (set->relations || set_has_function(set)) shrink_all(&cell, scratch);
  clip_round_off(&cell);
}
