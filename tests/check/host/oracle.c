#include "oracle.h"

#include <math.h>
#include <string.h>

#include "scratch.h"

/* The lower triangle of a matrix over all DoFs. Row i is stored from column first[i] on, for the
 * factor has nothing to the left of that either. */
typedef struct {
  int count;
  int *first;
  double **rows;
} Matrix;

/* Each DoF as a combination of free ones, with the chains followed to their ends. */
static Row *resolve(const Space *space) {
  Row *rows = NEW(Row, space->count);
  int *identity = NEW(int, space->count);
  double *sums = NEW(double, space->count);
  static double unit = 1;
  for (int dof = 0; dof < space->count; dof++) {
    identity[dof] = dof;
    rows[dof] = (Row){.count = 1, .masters = &identity[dof], .weights = &unit};
  }
  for (int k = 0; k < space->constrained_count; k++) {
    const Row *row = &space->rows[space->order[k]];
    int count = 0;
    for (int j = 0; j < row->count; j++) {
      const Row *master = &rows[row->masters[j]];
      for (int i = 0; i < master->count; i++) {
        sums[master->masters[i]] += row->weights[j] * master->weights[i];
      }
      count += master->count;
    }
    Row resolved = {.masters = NEW(int, count), .weights = NEW(double, count)};
    for (int dof = 0; dof < space->count; dof++) {
      if (sums[dof] == 0) continue;
      resolved.masters[resolved.count] = dof;
      resolved.weights[resolved.count++] = sums[dof];
      sums[dof] = 0;
    }
    rows[space->order[k]] = resolved;
  }
  return rows;
}

/* Lists the free DoFs that a cell's functions are made of. */
static int cell_masters(const Space *space, const Row *resolved, int cell, int *masters) {
  int count = 0;
  for (int i = 0; i < space->slots; i++) {
    const int dof = space_cell(space, cell)[i];
    for (int j = 0; dof >= 0 && j < resolved[dof].count; j++) {
      int k = 0;
      while (k < count && masters[k] != resolved[dof].masters[j]) k++;
      if (k == count) masters[count++] = resolved[dof].masters[j];
    }
  }
  return count;
}

static Matrix matrix_new(const Space *space, const Row *resolved) {
  Matrix matrix = {space->count, NEW(int, space->count), NEW(double *, space->count)};
  int *masters = NEW(int, space->count);
  for (int dof = 0; dof < space->count; dof++) matrix.first[dof] = dof;
  for (int cell = 0; cell < space->mesh->count; cell++) {
    const int count = cell_masters(space, resolved, cell, masters);
    int least = space->count;
    for (int k = 0; k < count; k++) least = masters[k] < least ? masters[k] : least;
    for (int k = 0; k < count; k++) {
      if (least < matrix.first[masters[k]]) matrix.first[masters[k]] = least;
    }
  }
  for (int dof = 0; dof < space->count; dof++) {
    matrix.rows[dof] = NEW(double, dof - matrix.first[dof] + 1);
  }
  return matrix;
}

static double *entry(const Matrix *matrix, int i, int j) {
  return &matrix->rows[i][j - matrix->first[i]];
}

static void add_product(const Matrix *matrix, const Row *left, const Row *right, double value) {
  for (int a = 0; a < left->count; a++) {
    for (int b = 0; b < right->count; b++) {
      if (right->masters[b] > left->masters[a]) break;
      *entry(matrix, left->masters[a], right->masters[b]) +=
          left->weights[a] * right->weights[b] * value;
    }
  }
}

static Matrix assemble(const Space *space, Measure measure) {
  const Row *resolved = resolve(space);
  const Matrix matrix = matrix_new(space, resolved);
  double *local = NEW(double, space->slots * space->slots);
  for (int cell = 0; cell < space->mesh->count; cell++) {
    const int *dofs = space_cell(space, cell);
    cell_mass_matrix(space, cell, measure, local);
    for (int k = 0; k < space->slots * space->slots; k++) {
      const int i = dofs[k / space->slots];
      const int j = dofs[k % space->slots];
      if (i >= 0 && j >= 0) add_product(&matrix, &resolved[i], &resolved[j], local[k]);
    }
  }
  for (int k = 0; k < space->constrained_count; k++) {
    *entry(&matrix, space->order[k], space->order[k]) = 1;
  }
  return matrix;
}

static void factorise(const Matrix *matrix) {
  for (int i = 0; i < matrix->count; i++) {
    for (int j = matrix->first[i]; j <= i; j++) {
      const int start = matrix->first[i] > matrix->first[j] ? matrix->first[i] : matrix->first[j];
      const double *left = entry(matrix, i, start);
      const double *right = entry(matrix, j, start);
      double sum = left[j - start];
      for (int k = 0; k < j - start; k++) sum -= left[k] * right[k];
      *entry(matrix, i, j) = i == j ? sqrt(sum) : sum / right[j - start];
    }
  }
}

