#include "defect/project.h"

#include <string.h>

#include "core/hash.h"

#define NO_FAMILY SIZE_MAX

static bool create_halves(Pool *pool, const Basis *basis, const Gauss *fine, const Gauss *coarse,
                          double *halves[2]) {
  halves[0] = TAKE(pool, double, 2 * coarse->n * fine->n);
  if (!halves[0]) return false;
  halves[1] = halves[0] + coarse->n * fine->n;
  for (size_t child = 0; child < 2; ++child)
    restriction_matrix(basis->n - 1, fine, coarse, child, halves[child]);
  return true;
}

/* On a plain cell, evaluation at the Gauss points and R fold into one matrix. */
static void fold_evaluation(Families *families) {
  const Rule *rule = &families->integrator.rules[0];
  const size_t n = families->integrator.measure->basis->n;
  for (size_t child = 0; child < 2; ++child)
    for (size_t i = 0; i < families->points; ++i)
      for (size_t j = 0; j < n; ++j) {
        Real entry = 0;
        for (size_t q = 0; q < rule->gauss.n; ++q)
          entry +=
              (Real)families->from_rule[0][child][i * rule->gauss.n + q] * rule->values[q * n + j];
        families->from_nodes[child][i * n + j] = (double)entry;
      }
}

bool families_create(Pool *pool, const Measure *measure, const Geometry *geometry,
                     Families *families) {
  const Basis *basis = measure->basis;
  const size_t n = basis->n;
  const size_t points = measure->points ? measure->points : n;
  *families = (Families){pool, .points = points, .size = tensor_size(basis->dim, points)};
  if (!integrator_create(pool, measure, geometry, measure->fine_points, &families->integrator))
    return false;
  Gauss coarse;
  gauss_rule(points, &coarse);
  for (size_t order = 0; order < families->integrator.rule_count; ++order)
    create_halves(pool, basis, &families->integrator.rules[order].gauss, &coarse,
                  families->from_rule[order]);
  cell_reader_create(pool, measure, geometry, &families->reader);
  families->tests = TAKE(pool, double, 3 * n * points + families->size);
  if (!create_halves(pool, basis, &coarse, &coarse, families->from_load)) return false;
  families->from_nodes[0] = families->tests + n * points;
  families->from_nodes[1] = families->from_nodes[0] + n * points;
  families->part = families->from_nodes[1] + n * points;
  fold_evaluation(families);
  for (size_t q = 0; q < points; ++q) {
    double values[MAX_NODES];
    basis_tabulate(basis, 1, &coarse.points[q], values);
    for (size_t i = 0; i < n; ++i)
      families->tests[i * points + q] = (double)(coarse.weights[q] * values[i]);
  }
  return true;
}

/* The bucket that holds `parent`, or the empty one where it belongs. */
static uint32_t *find_bucket(const Families *families, Key parent) {
  const uint64_t hash = (uint64_t)(parent >> 64) * 0x100000001b3U ^ (uint64_t)parent;
  for (size_t at = hash_bucket(hash, families->bucket_count);; ++at) {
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
  const size_t dim = families->integrator.measure->basis->dim;
  tensor_apply(tensor_of_child(dim, families->points, columns, halves, child), values,
               families->part, families->integrator.scratch);
  factor *= (double)tensor_size(dim, 2);
  for (size_t q = 0; q < families->size; ++q) load[q] += factor * families->part[q];
}

static void add_old_cell(Families *families, CellField cell_field, size_t child, double *load) {
  Integrator *integrator = &families->integrator;
  if (measure_is_plain(integrator->measure, cell_field.shape)) {
    add_child(families, families->from_nodes, integrator->measure->basis->n, child,
              cell_field.values, cell_field.shape.volume, load);
    return;
  }
  const Rule *rule = integrator_enter(integrator, cell_field.shape, cell_field.density);
  integrator_evaluate(integrator, cell_field.values);
  add_child(families, families->from_rule[shape_order(cell_field.shape)], rule->gauss.n, child,
            integrator->at_points, 1, load);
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
    const bool is_old = old_key(old_mesh_cell(old_mesh, place)) == key;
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
      add_old_cell(families,
                   read_old_cell(&families->reader, old_mesh_cell(old_mesh, places[child])), child,
                   load);
    } else {
      add_child(families, families->from_load, families->points, child,
                families->loads + merged[child] * families->size, 1, load);
    }
  }
  if (failed(families->integrator.ranks)) return NO_FAMILY;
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
  for (const Kept *kept = lineage->match.kept;; cell += kept++->count) {
    for (; cell < kept->first; ++cell)
      if (lineage_descent(lineage, cell) == CELL_MERGED &&
          !families_project(families, &lineage->old_mesh, lineage->match.sources[cell],
                            lineage->cells.keys[cell]))
        return;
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
  const Basis *basis = families->integrator.measure->basis;
  tensor_apply(tensor_power(basis->dim, basis->n, families->points, families->tests), load, moments,
               families->integrator.scratch);
}
