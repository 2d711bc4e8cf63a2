#include "space.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "scratch.h"

static int dimension_of(const Space *space) { return space->mesh->domain->dimension; }

static Basis make_basis(const Element *element) {
  const int count = element->degree + 1;
  Basis basis = {.count = count, .legendre = element->element == OCTKEEP_ELEMENT_DGP};
  for (int i = 0; i < count; i++) {
    if (count == 1 || element->nodes == OCTKEEP_NODES_GAUSS) {
      basis.nodes[i] = gauss_rule(count)->points[i];
    } else if (element->nodes == OCTKEEP_NODES_GIVEN) {
      basis.nodes[i] = element->given_nodes[i];
    } else if (element->nodes == OCTKEEP_NODES_EQUIDISTANT) {
      basis.nodes[i] = (Real)i / element->degree;
    } else {
      basis.nodes[i] = lobatto_basis(count)->nodes[i];
    }
  }
  return basis;
}

const int *space_cell(const Space *space, int cell) {
  return space->cell_dofs + (ptrdiff_t)cell * space->slots;
}

Point space_node(const Space *space, int slot) {
  Point node;
  for (int a = 0; a < 3; a++) node.x[a] = space->basis.nodes[digit(slot, space->basis.count, a)];
  return node;
}

/* An open hash table from a rounded position to its DoF. */
typedef struct {
  int64_t key[3];
  int dof_plus_one;
} Entry;

static int *find_entry(Entry *table, size_t size, Point point) {
  int64_t key[3];
  for (int a = 0; a < 3; a++) key[a] = llrintl(point.x[a] * 0x1p36L);
  size_t i = mix(mix(key[0], key[1]), key[2]) % size;
  while (table[i].dof_plus_one && memcmp(table[i].key, key, sizeof key) != 0) i = (i + 1) % size;
  memcpy(table[i].key, key, sizeof key);
  return &table[i].dof_plus_one;
}

static bool has_slot(const Space *space, int slot) {
  int total = 0;
  for (int a = 0; a < 3; a++) total += digit(slot, space->basis.count, a);
  return !space->basis.legendre || total <= space->element.degree;
}

static void number(Space *space) {
  const Mesh *mesh = space->mesh;
  const int total = mesh->count * space->slots;
  space->cell_dofs = NEW(int, total);
  space->points = NEW(Point, total);
  const size_t mark = scratch_mark();
  const size_t size = (size_t)total + total / 2 + 1;
  Entry *table = NEW(Entry, size);
  for (int i = 0; i < total; i++) {
    space->cell_dofs[i] = -1;
    if (!has_slot(space, i % space->slots)) continue;
    const Point point = lattice_point(mesh->domain, &mesh->leaves[i / space->slots],
                                      space_node(space, i % space->slots));
    int own = 0;
    int *entry =
        space->element.element == OCTKEEP_ELEMENT_Q ? find_entry(table, size, point) : &own;
    if (!*entry) {
      space->points[space->count] = point;
      *entry = ++space->count;
    }
    space->cell_dofs[i] = *entry - 1;
  }
  scratch_release(mark);
}

/* The value of each of a cell's functions at a point. */
static const Real *shape_values(const Space *space, Point at) {
  static Real values[MAX_POINTS];
  const int n = space->basis.count;
  values[0] = 1;
  for (int a = 0, filled = 1; a < dimension_of(space); a++, filled *= n) {
    Real line[MAX_LINE];
    basis_values(&space->basis, at.x[a], line);
    for (int i = n * filled - 1; i >= 0; i--) values[i] = values[i % filled] * line[i / filled];
  }
  return values;
}

static int dof_at_place(const Space *space, Place place) {
  int slot = 0;
  for (int a = dimension_of(space) - 1; a >= 0; a--) {
    int i = 0;
    while (i < space->basis.count && fabsl(space->basis.nodes[i] - place.at.x[a]) > 1e-12L) i++;
    if (i == space->basis.count) return -1;
    slot = slot * space->basis.count + i;
  }
  return space_cell(space, place.cell)[slot];
}

int space_dof_at(const Space *space, Point lattice) {
  return dof_at_place(space, mesh_locate(space->mesh, lattice));
}

static Row row_new(int capacity, bool extra) {
  return (Row){true, extra, 0, NEW(int, capacity), NEW(double, capacity), 0};
}

static void row_add(Row *row, int master, Real weight) {
  row->masters[row->count] = master;
  row->weights[row->count++] = (double)weight;
}

static Row make_row(const Space *space, int dof) {
  const Place place = mesh_locate(space->mesh, space->points[dof]);
  Row row = {0};
  if (dof_at_place(space, place) != dof) {
    const Real *values = shape_values(space, place.at);
    row = row_new(power(space->basis.count, dimension_of(space) - 1), false);
    for (int i = 0; i < space->slots; i++) {
      if (fabsl(values[i]) > 1e-14L) row_add(&row, space_cell(space, place.cell)[i], values[i]);
    }
  } else if (space->element.dirichlet && space->points[dof].x[0] == space->element.wall_x) {
    double x[3];
    physical_point(space->mesh->domain, space->points[dof], x);
    row = (Row){.constrained = true, .extra = true, .offset = space->element.dirichlet(x)};
  }
  return row;
}

static int random_free_dof(const Space *space, uint64_t draw, const bool *taken) {
  int dof = pick(space->count, draw, space->count);
  for (int tries = 0; tries < space->count; tries++, dof = (dof + 1) % space->count) {
    if (!space->rows[dof].constrained && !taken[dof]) return dof;
  }
  return -1;
}

