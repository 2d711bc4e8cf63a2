#include "mesh.h"

#include <math.h>

#include "scratch.h"

/* Far less than the finest cell, and far more than round-off. */
#define NUDGE 0x1p-40L

/* Tree axis a runs along lattice axis `axis[a]`, backwards if `flipped[a]`. */
typedef struct {
  int axis[3];
  bool flipped[3];
  int origin[3];
} Frame;

static int extent(const Domain *domain, int axis) {
  return axis < 2 && domain->trees[axis] ? domain->trees[axis] : 1;
}

int tree_count(const Domain *domain) { return extent(domain, 0) * extent(domain, 1); }

/* A product of quarter turns, so that every tree stays right-handed. */
static Frame tree_frame(const Domain *domain, int tree) {
  Frame frame = {{0, 1, 2}, {false}, {tree % extent(domain, 0), tree / extent(domain, 0), 0}};
  const int turns = domain->rotation ? tree + pick(domain->rotation, 0, 4) : 0;
  for (int turn = 0; turn < turns; turn++) {
    const int a = domain->dimension == 2 ? 0 : pick(domain->rotation, 16 * tree + turn + 1, 3);
    const int b = (a + 1) % domain->dimension;
    const Frame old = frame;
    frame.axis[a] = old.axis[b];
    frame.flipped[a] = old.flipped[b];
    frame.axis[b] = old.axis[a];
    frame.flipped[b] = !old.flipped[a];
  }
  return frame;
}

Point lattice_point(const Domain *domain, const octkeep_leaf *leaf, Point reference) {
  const Frame frame = tree_frame(domain, leaf->tree);
  Point point = {{0}};
  for (int a = 0; a < domain->dimension; a++) {
    const Real t = (leaf->x[a] + reference.x[a]) / (1 << leaf->level);
    point.x[frame.axis[a]] = frame.origin[frame.axis[a]] + (frame.flipped[a] ? 1 - t : t);
  }
  return point;
}

Point leaf_centre(const Domain *domain, const octkeep_leaf *leaf) {
  return lattice_point(domain, leaf, (Point){{0.5L, 0.5L, 0.5L}});
}

Point corner_point(int corner) { return (Point){{corner & 1, corner >> 1 & 1, corner >> 2 & 1}}; }

static Point map(Geometry geometry, Real x, Real y, Real z) {
  const Real beyond = x > 0.5L ? x - 0.5L : 0;
  switch (geometry) {
    case SHEARED:
      return (Point){{1.5L * x + y / 4 + z / 8, x / 8 + 0.75L * y + z / 4, x / 4 + 1.25L * z}};
    case DISTORTED:
      return (Point){{x + x * y / 4 + y * z / 8, y + x * y / 8 + x * z / 8, z + x * y * z / 4}};
    case CURVED:
      return (Point){
          {x + x * y * (y - 1) / 4, y + x * x / 8 + z * z / 8, z + x * y * z / 8 + y * y / 8}};
    case MIXED:
      return (Point){{x, y + beyond * beyond * (1 + y) / 4, z}};
    case STRETCHED:
      return (Point){{x + beyond / 2, y, z}};
    case ANNULUS:
      return (Point){{(1 + x) * cosl(0.7L * y), (1 + x) * sinl(0.7L * y), z * (1 + sinl(x) / 4)}};
    case GRADED:
      return (Point){{x, expm1l(3 * y) / expm1l(3), z}};
    case WAVY: {
      const Real bump = sinl(PI * x) * sinl(PI * y) / 10;
      return (Point){{x + bump, y - bump / 2, z}};
    }
    default:
      return (Point){{x, y, z}};
  }
}

static Real scale_of(const Domain *domain) { return domain->scale != 0 ? domain->scale : 1; }

void physical_point(const Domain *domain, Point lattice, double x[3]) {
  const Point image = map(domain->geometry, lattice.x[0], lattice.x[1], lattice.x[2]);
  for (int a = 0; a < 3; a++) {
    x[a] = a < domain->dimension ? (double)(scale_of(domain) * (image.x[a] + domain->shift)) : 0;
  }
}

bool is_lattice(const Domain *domain) {
  return domain->geometry == BOX && scale_of(domain) == 1 && domain->shift == 0;
}

int shape_degree(const Domain *domain) {
  if (domain->geometry == CURVED || domain->geometry == MIXED) return 2;
  return domain->shape_degree ? domain->shape_degree : 1;
}

int32_t leaf_shape(void *user, size_t cell, const octkeep_leaf *leaf, double *points) {
  const Domain *domain = user;
  const bool straight = domain->geometry == MIXED && leaf_centre(domain, leaf).x[0] < 0.5L;
  const int count = straight ? 2 : shape_degree(domain) + 1;
  const Basis *basis = lobatto_basis(count);
  (void)cell;
  for (int i = 0; i < power(count, domain->dimension); i++, points += 3) {
    Point reference;
    for (int a = 0; a < 3; a++) reference.x[a] = basis->nodes[digit(i, count, a)];
    physical_point(domain, lattice_point(domain, leaf, reference), points);
  }
  return count - 1;
}

