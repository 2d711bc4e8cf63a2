#include "defect/project.h"

#include <string.h>

#include "core/hash.h"

#define NO_FAMILY SIZE_MAX
#define RUN 16

/* Evaluation at the children's Gauss points and R fold into one matrix. */
static void fold_evaluation(const Families *families, const Gauss *coarse, size_t child) {
  const Basis *basis = families->measure->basis;
  const size_t n = basis->n;
  Gauss fine;
  gauss_rule(families->measure->fine_points ? families->measure->fine_points : n, &fine);
  double half[OCTKEEP_MAX_QUADRATURE_POINTS * OCTKEEP_MAX_QUADRATURE_POINTS];
  double values[OCTKEEP_MAX_QUADRATURE_POINTS * MAX_NODES];
  restriction_matrix(n - 1, &fine, coarse, child, half);
  basis_tabulate(basis, fine.n, fine.points, values);
  for (size_t i = 0; i < coarse->n; ++i)
    for (size_t j = 0; j < n; ++j) {
      Real entry = 0;
      for (size_t q = 0; q < fine.n; ++q) entry += (Real)half[i * fine.n + q] * values[q * n + j];
      families->from_nodes[child][i * n + j] = (double)entry;
    }
}

bool families_create(Pool *pool, const Measure *measure, Families *families) {
  const Basis *basis = measure->basis;
  const size_t n = basis->n;
  const size_t points = measure->points ? measure->points : n;
  const size_t size = tensor_size(basis->dim, points);
  double *room = TAKE(pool, double, (3 * n + 2 * points) * points + 4 * size);
  if (!room) return false;
  *families = (Families){pool, measure, room, room + size, points, size, .part = room + 3 * size};
  families->tests = room + 4 * size;
  Gauss coarse;
  gauss_rule(points, &coarse);
  for (size_t child = 0; child < 2; ++child) {
    families->from_nodes[child] = families->tests + (1 + child) * n * points;
    families->from_load[child] = families->tests + (3 * n + child * points) * points;
    restriction_matrix(n - 1, &coarse, &coarse, child, families->from_load[child]);
    fold_evaluation(families, &coarse, child);
  }
  for (size_t q = 0; q < points; ++q) {
    double values[MAX_NODES];
    basis_tabulate(basis, 1, &coarse.points[q], values);
    for (size_t i = 0; i < n; ++i)
      families->tests[i * points + q] = (double)(coarse.weights[q] * values[i]);
  }
  return true;
}

/* The bucket that holds `parent`, or the empty one where it belongs. Families come along the Morton
 * curve, so each run of RUN cells of one level has its buckets side by side. */
static uint32_t *find_bucket(const Families *families, Key parent) {
  const int level = key_level(parent);
  const uint64_t path =
      (uint64_t)(key_start(parent) >> level_shift(families->measure->basis->dim, level));
  const uint64_t run = path / RUN * 32 + (uint64_t)level;
  for (size_t at = hash_bucket(run, families->bucket_count) + path % RUN;; at += RUN + 1) {
    uint32_t *bucket = &families->buckets[at & (families->bucket_count - 1)];
    if (*bucket == 0 || families->families[*bucket - 1].parent == parent) return bucket;
  }
}

static bool make_room(Families *families) {
  Pool *pool = families->pool;
  const size_t count = families->count + 1;
  if (2 * count <= families->bucket_count) return true;
  const size_t bucket_count = size_max(2 * families->bucket_count, 8);
  families->families = pool_reserve(pool, families->families, bucket_count / 2, sizeof(Family));
  families->loads =
      pool_reserve(pool, families->loads, bucket_count / 2, families->size * sizeof(double));
  uint32_t *buckets = TAKE_ZEROED(pool, uint32_t, bucket_count);
  if (!buckets) return false;
  pool_drop(pool, families->buckets);
  families->buckets = buckets;
  families->bucket_count = bucket_count;
  for (size_t i = 0; i < families->count; ++i)
    *find_bucket(families, families->families[i].parent) = (uint32_t)i + 1;
  return true;
}

/* Adds R times a child's values. The parent's Jacobian is 2^dim times that of a child. */
static void add_child(Families *families, double *const halves[2], size_t columns, size_t child,
                      const double *values, double factor, double *load) {
  const size_t dim = families->measure->basis->dim;
  tensor_apply(tensor_of_child(dim, families->points, columns, halves, child), values,
               families->part, families->scratch);
  factor *= (double)tensor_size(dim, 2);
  for (size_t q = 0; q < families->size; ++q) load[q] += factor * families->part[q];
}

/* NOLINTNEXTLINE(misc-no-recursion): once for each level that is coarsened. */
static size_t merge(Families *families, const OldMesh *old_mesh, size_t first, Key parent) {
  if (families->count && *find_bucket(families, parent)) return *find_bucket(families, parent) - 1;
  const size_t dim = old_mesh->own->cells.dim;
  const size_t child_count = tensor_size(dim, 2);
  size_t places[8];
  size_t merged[8];
  size_t place = first;
  for (size_t child = 0; child < child_count; ++child) {
    const Key key = key_child(dim, parent, child);
    const OldCell old = old_mesh_cell(old_mesh, place);
    const bool is_old = old_key(old) == key;
    if (!measure_is_plain(families->measure, old_shape(old))) return NO_FAMILY;
    places[child] = place;
    merged[child] = is_old ? NO_FAMILY : merge(families, old_mesh, place, key);
    if (!is_old && merged[child] == NO_FAMILY) return NO_FAMILY;
    place += is_old ? 1 : families->families[merged[child]].old_count;
  }
  if (!make_room(families)) return NO_FAMILY;

  double *load = families->loads + families->count * families->size;
  memset(load, 0, families->size * sizeof(double));
  for (size_t child = 0; child < child_count; ++child) {
    if (merged[child] == NO_FAMILY) {
      const OldCell old = old_mesh_cell(old_mesh, places[child]);
      add_child(families, families->from_nodes, families->measure->basis->n, child,
                old_values(old, families->measure->field, families->values), old_shape(old).volume,
                load);
    } else {
      add_child(families, families->from_load, families->points, child,
                families->loads + merged[child] * families->size, 1, load);
    }
  }
  families->families[families->count] = (Family){parent, place - first};
  *find_bucket(families, parent) = (uint32_t)families->count + 1;
  ++families->built;
  return families->count++;
}

const double *families_project(Families *families, const OldMesh *old_mesh, size_t place,
                               Key parent) {
  const size_t family = merge(families, old_mesh, place, parent);
  return family == NO_FAMILY ? NULL : families->loads + family * families->size;
}

void project_merged_cells(Families *families, const Lineage *lineage) {
  size_t cell = 0;
  if (families->count > 0) return;
  for (const Kept *kept = lineage->match.kept;; cell += kept++->count) {
    for (; cell < kept->first; ++cell)
      if (lineage_descent(lineage, cell) == CELL_MERGED && lineage->cells.volumes[cell] > 0)
        families_project(families, &lineage->old_mesh, lineage->match.sources[cell],
                         lineage->cells.keys[cell]);
    if (kept->count == 0) return;
  }
}

void families_forget(Families *families) {
  pool_drop(families->pool, families->buckets);
  pool_drop(families->pool, families->families);
  pool_drop(families->pool, families->loads);
  families->buckets = NULL;
  families->families = NULL;
  families->loads = NULL;
  families->count = families->bucket_count = 0;
}

void families_test(const Families *families, const double *load, double *moments) {
  const Basis *basis = families->measure->basis;
  tensor_apply(tensor_power(basis->dim, basis->n, families->points, families->tests), load, moments,
               families->scratch);
}
