/* The judgements of simplices.h. They find a point in each cell by its position, and so owe nothing
 * to the placements that the plugin is given. */
#include "simplices.h"

int highest_degree(const Piecewise *u, const Piecewise *other) {
  int degree = 0;
  for (int cell = 0; cell < u->mesh.count; cell++)
    if (u->degrees[cell] > degree) degree = u->degrees[cell];
  for (int cell = 0; cell < other->mesh.count; cell++)
    if (other->degrees[cell] > degree) degree = other->degrees[cell];
  return degree;
}

static octkeep_kind exact_rule(const Simplices *mesh, int degree) {
  return simplex_rule(mesh->dimension, degree + (mesh->bend == BENT ? 2 * mesh->dimension : 0));
}

Real piecewise_mass(const Piecewise *u, int component, bool (*where)(const double centre[3])) {
  const octkeep_kind rule = exact_rule(&u->mesh, highest_degree(u, u));
  Real total = 0;
  for (int cell = 0; cell < u->mesh.count; cell++) {
    double x[3];
    simplex_centre(u->mesh.dimension, &u->mesh.cells[cell], x);
    if (where && !where(x)) continue;
    for (size_t q = 0; q < rule.point_count; q++) {
      simplex_point(u->mesh.dimension, &u->mesh.cells[cell], rule.points + 3 * q, x);
      total += (Real)rule.weights[q] * simplex_map(&u->mesh, cell, rule.points + 3 * q, NULL) *
               piecewise_at(u, cell, component, x);
    }
  }
  return total;
}

/* A quadrature point of the smaller of two overlapping cells. */
typedef struct {
  int old_cell, cell;
  double x[3], reference[3];
  double weight;
} Sample;

static Sample *sample_overlaps(const Piecewise *old, const Piecewise *new, size_t *count) {
  const int dimension = new->mesh.dimension;
  const octkeep_kind rule = exact_rule(&new->mesh, 2 * highest_degree(old, new));
  int overlap_count = 0;
  const octkeep_overlap *overlaps = simplices_overlap(&old->mesh, &new->mesh, &overlap_count);
  Sample *samples = NEW(Sample, overlap_count * rule.point_count);
  *count = 0;
  for (const octkeep_overlap *at = overlaps; at < overlaps + overlap_count; at++) {
    if (old->degrees[at->old_cell] == INACTIVE || new->degrees[at->new_cell] == INACTIVE) continue;
    const Simplex *cell = &new->mesh.cells[at->new_cell];
    const Simplex *part =
        at->relation == OCTKEEP_OVERLAP_MERGED ? &old->mesh.cells[at->old_cell] : cell;
    const double share =
        fabs(simplex_determinant(dimension, part) / simplex_determinant(dimension, cell));
    for (size_t q = 0; q < rule.point_count; q++) {
      Sample *sample = &samples[(*count)++];
      *sample = (Sample){.old_cell = at->old_cell, .cell = at->new_cell};
      simplex_point(dimension, part, rule.points + 3 * q, sample->x);
      simplex_locate(dimension, cell, sample->x, sample->reference);
      sample->weight =
          share * rule.weights[q] * simplex_map(&new->mesh, at->new_cell, sample->reference, NULL);
    }
  }
  return samples;
}

Real piecewise_distance(const Piecewise *old, const Piecewise *new) {
  size_t count = 0;
  const Sample *samples = sample_overlaps(old, new, &count);
  Real total = 0;
  for (const Sample *at = samples; at < samples + count; at++) {
    for (int c = 0; c < new->elements.components; c++) {
      const Real change =
          piecewise_at(old, at->old_cell, c, at->x) - piecewise_at(new, at->cell, c, at->x);
      total += at->weight * change * change;
    }
  }
  return sqrtl(total);
}

/* Each of the `size` rows ends with its right-hand side. */
static void add_sample(const Piecewise *new, const Sample *sample, int component, Real value,
                       size_t size, Real *system) {
  double basis[MAX_SIMPLEX_DOFS];
  const int dof_count = simplex_basis(new->mesh.dimension, new->elements.family,
                                      new->degrees[sample->cell], sample->reference, basis);
  int unknowns[2 * MAX_SIMPLEX_DOFS];
  Real factors[2 * MAX_SIMPLEX_DOFS];
  int count = 0;
  for (int i = 0; i < dof_count; i++) {
    const int own =
        new->cell_dofs[new->starts[sample->cell] + i] * new->elements.components + component;
    const Tie tie = new->ties[own].count < 0 ? (Tie){1, {own}, {1}} : new->ties[own];
    for (int j = 0; j < tie.count; j++, count++) {
      unknowns[count] = tie.masters[j];
      factors[count] = tie.weights[j] * basis[i];
    }
  }
  for (int i = 0; i < count; i++) {
    Real *row = system + unknowns[i] * (size + 1);
    for (int j = 0; j < count; j++) row[unknowns[j]] += sample->weight * factors[i] * factors[j];
    row[size] += sample->weight * factors[i] * value;
  }
}

/* An unknown whose row is empty keeps its value. */
static void eliminate(size_t size, Real *system, double *values) {
  for (size_t k = 0; k < size; k++) {
    const Real *pivot = system + k * (size + 1);
    for (size_t i = k + 1; i < size; i++) {
      Real *row = system + i * (size + 1);
      if (row[k] == 0) continue;
      const Real factor = row[k] / pivot[k];
      for (size_t j = k; j <= size; j++) row[j] -= factor * pivot[j];
    }
  }
  for (size_t k = size; k-- > 0;) {
    Real *row = system + k * (size + 1);
    if (row[k] == 0) continue;
    for (size_t j = k + 1; j < size; j++) row[size] -= row[j] * values[j];
    values[k] = (double)(row[size] / row[k]);
  }
}

Piecewise piecewise_project(const Piecewise *old, const Piecewise *new) {
  const Piecewise result = piecewise_copy(new);
  const size_t mark = scratch_mark();
  const size_t size = (size_t) new->count *new->elements.components;
  Real *system = NEW(Real, size * (size + 1));
  size_t count = 0;
  const Sample *samples = sample_overlaps(old, new, &count);
  for (const Sample *at = samples; at < samples + count; at++)
    for (int c = 0; c < new->elements.components; c++)
      add_sample(new, at, c, piecewise_at(old, at->old_cell, c, at->x), size, system);
  eliminate(size, system, result.values);
  piecewise_constrain(&result);
  scratch_release(mark);
  return result;
}

double piecewise_difference(const Piecewise *u, const Piecewise *other) {
  double largest = 0;
  for (int i = 0; i < u->count * u->elements.components; i++) {
    const double change = fabs(u->values[i] - other->values[i]);
    if (change > largest || isnan(change)) largest = change;
  }
  return largest;
}