static void solve(const Matrix *factor, Real *x) {
  for (int i = 0; i < factor->count; i++) {
    for (int j = factor->first[i]; j < i; j++) x[i] -= *entry(factor, i, j) * x[j];
    x[i] /= *entry(factor, i, i);
  }
  for (int i = factor->count - 1; i >= 0; i--) {
    x[i] /= *entry(factor, i, i);
    for (int j = factor->first[i]; j < i; j++) x[j] -= *entry(factor, i, j) * x[i];
  }
}

static void condense(const Space *space, Real *sums) {
  for (int k = space->constrained_count - 1; k >= 0; k--) {
    const int dof = space->order[k];
    const Row *row = &space->rows[dof];
    for (int j = 0; j < row->count; j++) sums[row->masters[j]] += row->weights[j] * sums[dof];
    sums[dof] = 0;
  }
}

/* The factor is in double. A second pass on the long double residual removes its error. */
Solution project(Solution old, const Space *space, Measure measure) {
  measure.of_target = true;
  const Solution u = solution_new(space);
  const size_t mark = scratch_mark();
  const Matrix matrix = assemble(space, measure);
  Real *load = NEW(Real, space->count);
  Real *residual = NEW(Real, space->count);
  factorise(&matrix);
  add_load(old, measure, space, 1, load);
  solution_constrain(u);
  for (int pass = 0; pass < 2; pass++) {
    memcpy(residual, load, space->count * sizeof *load);
    add_load(u, measure, space, -1, residual);
    condense(space, residual);
    solve(&matrix, residual);
    for (int dof = 0; dof < space->count; dof++) u.values[dof] += (double)residual[dof];
    solution_constrain(u);
  }
  scratch_release(mark);
  return u;
}

/* Unlike fmaxl, this lets a NaN through. */
static Real larger(Real a, Real b) { return a >= b || isnan(a) ? a : b; }

static Real largest(const Real *values, int count) {
  Real result = 0;
  for (int i = 0; i < count; i++) result = larger(result, fabsl(values[i]));
  return result;
}

Real galerkin_residual(Solution old, Solution new) {
  Real *sums = NEW(Real, new.space->count);
  add_load(old, PLAIN, new.space, 1, sums);
  const Real scale = largest(sums, new.space->count);
  add_load(new, PLAIN, new.space, -1, sums);
  condense(new.space, sums);
  return largest(sums, new.space->count) / scale;
}

static Real total(const Real *values, int count) {
  Real result = 0;
  for (int i = 0; i < count; i++) result += fabsl(values[i]);
  return result;
}

Real stray(Solution old, Measure old_measure, Solution new, Measure new_measure) {
  const int count = new.space->count;
  Real *residual = NEW(Real, count);
  Real *displaced = NEW(Real, count);
  new_measure.of_target = true;
  add_load(old, new_measure, new.space, -1, residual);
  const Real scale = total(residual, count);
  memcpy(displaced, residual, count * sizeof *residual);
  add_load(old, old_measure, new.space, 1, displaced);
  add_load(new, new_measure, new.space, 1, residual);
  condense(new.space, residual);
  return total(residual, count) / (total(displaced, count) + 1e-11L * scale);
}

Solution inject(Solution old, const Space *space) {
  const Solution u = solution_new(space);
  for (int dof = 0; dof < space->count; dof++) {
    u.values[dof] = (double)solution_at(old, space->points[dof]);
  }
  solution_constrain(u);
  return u;
}

Solution interpolate(const Space *space, Formula formula, uint64_t seed) {
  const Solution u = solution_new(space);
  for (int dof = 0; dof < space->count; dof++) {
    double x[3];
    physical_point(space->mesh->domain, space->points[dof], x);
    u.values[dof] = formula && !space->basis.legendre ? formula(x) : 2 * uniform(seed, dof) - 0.5;
  }
  solution_constrain(u);
  return u;
}

Real difference(Solution u, Solution reference) {
  Real worst = 0;
  Real scale = 0;
  if (u.space->count != reference.space->count) return INFINITY;
  for (int dof = 0; dof < u.space->count; dof++) {
    worst = larger(worst, fabsl((Real)u.values[dof] - reference.values[dof]));
    scale = larger(scale, fabs(reference.values[dof]));
  }
  return worst == 0 ? 0 : worst / scale;
}

static double extreme(Solution u, bool free_only, int sign) {
  Real result = -INFINITY;
  for (int dof = 0; dof < u.space->count; dof++) {
    if (free_only && u.space->rows[dof].constrained) continue;
    result = larger(result, sign * u.values[dof]);
  }
  return (double)(sign * result);
}

double lowest(Solution u, bool free_only) { return extreme(u, free_only, -1); }

double highest(Solution u, bool free_only) { return extreme(u, free_only, 1); }