/* Each tied DoF is a mean of the one tied before it and of a free one. */
static void add_ties(Space *space) {
  bool *taken = NEW(bool, space->count);
  const int anchor = random_free_dof(space, 0, taken);
  if (anchor < 0) return;
  taken[anchor] = true;
  for (int tie = 0, previous = anchor; tie < space->element.ties; tie++) {
    const int partner = random_free_dof(space, 2 * tie + 1, taken);
    if (partner < 0) return;
    taken[partner] = true;
    const int dof = random_free_dof(space, 2 * tie + 2, taken);
    if (dof < 0) return;
    space->rows[dof] = row_new(2, true);
    row_add(&space->rows[dof], previous, 0.75L);
    row_add(&space->rows[dof], partner, 0.25L);
    previous = dof;
  }
}

static void tie_inside(Space *space) {
  const int n = space->basis.count;
  const int first = (space->slots - 1) / (n - 1); /* node (1, 1, 1) */
  for (int cell = 0; cell < space->mesh->count; cell++) {
    const int *dofs = space_cell(space, cell);
    space->rows[dofs[first]] = row_new(2, true);
    row_add(&space->rows[dofs[first]], dofs[first + 1], 0.75L);
    row_add(&space->rows[dofs[first]], dofs[first + n], 0.25L);
  }
}

static void add_fan(Space *space) {
  int *dofs = NEW(int, space->count);
  for (int dof = 0, count = 0; dof < space->count; dof++) {
    if (!space->rows[dof].constrained) dofs[count++] = dof;
  }
  const int fan = space->element.fan;
  for (int i = 0; i < fan; i++) {
    Row *row = &space->rows[dofs[3 + i]];
    *row = row_new(3, true);
    for (int j = 0; j < 3; j++) row_add(row, dofs[j], j == i % 3 ? 0.5L : 0.25L);
  }
  Row *mean = &space->rows[dofs[3 + fan]];
  const int count = fan / 5;
  *mean = row_new(count, true);
  for (int j = 0; j < count; j++) row_add(mean, dofs[4 + fan + j], 1.0L / count);
}

/* The DoF that no cell lists any more is fixed at 0. */
static void glue(Space *space) {
  const int kept = space_dof_at(space, space->element.glued[0]);
  const int lost = space_dof_at(space, space->element.glued[1]);
  for (int i = 0; i < space->mesh->count * space->slots; i++) {
    if (space->cell_dofs[i] != lost) continue;
    space->cell_dofs[i] = kept;
    if (space->element.glued_once) return;
  }
  space->rows[lost] = (Row){.constrained = true, .extra = true};
}

static void sort_rows(Space *space) {
  bool *placed = NEW(bool, space->count);
  for (int before = -1; before != space->constrained_count;) {
    before = space->constrained_count;
    for (int dof = 0; dof < space->count; dof++) {
      const Row *row = &space->rows[dof];
      bool ready = row->constrained && !placed[dof];
      for (int j = 0; ready && j < row->count; j++) {
        ready = placed[row->masters[j]] || !space->rows[row->masters[j]].constrained;
      }
      if (!ready) continue;
      placed[dof] = true;
      space->order[space->constrained_count++] = dof;
    }
  }
}

static void resolve_rows(const Space *space) {
  for (int k = 0; k < space->constrained_count; k++) {
    Row *row = &space->rows[space->order[k]];
    const int count = row->count;
    row->count = 0;
    for (int j = 0; j < count; j++) {
      const Row *master = &space->rows[row->masters[j]];
      if (master->constrained && master->count == 0) {
        row->offset += row->weights[j] * master->offset;
      } else {
        row_add(row, row->masters[j], row->weights[j]);
      }
    }
  }
}

const Space *space_new(const Mesh *mesh, Element element) {
  Space *space = NEW(Space, 1);
  space->mesh = mesh;
  space->element = element;
  space->basis = make_basis(&element);
  space->slots = power(element.degree + 1, mesh->domain->dimension);
  number(space);
  space->rows = NEW(Row, space->count);
  space->order = NEW(int, space->count);
  if (element.element != OCTKEEP_ELEMENT_Q) return space;
  for (int dof = 0; dof < space->count; dof++) space->rows[dof] = make_row(space, dof);
  if (element.ties) add_ties(space);
  if (element.tied_inside) tie_inside(space);
  if (element.fan) add_fan(space);
  if (element.glued) glue(space);
  sort_rows(space);
  if (element.resolved) resolve_rows(space);
  return space;
}

Real row_value(const Row *row, const double *values) {
  Real sum = row->offset;
  for (int j = 0; j < row->count; j++) sum += (Real)row->weights[j] * values[row->masters[j]];
  return sum;
}

Solution solution_new(const Space *space) { return (Solution){space, NEW(double, space->count)}; }

void solution_constrain(Solution solution) {
  for (int k = 0; k < solution.space->constrained_count; k++) {
    const int dof = solution.space->order[k];
    solution.values[dof] = (double)row_value(&solution.space->rows[dof], solution.values);
  }
}

Real solution_at(Solution solution, Point lattice) {
  const Place place = mesh_locate(solution.space->mesh, lattice);
  const Real *values = shape_values(solution.space, place.at);
  const int *dofs = space_cell(solution.space, place.cell);
  Real sum = 0;
  for (int i = 0; i < solution.space->slots; i++) {
    if (dofs[i] >= 0) sum += values[i] * solution.values[dofs[i]];
  }
  return sum;
}
