#include "general.h"

#include <math.h>
#include <string.h>

/* Local cell k is leaf first + k. */
typedef struct {
  const Mesh *mesh;
  int first;
} Side;

static int32_t map_leaf(void *user, size_t cell, const octkeep_points *points, double *jacobians,
                        double *positions) {
  const Side *side = user;
  for (size_t q = 0; q < points->count; q++) {
    double x[3];
    jacobians[q] =
        (double)leaf_map(side->mesh->domain, &side->mesh->leaves[side->first + (int)cell],
                         points->points + 3 * q, x);
    if (positions) memcpy(positions + 3 * q, x, sizeof x);
  }
  return 1;
}

static octkeep_cells describe_cells(const Mesh *mesh, int first, int count) {
  Side *side = NEW(Side, 1);
  *side = (Side){mesh, first};
  const Geometry geometry = mesh->domain->geometry;
  const bool affine =
      geometry <= SHEARED || (geometry == GRADED && shape_degree(mesh->domain) == 1);
  double *jacobians = NEW(double, count);
  double x[3];
  for (int cell = 0; affine && cell < count; cell++) {
    jacobians[cell] =
        (double)leaf_map(mesh->domain, &mesh->leaves[first + cell], (double[3]){0}, x);
  }
  double *shares = NEW(double, count);
  for (int cell = 0; cell < count; cell++) {
    shares[cell] = 1 / pow(1 << mesh->domain->dimension, mesh->leaves[first + cell].level);
  }
  return (octkeep_cells){
      sizeof(octkeep_cells), count, NULL, affine ? jacobians : NULL, map_leaf, side, shares};
}

static octkeep_kind *gauss_kind(int dimension, int count) {
  const Rule *rule = gauss_rule(count);
  const int total = power(count, dimension);
  octkeep_kind *kind = NEW(octkeep_kind, 1);
  double *points = NEW(double, 3 * total);
  double *weights = NEW(double, total);
  for (int q = 0; q < total; q++) {
    Real weight = 1;
    for (int a = 0; a < dimension; a++) {
      points[3 * q + a] = (double)rule->points[digit(q, count, a)];
      weight *= rule->weights[digit(q, count, a)];
    }
    weights[q] = (double)weight;
  }
  *kind = (octkeep_kind){total, points, weights};
  return kind;
}

/* Enough for every integral of every field. */
static int exact_points(const Host *host) {
  const Domain *domain = &host->setup.domain;
  const int g = shape_degree(domain);
  int degree = 0;
  for (const Field *field = host->fields; field < host->fields + host->field_count; field++) {
    const int p = field->element.degree;
    const int tested = field->settings.invariant_count ? 3 * g : field->settings.moments ? g : 0;
    const int own = p + (p > tested ? p : tested) + field->measure.degree * g +
                    (field->density ? field->density->element.degree : 0);
    degree = own > degree ? own : degree;
  }
  return (degree + (domain->geometry > SHEARED ? domain->dimension * g - 1 : 0)) / 2 + 1;
}

static bool is_same(const octkeep_placement *a, const octkeep_placement *b) {
  return a->axes[0][0] == b->axes[0][0] && a->origin[0] == b->origin[0] &&
         a->origin[1] == b->origin[1] && a->origin[2] == b->origin[2];
}

static int32_t place(General *general, const octkeep_leaf *part, const octkeep_leaf *whole) {
  const int depth = part->level - whole->level;
  octkeep_placement wanted = {0};
  for (int a = 0; a < general->adaptation.dimension; a++) {
    wanted.origin[a] = ldexp(part->x[a], -depth) - whole->x[a];
    wanted.axes[a][a] = ldexp(1, -depth);
  }
  octkeep_placement *known = (octkeep_placement *)general->adaptation.placements;
  size_t index = 0;
  while (index < general->adaptation.placement_count && !is_same(&known[index], &wanted)) index++;
  known[index] = wanted;
  general->adaptation.placement_count += index == general->adaptation.placement_count;
  return (int32_t)index;
}