Real leaf_map(const Domain *domain, const octkeep_leaf *leaf, const double reference[3],
              double x[3]) {
  static double points[3 * MAX_POINTS];
  const Basis *basis = lobatto_basis(leaf_shape((void *)domain, 0, leaf, points) + 1);
  const int dimension = domain->dimension;
  Table lines[3][2]; /* values and slopes */
  for (int a = 0; a < dimension; a++) {
    const Rule at = {1, {reference[a]}, {1}};
    tabulate(basis, &at, 0, 1, &lines[a][0]);
    tabulate_slopes(basis, &at, 0, 1, &lines[a][1]);
  }
  Real sums[4][3] = {{0}, {0}, {0, 0, dimension == 2}, {0}}; /* three tangents and the position */
  for (int i = 0; i < power(basis->count, dimension); i++) {
    for (int k = 0; k < 4; k++) {
      Real factor = k < dimension || k == 3;
      for (int a = 0; a < dimension; a++) factor *= lines[a][a == k].at[digit(i, basis->count, a)];
      for (int c = 0; c < 3; c++) sums[k][c] += factor * ((Real)points[3 * i + c] - points[c]);
    }
  }
  Real determinant = 0;
  for (int c = 0; c < 3; c++) {
    x[c] = (double)(points[c] + sums[3][c]);
    determinant += sums[0][c] * (sums[1][(c + 1) % 3] * sums[2][(c + 2) % 3] -
                                 sums[1][(c + 2) % 3] * sums[2][(c + 1) % 3]);
  }
  return fabsl(determinant);
}

uint64_t leaf_hash(const octkeep_leaf *leaf) {
  return mix(mix(mix(mix(leaf->tree, leaf->level), leaf->x[0]), leaf->x[1]), leaf->x[2]);
}

octkeep_leaf leaf_parent(octkeep_leaf leaf) {
  return (octkeep_leaf){leaf.tree, leaf.level - 1, {leaf.x[0] / 2, leaf.x[1] / 2, leaf.x[2] / 2}};
}

bool leaf_contains(const octkeep_leaf *outer, const octkeep_leaf *inner) {
  const int depth = inner->level - outer->level;
  if (outer->tree != inner->tree || depth < 0) return false;
  for (int a = 0; a < 3; a++) {
    if (inner->x[a] >> depth != outer->x[a]) return false;
  }
  return true;
}

/* Whether `leaf` starts after `finest`, a leaf of the last level, in Morton order. */
static bool starts_after(const octkeep_leaf *leaf, const octkeep_leaf *finest) {
  if (leaf->tree != finest->tree) return leaf->tree > finest->tree;
  for (int level = 1; level <= leaf->level; level++) {
    for (int a = 2; a >= 0; a--) {
      const int mine = leaf->x[a] >> (leaf->level - level);
      const int other = finest->x[a] >> (finest->level - level);
      if (mine != other) return mine > other;
    }
  }
  return false;
}

static int find_cell(const Mesh *mesh, const octkeep_leaf *finest) {
  int low = 0;
  for (int high = mesh->count; high - low > 1;) {
    const int middle = (low + high) / 2;
    *(starts_after(&mesh->leaves[middle], finest) ? &high : &low) = middle;
  }
  return low;
}

/* The cell that lies next to a point on the side of one orthant; cell -1 if that is outside. */
static Place look_towards(const Mesh *mesh, Point point, int orthant) {
  const Domain *domain = mesh->domain;
  Point probe = {{0}};
  for (int a = 0; a < domain->dimension; a++) {
    probe.x[a] = point.x[a] + (orthant >> a & 1 ? NUDGE : -NUDGE);
    const int shift = extent(domain, a) * ((probe.x[a] < 0) - (probe.x[a] > extent(domain, a)));
    if (shift && !domain->periodic) return (Place){.cell = -1};
    probe.x[a] += shift;
    point.x[a] += shift;
  }
  const int tree = (int)(double)probe.x[0] + extent(domain, 0) * (int)(double)probe.x[1];
  const Frame frame = tree_frame(domain, tree);
  octkeep_leaf finest = {tree, OCTKEEP_MAX_LEVEL, {0}};
  Place place = {0};
  for (int a = 0; a < domain->dimension; a++) {
    const int b = frame.axis[a];
    const Real t = probe.x[b] - frame.origin[b];
    finest.x[a] = (int32_t)(double)((frame.flipped[a] ? 1 - t : t) * (1 << OCTKEEP_MAX_LEVEL));
    place.at.x[a] = point.x[b] - frame.origin[b];
    if (frame.flipped[a]) place.at.x[a] = 1 - place.at.x[a];
  }
  place.cell = find_cell(mesh, &finest);
  const octkeep_leaf *leaf = &mesh->leaves[place.cell];
  for (int a = 0; a < 3; a++) place.at.x[a] = place.at.x[a] * (1 << leaf->level) - leaf->x[a];
  return place;
}

Place mesh_locate(const Mesh *mesh, Point lattice) {
  Place best = {.cell = -1};
  for (int orthant = (1 << mesh->domain->dimension) - 1; orthant >= 0; orthant--) {
    const Place place = look_towards(mesh, lattice, orthant);
    if (place.cell < 0) continue;
    if (best.cell < 0 || mesh->leaves[place.cell].level < mesh->leaves[best.cell].level) {
      best = place;
    }
  }
  return best;
}
