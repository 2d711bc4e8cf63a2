/* The meshes of simplices.h. */
#include "simplices.h"

#define BENDING 0.3

/* Each box is cut along the paths from its first corner to its last. */
Simplices simplices_new(int dimension, int divisions, Bend bend) {
  static const int paths[6][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1}, {2, 0, 1}, {1, 2, 0}, {2, 1, 0}};
  const int per_box = dimension == 3 ? 6 : dimension;
  Simplices mesh = {dimension, per_box * power(divisions, dimension), bend, NULL};
  mesh.cells = NEW(Simplex, mesh.count);
  for (int cell = 0; cell < mesh.count; cell++) {
    double(*corners)[3] = mesh.cells[cell].corners;
    for (int a = 0; a < dimension; a++)
      corners[0][a] = (double)digit(cell / per_box, divisions, a) / divisions;
    for (int k = 0; k < dimension; k++) {
      memcpy(corners[k + 1], corners[k], sizeof corners[k]);
      corners[k + 1][paths[cell % per_box][k]] += 1.0 / divisions;
    }
  }
  return mesh;
}

static int find_corner(int dimension, const Simplex *cell, const double x[3]) {
  for (int k = 0; k <= dimension; k++) {
    const double *corner = cell->corners[k];
    if (corner[0] == x[0] && corner[1] == x[1] && corner[2] == x[2]) return k;
  }
  return -1;
}

static void halve_edge(Simplices *mesh, const double from[3], const double to[3]) {
  const Simplices old = *mesh;
  mesh->cells = NEW(Simplex, 2 * old.count);
  mesh->count = 0;
  for (const Simplex *cell = old.cells; cell < old.cells + old.count; cell++) {
    const int ends[2] = {find_corner(old.dimension, cell, from),
                         find_corner(old.dimension, cell, to)};
    const bool has_edge = ends[0] >= 0 && ends[1] >= 0;
    for (int half = 0; half <= has_edge; half++) {
      Simplex *part = &mesh->cells[mesh->count++];
      *part = *cell;
      for (int a = 0; has_edge && a < 3; a++) part->corners[ends[half]][a] = (from[a] + to[a]) / 2;
    }
  }
}

void simplices_bisect(Simplices *mesh, double low, double high, int count, uint64_t seed) {
  const int corners = mesh->dimension + 1;
  for (uint64_t draw = 0; count > 0; draw += 3) {
    const Simplex *cell = &mesh->cells[pick(seed, draw, mesh->count)];
    const double *from = cell->corners[pick(seed, draw + 1, corners)];
    const double *to = cell->corners[pick(seed, draw + 2, corners)];
    const double middle = (from[0] + to[0]) / 2;
    if (from == to || middle <= low || middle >= high) continue;
    halve_edge(mesh, from, to);
    count--;
  }
}

void simplex_point(int dimension, const Simplex *cell, const double reference[3], double x[3]) {
  for (int a = 0; a < 3; a++) {
    x[a] = cell->corners[0][a];
    for (int k = 0; k < dimension; k++)
      x[a] += reference[k] * (cell->corners[k + 1][a] - cell->corners[0][a]);
  }
}

double simplex_determinant(int dimension, const Simplex *cell) {
  double edges[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  for (int k = 0; k < dimension; k++)
    for (int a = 0; a < 3; a++) edges[k][a] = cell->corners[k + 1][a] - cell->corners[0][a];
  double total = 0;
  for (int a = 0; a < 3; a++)
    total += edges[0][a] * (edges[1][(a + 1) % 3] * edges[2][(a + 2) % 3] -
                            edges[1][(a + 2) % 3] * edges[2][(a + 1) % 3]);
  return total;
}

bool simplex_locate(int dimension, const Simplex *cell, const double x[3], double reference[3]) {
  const double whole = simplex_determinant(dimension, cell);
  double rest = 1;
  bool inside = true;
  reference[1] = reference[2] = 0;
  for (int k = 0; k < dimension; k++) {
    Simplex part = *cell;
    memcpy(part.corners[k + 1], x, sizeof part.corners[k + 1]);
    reference[k] = simplex_determinant(dimension, &part) / whole;
    rest -= reference[k];
    inside &= reference[k] > -1e-12;
  }
  return inside && rest > -1e-12;
}

void simplex_centre(int dimension, const Simplex *cell, double x[3]) {
  const double share = 1.0 / (dimension + 1);
  simplex_point(dimension, cell, (double[3]){share, share, share}, x);
}

/* Multiplies x by 1 + BENDING |x|^2, and returns the Jacobian of that. */
static double bend(int dimension, double x[3]) {
  const double growth = BENDING * (x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);
  double jacobian = 1 + 3 * growth;
  for (int a = 0; a < dimension; a++) {
    x[a] *= 1 + growth;
    if (a > 0) jacobian *= 1 + growth;
  }
  return jacobian;
}

double simplex_map(const Simplices *mesh, int cell, const double reference[3], double *position) {
  Simplex own = mesh->cells[cell];
  for (int k = 0; mesh->bend == FACETED && k <= mesh->dimension; k++)
    bend(mesh->dimension, own.corners[k]);
  double x[3];
  simplex_point(mesh->dimension, &own, reference, x);
  const double jacobian = fabs(simplex_determinant(mesh->dimension, &own)) *
                          (mesh->bend == BENT ? bend(mesh->dimension, x) : 1);
  if (position) memcpy(position, x, sizeof x);
  return jacobian;
}

/* A Gauss rule on the cube, collapsed. */
octkeep_kind simplex_rule(int dimension, int degree) {
  const Rule *line = gauss_rule((degree + dimension + 1) / 2);
  const int count = power(line->count, dimension);
  double *points = NEW(double, 3 * count);
  double *weights = NEW(double, count);
  for (int q = 0; q < count; q++) {
    Real weight = 1;
    Real left = 1;
    for (int a = 0; a < dimension; a++) {
      const int i = digit(q, line->count, a);
      points[3 * q + a] = (double)(left * line->points[i]);
      weight *= left * line->weights[i];
      left *= 1 - line->points[i];
    }
    weights[q] = (double)weight;
  }
  return (octkeep_kind){count, points, weights};
}

static bool contains(int dimension, const Simplex *whole, const Simplex *part) {
  double reference[3];
  for (int k = 0; k <= dimension; k++)
    if (!simplex_locate(dimension, whole, part->corners[k], reference)) return false;
  return true;
}

octkeep_overlap *simplices_overlap(const Simplices *old, const Simplices *new, int *count) {
  octkeep_overlap *overlaps = NEW(octkeep_overlap, old->count + new->count);
  *count = 0;
  for (int cell = 0; cell < new->count; cell++) {
    for (int source = 0; source < old->count; source++) {
      const bool split = contains(old->dimension, &old->cells[source], &new->cells[cell]);
      const bool merged = contains(old->dimension, &new->cells[cell], &old->cells[source]);
      const int32_t relation = !merged  ? OCTKEEP_OVERLAP_SPLIT
                               : !split ? OCTKEEP_OVERLAP_MERGED
                                        : OCTKEEP_OVERLAP_KEPT;
      if (split || merged) overlaps[(*count)++] = (octkeep_overlap){cell, source, relation, 0};
    }
  }
  return overlaps;
}
