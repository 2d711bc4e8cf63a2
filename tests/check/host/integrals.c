#include <math.h>

#include "oracle.h"

/* A Gauss rule on `box`, a leaf inside a cell, with the weights of a measure. */
typedef struct {
  int dimension, count;
  const Rule *rule;
  const octkeep_leaf *box;
  Real x[3][MAX_POINTS], weights[MAX_POINTS];
} Quadrature;

typedef struct {
  Table along[3];
  const Table *tables[3];
} Tables;

bool region_has(const Region *region, Point point) {
  for (int a = 0; a < 3; a++) {
    const bool limited = region->high[a] > region->low[a];
    if (limited && (point.x[a] < region->low[a] || point.x[a] > region->high[a])) return false;
  }
  return true;
}

/* `slope` is the axis along which to differentiate, or -1. */
static void make_tables(const Quadrature *quadrature, const Basis *basis, const octkeep_leaf *leaf,
                        int slope, Tables *tables) {
  const Real length = 1.0L / (1 << (quadrature->box->level - leaf->level));
  for (int a = 0; a < quadrature->dimension; a++) {
    const Real start = quadrature->box->x[a] * length - leaf->x[a];
    (a == slope ? tabulate_slopes : tabulate)(basis, quadrature->rule, start, length,
                                              &tables->along[a]);
    tables->tables[a] = &tables->along[a];
  }
}

static void evaluate(const Quadrature *quadrature, Solution u, int cell, Real *values) {
  static Real local[MAX_POINTS];
  static Tables tables;
  const int *dofs = space_cell(u.space, cell);
  for (int i = 0; i < u.space->slots; i++) local[i] = dofs[i] < 0 ? 0 : u.values[dofs[i]];
  make_tables(quadrature, &u.space->basis, &u.space->mesh->leaves[cell], -1, &tables);
  tensor_apply(quadrature->dimension, tables.tables, false, local, values);
}

static Real determinant(int dimension, Real (*j)[3][MAX_POINTS], int q) {
  if (dimension == 2) return j[0][0][q] * j[1][1][q] - j[0][1][q] * j[1][0][q];
  Real sum = 0;
  for (int a = 0; a < 3; a++) {
    const int b = (a + 1) % 3;
    const int c = (a + 2) % 3;
    sum += j[0][a][q] * (j[1][b][q] * j[2][c][q] - j[1][c][q] * j[2][b][q]);
  }
  return sum;
}

/* Finds the points' positions, and multiplies the weights by the Jacobian of the cell's shape. */
static void apply_shape(Quadrature *quadrature, const Domain *domain, const octkeep_leaf *leaf) {
  static double points[3 * MAX_POINTS];
  static Real jacobian[3][3][MAX_POINTS];
  static Real local[MAX_POINTS];
  static Tables tables;
  const int dimension = quadrature->dimension;
  const Basis *basis = lobatto_basis(leaf_shape((void *)domain, 0, leaf, points) + 1);
  const int count = power(basis->count, dimension);
  for (int slope = -1; slope < dimension; slope++) {
    make_tables(quadrature, basis, leaf, slope, &tables);
    for (int a = 0; a < dimension; a++) {
      for (int i = 0; i < count; i++)
        local[i] = (Real)points[3 * i + a] - (slope < 0 ? 0 : points[a]);
      tensor_apply(dimension, tables.tables, false, local,
                   slope < 0 ? quadrature->x[a] : jacobian[slope][a]);
    }
  }
  for (int q = 0; q < quadrature->count; q++) {
    quadrature->weights[q] *= determinant(dimension, jacobian, q);
  }
}

static Real formula_at(Formula formula, const Quadrature *quadrature, int q) {
  double x[3] = {0};
  for (int a = 0; a < quadrature->dimension; a++) x[a] = (double)quadrature->x[a][q];
  return formula(x);
}

/* `degree` is that of the integrand without the measure. */
static int exact_points(const Domain *domain, const Measure *measure, int degree) {
  const int g = shape_degree(domain);
  if (measure->points) return measure->points;
  if (measure->density.space) degree += measure->density.space->element.degree;
  if (!is_lattice(domain)) degree += domain->dimension * g - 1;
  return (degree + measure->degree * g) / 2 + 1;
}

static void plain_weights(Quadrature *quadrature, Real volume) {
  const Rule *rule = quadrature->rule;
  quadrature->weights[0] = volume;
  for (int filled = 1; filled < quadrature->count; filled *= rule->count) {
    for (int q = rule->count * filled - 1; q >= 0; q--) {
      quadrature->weights[q] = quadrature->weights[q % filled] * rule->weights[q / filled];
    }
  }
}

