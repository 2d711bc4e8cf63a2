/* The spaces of simplices.h. Nodes at one point are one DoF. */
#include "simplices.h"

/* Steps to the next node, whose barycentric coordinates times the degree are `steps`. */
static bool next_node(int dimension, int steps[4]) {
  for (int k = 1; k <= dimension; k++) {
    if (steps[0] > 0) {
      steps[k]++, steps[0]--;
      return true;
    }
    steps[0] += steps[k];
    steps[k] = 0;
  }
  return false;
}

int simplex_nodes(int dimension, int degree, double (*nodes)[3]) {
  int steps[4] = {degree};
  int count = 0;
  for (bool more = degree != INACTIVE; more; more = next_node(dimension, steps), count++)
    for (int a = 0; nodes && a < dimension; a++)
      nodes[count][a] = degree ? (double)steps[a + 1] / degree : 1.0 / (dimension + 1);
  return count;
}

int simplex_basis(int dimension, Family family, int degree, const double at[3], double *values) {
  const double barycentric[4] = {1 - at[0] - at[1] - at[2], at[0], at[1], at[2]};
  int steps[4] = {degree};
  int count = 0;
  for (bool more = degree != INACTIVE; more; more = next_node(dimension, steps), count++) {
    double value = 1;
    for (int k = 0, done = 0; k <= dimension; k++) {
      for (int j = 0; j < steps[k]; j++)
        value *=
            (family == LAGRANGE ? degree * barycentric[k] - j : ++done * barycentric[k]) / (j + 1);
      if (family == HIERARCHICAL && degree > 0 && steps[k] == degree) value = barycentric[k];
    }
    values[count] = value;
  }
  return count;
}

static int find_dof(const Piecewise *u, const double x[3]) {
  for (int dof = 0; dof < u->count; dof++) {
    const double *point = u->points[dof];
    if (fabs(point[0] - x[0]) + fabs(point[1] - x[1]) + fabs(point[2] - x[2]) < 1e-12) return dof;
  }
  return -1;
}

static void number_cell(Piecewise *u, int cell) {
  const int dimension = u->mesh.dimension;
  double nodes[MAX_SIMPLEX_DOFS][3] = {{0}};
  const int count = simplex_nodes(dimension, u->degrees[cell], nodes);
  for (int i = 0; i < count; i++) {
    const double *node = nodes[i];
    simplex_point(dimension, &u->mesh.cells[cell], node, u->points[u->count]);
    int dof = u->elements.discontinuous ? -1 : find_dof(u, u->points[u->count]);
    if (dof < 0) dof = u->count++;
    u->is_corner[dof] = i == 0 || node[0] == 1 || node[1] == 1 || node[2] == 1;
    u->cell_dofs[u->starts[cell] + i] = dof;
  }
}

/* The field is linear along each edge of a linear cell. */
static void tie_edges(const Piecewise *u, int cell) {
  const int32_t *corners = u->cell_dofs + u->starts[cell];
  const int n = u->elements.components;
  for (int i = 0; i <= u->mesh.dimension; i++) {
    for (int j = 0; j < i; j++) {
      double middle[3];
      for (int a = 0; a < 3; a++)
        middle[a] = (u->points[corners[i]][a] + u->points[corners[j]][a]) / 2;
      const int dof = find_dof(u, middle);
      for (int c = 0; dof >= 0 && c < n; c++)
        u->ties[dof * n + c] = (Tie){u->elements.family == HIERARCHICAL ? 0 : 2,
                                     {corners[i] * n + c, corners[j] * n + c},
                                     {0.5, 0.5}};
    }
  }
}

static void couple(const Piecewise *u, int dof) {
  const int n = u->elements.components;
  const double *x = u->points[dof];
  Tie *ties = &u->ties[(ptrdiff_t)dof * n];
  if (u->elements.coupling == SLIP)
    ties[0] = (Tie){n - 1, {dof * n + 1, dof * n + 2}, {-0.2 - x[1], -x[2]}};
  const int image = find_dof(u, (double[3]){0, x[1], x[2]});
  for (int c = 0; u->elements.coupling == ROTATED && image >= 0 && c < 2; c++)
    ties[c] = (Tie){2, {image * n + c, image * n + 1 - c}, {0.6, c ? 0.8 : -0.8}};
}

Piecewise piecewise_new(Simplices mesh, Elements elements) {
  if (!elements.components) elements.components = 1;
  Piecewise u = {mesh, elements, NEW(int, mesh.count), NEW(int, mesh.count + 1), .count = 0};
  for (int cell = 0; cell < mesh.count; cell++) {
    double centre[3];
    simplex_centre(mesh.dimension, &mesh.cells[cell], centre);
    u.degrees[cell] = elements.degrees ? elements.degrees(centre) : elements.degree;
    u.starts[cell + 1] = u.starts[cell] + simplex_nodes(mesh.dimension, u.degrees[cell], NULL);
  }
  const int most = u.starts[mesh.count];
  u.cell_dofs = NEW(int32_t, most);
  u.points = scratch(most, sizeof *u.points);
  u.is_corner = NEW(bool, most);
  for (int cell = 0; cell < mesh.count; cell++) number_cell(&u, cell);
  u.values = NEW(double, u.count *elements.components);
  u.ties = NEW(Tie, u.count * elements.components);
  for (int i = 0; i < u.count * elements.components; i++) u.ties[i].count = -1;
  if (elements.discontinuous) return u;
  for (int cell = 0; elements.degrees && cell < mesh.count; cell++)
    if (u.degrees[cell] == 1) tie_edges(&u, cell);
  for (int dof = 0; dof < u.count; dof++)
    if (u.points[dof][0] > 1 - 1e-12) couple(&u, dof);
  return u;
}

Piecewise piecewise_copy(const Piecewise *u) {
  const size_t count = (size_t)u->count * u->elements.components;
  Piecewise copy = *u;
  copy.values = memcpy(NEW(double, count), u->values, count * sizeof(double));
  return copy;
}

void piecewise_constrain(const Piecewise *u) {
  for (int i = 0; i < u->count * u->elements.components; i++) {
    const Tie *tie = &u->ties[i];
    if (tie->count >= 0) u->values[i] = 0;
    for (int j = 0; j < tie->count; j++)
      u->values[i] += tie->weights[j] * u->values[tie->masters[j]];
  }
}

double piecewise_at(const Piecewise *u, int cell, int component, const double x[3]) {
  double reference[3];
  double basis[MAX_SIMPLEX_DOFS];
  simplex_locate(u->mesh.dimension, &u->mesh.cells[cell], x, reference);
  const int count =
      simplex_basis(u->mesh.dimension, u->elements.family, u->degrees[cell], reference, basis);
  Real total = 0;
  for (int i = 0; i < count; i++)
    total += basis[i] *
             u->values[u->cell_dofs[u->starts[cell] + i] * u->elements.components + component];
  return (double)total;
}