/* Returns the first old cell that one of the rank's new ones overlaps. */
static int describe_overlaps(const Host *host, General *general) {
  const Mesh *old = host->before.whole;
  const Mesh *new = host->after.whole;
  const int *starts = host->after.share.starts + host->after.share.rank;
  const int32_t same = old->domain->geometry == new->domain->geometry ? OCTKEEP_OVERLAP_KEPT
                                                                      : OCTKEEP_OVERLAP_CHANGED;
  general->adaptation.overlaps = general->overlaps = NEW(octkeep_overlap, old->count + new->count);
  general->adaptation.placements = NEW(octkeep_placement, old->count + new->count);
  int first = -1;
  int last = -1;
  for (int cell = starts[0], next = 0; cell < starts[1]; cell++) {
    const octkeep_leaf *leaf = &new->leaves[cell];
    while (!leaf_contains(leaf, &old->leaves[next]) && !leaf_contains(&old->leaves[next], leaf))
      next++;
    if (first < 0) first = next;
    for (int k = next; k == next || (k < old->count && leaf_contains(leaf, &old->leaves[k]));
         last = k++) {
      const octkeep_leaf *source = &old->leaves[k];
      octkeep_overlap overlap = {cell - starts[0], k - first, same, 0};
      if (source->level != leaf->level) {
        overlap.relation =
            source->level < leaf->level ? OCTKEEP_OVERLAP_SPLIT : OCTKEEP_OVERLAP_MERGED;
        overlap.placement = source->level < leaf->level ? place(general, leaf, source)
                                                        : place(general, source, leaf);
      }
      general->overlaps[general->adaptation.overlap_count++] = overlap;
    }
  }
  general->old = describe_cells(old, first, first < 0 ? 0 : last + 1 - first);
  general->new = describe_cells(new, starts[0], starts[1] - starts[0]);
  return first;
}

static int32_t evaluate(void *user, int32_t kind, const double point[3], double *values) {
  const Space *space = user;
  const int dimension = space->mesh->domain->dimension;
  Real lines[3][MAX_LINE];
  for (int a = 0; a < dimension; a++) basis_values(&space->basis, point[a], lines[a]);
  for (int slot = 0; slot < space->slots; slot++) {
    Real value = 1;
    for (int a = 0; a < dimension; a++) value *= lines[a][digit(slot, space->basis.count, a)];
    if (space_cell(space, kind)[slot] >= 0) *values++ = (double)value;
  }
  return 1;
}

static octkeep_elements describe_elements(const Space *space) {
  octkeep_element *element = NEW(octkeep_element, 1);
  for (int slot = 0; slot < space->slots; slot++)
    element->dof_count += space_cell(space, 0)[slot] >= 0;
  element->basis = space->basis.legendre ? OCTKEEP_BASIS_MODAL : OCTKEEP_BASIS_NODAL;
  return (octkeep_elements){sizeof(octkeep_elements), element, evaluate, (void *)space, 0, 0};
}

static const double *old_values(Solution old, int first, size_t count) {
  double *values = NEW(double, count *old.space->slots);
  double *next = values;
  for (size_t i = 0; i < count * old.space->slots; i++) {
    const int dof = space_cell(old.space, first)[i];
    if (dof >= 0) *next++ = old.values[dof];
  }
  return values;
}

/* The first rank gives it all. */
static const double *range_of_free_dofs(Solution old) {
  double *range = NEW(double, 2);
  range[0] = INFINITY, range[1] = -INFINITY;
  for (int dof = 0; world_rank() == 0 && dof < old.space->count; dof++) {
    if (old.space->rows[dof].constrained && old.space->rows[dof].count > 0) continue;
    range[0] = fmin(range[0], old.values[dof]);
    range[1] = fmax(range[1], old.values[dof]);
  }
  return range;
}

static void describe_field(const Host *host, int f, int first_old, General *general) {
  const Call *call = &host->after;
  const Space *space = call->spaces[f];
  const bool continuous = space->element.element == OCTKEEP_ELEMENT_Q;
  int first = 0;
  while (call->spaces[first] != space) first++;
  general->elements[f] = describe_elements(space);
  general->spaces[f] = call->views[f]->described;
  general->spaces[f].element =
      continuous ? OCTKEEP_ELEMENT_CONTINUOUS : OCTKEEP_ELEMENT_DISCONTINUOUS;
  general->spaces[f].elements = &general->elements[f];
  octkeep_field *field = &general->fields[f];
  *field = call->fields[f];
  field->space = &general->spaces[first];
  const Solution old = host->fields[f].old;
  field->old_values = old_values(old, first_old, general->old.count);
  if (continuous) field->old_range = range_of_free_dofs(old);
  const Solution injected =
      continuous ? inject(old, space) : project(old, space, (Measure){.reference = true});
  for (int i = 0; i < call->views[f]->count; i++) {
    field->values[i * (field->stride ? field->stride : 1)] =
        injected.values[call->views[f]->dofs[i]];
  }
}

General *general_describe(const Host *host) {
  General *general = NEW(General, 1);
  const int dimension = host->setup.domain.dimension;
  general->adaptation = (octkeep_adaptation){.size = sizeof(octkeep_adaptation),
                                             .dimension = dimension,
                                             .kinds = gauss_kind(dimension, exact_points(host)),
                                             .kind_count = 1,
                                             .old_cells = &general->old,
                                             .new_cells = &general->new};
  const int first_old = describe_overlaps(host, general);
  for (int f = 0; f < host->field_count; f++) describe_field(host, f, first_old, general);
  return general;
}