static const Quadrature *quadrature_on(const Mesh *mesh, int cell, const octkeep_leaf *box,
                                       const Measure *measure, int degree) {
  static Quadrature quadrature;
  static Real density[MAX_POINTS];
  const Domain *domain = mesh->domain;
  const octkeep_leaf *leaf = &mesh->leaves[cell];
  const bool mapped =
      !measure->reference && (!is_lattice(domain) || measure->weight || measure->factor);
  quadrature.dimension = domain->dimension;
  quadrature.rule = gauss_rule(exact_points(domain, measure, degree));
  quadrature.count = power(quadrature.rule->count, domain->dimension);
  quadrature.box = box;
  plain_weights(&quadrature,
                ldexpl(1, -domain->dimension * (box->level - (mapped ? leaf->level : 0))));
  if (mapped) apply_shape(&quadrature, domain, leaf);
  if (measure->density.space) evaluate(&quadrature, measure->density, cell, density);
  for (int q = 0; q < quadrature.count; q++) {
    if (measure->weight) quadrature.weights[q] *= formula_at(measure->weight, &quadrature, q);
    if (measure->factor) quadrature.weights[q] *= formula_at(measure->factor, &quadrature, q);
    if (measure->density.space) quadrature.weights[q] *= density[q];
  }
  return &quadrature;
}

static Real sum_cells(Solution u, const Measure *measure, bool absolute) {
  static Real values[MAX_POINTS];
  const Mesh *mesh = u.space->mesh;
  Real total = 0;
  for (int cell = 0; cell < mesh->count; cell++) {
    const octkeep_leaf *leaf = &mesh->leaves[cell];
    if (!region_has(&measure->region, leaf_centre(mesh->domain, leaf))) continue;
    const Quadrature *quadrature =
        quadrature_on(mesh, cell, leaf, measure, u.space->element.degree + absolute);
    evaluate(quadrature, u, cell, values);
    Real sum = 0;
    for (int q = 0; q < quadrature->count; q++) {
      const Real term = quadrature->weights[q] * values[q];
      sum += absolute ? fabsl(term) : term;
    }
    total += sum;
  }
  return total;
}

Real integral(Solution u, Measure measure) { return sum_cells(u, &measure, false); }

Real absolute_integral(Solution u, Measure measure) { return sum_cells(u, &measure, true); }

static double one(const double x[3]) {
  (void)x;
  return 1;
}

Real l2_error(Solution u, Formula exact) {
  static Real values[MAX_POINTS];
  const Mesh *mesh = u.space->mesh;
  const Measure measure = {.weight = one, .points = u.space->element.degree + 2};
  Real sum = 0;
  for (int cell = 0; cell < mesh->count; cell++) {
    const Quadrature *quadrature = quadrature_on(mesh, cell, &mesh->leaves[cell], &measure, 0);
    evaluate(quadrature, u, cell, values);
    for (int q = 0; q < quadrature->count; q++) {
      const Real error = values[q] - formula_at(exact, quadrature, q);
      sum += quadrature->weights[q] * error * error;
    }
  }
  return sqrtl(sum);
}

/* Steps past `box`: a cell is done when the box that holds its last corner is. */
static int advance(const Mesh *mesh, int cell, const octkeep_leaf *box) {
  const octkeep_leaf *leaf = &mesh->leaves[cell];
  for (int a = 0; a < mesh->domain->dimension; a++) {
    if (box->x[a] + 1 != (leaf->x[a] + 1) << (box->level - leaf->level)) return cell;
  }
  return cell + 1;
}

void add_load(Solution u, Measure measure, const Space *target, Real sign, Real *sums) {
  static Real values[MAX_POINTS];
  static Real local[MAX_POINTS];
  static Tables tables;
  const Mesh *mesh = u.space->mesh;
  for (int from = 0, to = 0; from < mesh->count;) {
    const octkeep_leaf *leaf = &target->mesh->leaves[to];
    const octkeep_leaf *box = leaf->level > mesh->leaves[from].level ? leaf : &mesh->leaves[from];
    const Quadrature *quadrature =
        quadrature_on(measure.of_target ? target->mesh : mesh, measure.of_target ? to : from, box,
                      &measure, 2 * target->element.degree);
    evaluate(quadrature, u, from, values);
    for (int q = 0; q < quadrature->count; q++) values[q] *= quadrature->weights[q];
    make_tables(quadrature, &target->basis, leaf, -1, &tables);
    tensor_apply(quadrature->dimension, tables.tables, true, values, local);
    const int *dofs = space_cell(target, to);
    for (int i = 0; i < target->slots; i++) {
      if (dofs[i] >= 0) sums[dofs[i]] += sign * local[i];
    }
    from = advance(mesh, from, box);
    to = advance(target->mesh, to, box);
  }
}

void cell_mass_matrix(const Space *space, int cell, Measure measure, double *matrix) {
  static Real values[MAX_POINTS];
  static Real local[MAX_POINTS];
  static Tables tables;
  const octkeep_leaf *leaf = &space->mesh->leaves[cell];
  const Quadrature *quadrature =
      quadrature_on(space->mesh, cell, leaf, &measure, 2 * space->element.degree);
  make_tables(quadrature, &space->basis, leaf, -1, &tables);
  for (int j = 0; j < space->slots; j++) {
    for (int i = 0; i < space->slots; i++) local[i] = i == j;
    tensor_apply(quadrature->dimension, tables.tables, false, local, values);
    for (int q = 0; q < quadrature->count; q++) values[q] *= quadrature->weights[q];
    tensor_apply(quadrature->dimension, tables.tables, true, values, local);
    for (int i = 0; i < space->slots; i++) *matrix++ = (double)local[i];
  }
}
