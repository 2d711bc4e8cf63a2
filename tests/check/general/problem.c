#include "problem.h"

Simplices even_mesh(int dimension, Bend bend) {
  return simplices_new(dimension, 16 >> dimension, bend);
}

Simplices fine_on_the_left(int dimension, Bend bend) {
  Simplices mesh = even_mesh(dimension, bend);
  simplices_bisect(&mesh, 0, 0.5, 7, 1);
  return mesh;
}

Simplices fine_on_the_right(int dimension, Bend bend) {
  Simplices mesh = even_mesh(dimension, bend);
  simplices_bisect(&mesh, 0.5, 1.1, 7, 2);
  return mesh;
}

static bool is_bubble(const Piecewise *u, int dof) {
  return u->elements.family == HIERARCHICAL && !u->is_corner[dof];
}

int patchy(const double centre[3]) { return 1 + (ragged(centre) > 2); }

Piecewise piecewise_of(Simplices mesh, Elements elements, Formula formula) {
  const Piecewise u = piecewise_new(mesh, elements);
  const int n = u.elements.components;
  for (int i = 0; i < u.count * n; i++) {
    const double value = formula ? formula(u.points[i / n]) : 1 + 2 * uniform(0, i);
    u.values[i] = formula && is_bubble(&u, i / n) ? 0 : (1 + i % n) * value;
  }
  piecewise_constrain(&u);
  return u;
}

/* The old values at the nodes. For a basis that is not nodal, that is a poor transfer. */
static void inject_nodes(const Piecewise *old, const Piecewise *new) {
  const int n = new->elements.components;
  for (int dof = 0; dof < new->count; dof++) {
    const double *x = new->points[dof];
    double reference[3];
    int cell = 0;
    while (cell < old->mesh.count &&
           (old->degrees[cell] == INACTIVE ||
            !simplex_locate(old->mesh.dimension, &old->mesh.cells[cell], x, reference)))
      cell++;
    for (int c = 0; c < n && !is_bubble(new, dof); c++)
      new->values[dof * n + c] = cell < old->mesh.count ? piecewise_at(old, cell, c, x) : FRESH;
  }
  piecewise_constrain(new);
}

static int32_t map_cell(void *user, size_t cell, const octkeep_points *points, double *jacobians,
                        double *positions) {
  const Side *side = user;
  for (size_t q = 0; q < points->count; q++)
    jacobians[q] = simplex_map(side->mesh, side->cells[cell], points->points + 3 * q,
                               positions ? positions + 3 * q : NULL);
  return 1;
}

static void start_side(const Simplices *mesh, Side *side) {
  *side = (Side){
      .mesh = mesh, NEW(int, mesh->count), NEW(int32_t, mesh->count), NEW(double, mesh->count)};
  side->described =
      (octkeep_cells){sizeof(octkeep_cells), 0, side->kinds, side->jacobians, map_cell, side, NULL};
}

static int32_t local_cell(Side *side, const Piecewise *u, int cell) {
  size_t local = 0;
  while (local < side->described.count && side->cells[local] != cell) local++;
  side->described.count += local == side->described.count;
  side->cells[local] = cell;
  side->kinds[local] = u->degrees[cell] + 1;
  side->jacobians[local] =
      u->mesh.bend == BENT ? 0 : simplex_map(&u->mesh, cell, (double[3]){0}, NULL);
  return (int32_t)local;
}

static octkeep_placement placement_of(int dimension, const Simplex *part, const Simplex *whole) {
  octkeep_placement placement = {0};
  simplex_locate(dimension, whole, part->corners[0], placement.origin);
  for (int k = 0; k < 3 && k < dimension; k++) {
    simplex_locate(dimension, whole, part->corners[k + 1], placement.axes[k]);
    for (int a = 0; a < dimension; a++) placement.axes[k][a] -= placement.origin[a];
  }
  return placement;
}

/* Counted from the last rank, so that the culprit has cells of every sort. */
static bool is_mine(int index) {
  return (world_rank() + 1 + index + index / 5) % world_size() == 0;
}

static void describe_overlaps(Problem *p) {
  const int dimension = p->new.mesh.dimension;
  int count = 0;
  const octkeep_overlap *all = simplices_overlap(&p->old.mesh, &p->new.mesh, &count);
  p->adaptation.overlaps = p->overlaps = NEW(octkeep_overlap, count + 1);
  p->adaptation.placements = p->placements = NEW(octkeep_placement, count);
  start_side(&p->old.mesh, &p->before);
  start_side(&p->new.mesh, &p->after);
  for (const octkeep_overlap *at = all; at < all + count; at++) {
    if (!is_mine(at->new_cell)) continue;
    const Simplex *cells[2] = {&p->old.mesh.cells[at->old_cell], &p->new.mesh.cells[at->new_cell]};
    const bool split = at->relation == OCTKEEP_OVERLAP_SPLIT;
    const bool changed = at->relation == OCTKEEP_OVERLAP_KEPT &&
                         p->old.degrees[at->old_cell] != p->new.degrees[at->new_cell];
    p->placements[p->adaptation.placement_count] =
        placement_of(dimension, cells[split], cells[!split]);
    p->overlaps[p->adaptation.overlap_count++] = (octkeep_overlap){
        local_cell(&p->after, &p->new, at->new_cell), local_cell(&p->before, &p->old, at->old_cell),
        changed ? OCTKEEP_OVERLAP_CHANGED : at->relation, (int32_t)p->adaptation.placement_count++};
  }
}

static int32_t evaluate(void *user, int32_t kind, const double point[3], double *values) {
  const Piecewise *u = user;
  return simplex_basis(u->mesh.dimension, u->elements.family, kind - 1, point, values);
}

/* Each rule is exact for the mass matrix of the highest degree. */
static void describe_kinds(Problem *p) {
  const int dimension = p->new.mesh.dimension;
  const int degree = highest_degree(&p->old, &p->new);
  const int32_t bases[] = {OCTKEEP_BASIS_NODAL, OCTKEEP_BASIS_POSITIVE, OCTKEEP_BASIS_MODAL};
  p->adaptation.kind_count = degree + 2;
  for (int kind = 0; kind < degree + 2; kind++) {
    p->kinds[kind] =
        simplex_rule(dimension, degree + kind + (p->new.mesh.bend == BENT ? 2 * dimension : 0));
    p->of_kind[kind] =
        (octkeep_element){simplex_nodes(dimension, kind - 1, NULL), bases[p->new.elements.family]};
  }
  p->elements = (octkeep_elements){sizeof p->elements,         p->of_kind, evaluate, &p->new,
                                   p->new.elements.components, 0};
}

static void describe_constraints(Problem *p, const int32_t *locals) {
  const int n = p->new.elements.components;
  const size_t most = p->space.owned_count * n;
  int32_t *dofs = NEW(int32_t, most);
  int64_t *starts = NEW(int64_t, most + 1);
  double *weights = NEW(double, 2 * most);
  p->masters = NEW(int32_t, 2 * most);
  size_t count = 0;
  for (size_t i = 0; i < most; i++) {
    const Tie *tie = &p->new.ties[p->ids[i / n] * n + i % n];
    if (tie->count < 0) continue;
    for (int j = 0; j < tie->count; j++) {
      p->masters[starts[count] + j] = locals[tie->masters[j] / n] * n + tie->masters[j] % n;
      weights[starts[count] + j] = tie->weights[j];
    }
    starts[count + 1] = starts[count] + tie->count;
    dofs[count++] = (int32_t)i;
  }
  p->constraints =
      (octkeep_constraints){sizeof p->constraints, count, dofs, starts, p->masters, weights, NULL};
  p->space.constraints = &p->constraints;
}

/* A rank has all DoFs of a continuous space, and those of its cells otherwise. */
static void describe_space(Problem *p) {
  const Piecewise *u = &p->new;
  const bool continuous = !u->elements.discontinuous;
  octkeep_space *space = &p->space;
  *space = (octkeep_space){
      .size = sizeof *space,
      .element = continuous ? OCTKEEP_ELEMENT_CONTINUOUS : OCTKEEP_ELEMENT_DISCONTINUOUS,
      .elements = &p->elements};
  space->global_ids = p->ids = NEW(int64_t, u->count);
  space->cell_dofs = p->cell_dofs = NEW(int32_t, u->starts[u->mesh.count]);
  int32_t *locals = NEW(int32_t, u->count);
  for (int owned = 1; continuous && owned >= 0; owned--) {
    space->owned_count = space->dof_count;
    for (int dof = 0; dof < u->count; dof++)
      if (is_mine(dof) == owned) p->ids[locals[dof] = (int32_t)space->dof_count++] = dof;
  }
  for (size_t k = 0, at = 0; k < p->after.described.count; k++) {
    const int cell = p->after.cells[k];
    for (int i = u->starts[cell]; i < u->starts[cell + 1]; i++) {
      const int dof = u->cell_dofs[i];
      if (!continuous) p->ids[locals[dof] = (int32_t)space->dof_count++] = dof;
      p->cell_dofs[at++] = locals[dof];
    }
  }
  if (continuous) describe_constraints(p, locals);
}

static void describe_field(Problem *p, int c) {
  static const char *const names[MAX_COMPONENTS] = {"u", "v", "w"};
  const Piecewise *old = &p->old;
  const int n = old->elements.components;
  double *next = p->old_values[c] = NEW(double, old->starts[old->mesh.count]);
  for (size_t k = 0; k < p->before.described.count; k++)
    for (int i = old->starts[p->before.cells[k]]; i < old->starts[p->before.cells[k] + 1]; i++)
      *next++ = old->values[old->cell_dofs[i] * n + c];
  double *values = p->values[c] = NEW(double, p->space.dof_count);
  for (size_t i = 0; i < p->space.dof_count; i++) values[i] = p->injected.values[p->ids[i] * n + c];
  p->fields[c] = (octkeep_field){.size = sizeof(octkeep_field),
                                 .name = names[c],
                                 .space = &p->space,
                                 .values = values,
                                 .rtol = TIGHT,
                                 .old_values = p->old_values[c]};
}

static void destroy_context(void *problem) { api->destroy(((Problem *)problem)->context); }

Problem *problem_new(Piecewise old, Simplices mesh, Elements elements,
                     const octkeep_options *options) {
  Problem *p = NEW(Problem, 1);
  p->old = old;
  p->injected = piecewise_new(mesh, elements);
  inject_nodes(&p->old, &p->injected);
  p->new = piecewise_copy(&p->injected);
  p->adaptation = (octkeep_adaptation){.size = sizeof p->adaptation,
                                       .dimension = mesh.dimension,
                                       .kinds = p->kinds,
                                       .old_cells = &p->before.described,
                                       .new_cells = &p->after.described};
  describe_overlaps(p);
  describe_kinds(p);
  describe_space(p);
  p->dof_count = p->space.dof_count;
  p->field_count = p->new.elements.components;
  for (int c = 0; c < p->new.elements.components; c++) describe_field(p, c);
  octkeep_options own = options ? *options : (octkeep_options){0};
  own.size = sizeof own;
  own.communicator = MPI_Comm_c2f(MPI_COMM_WORLD);
  require(api->create(&own, &p->context) == OCTKEEP_OK, "no context");
  scratch_defer(destroy_context, p);
  return p;
}

/* Every rank that has a DoF must have the same value. */
static void gather(Problem *p) {
  const int n = p->new.elements.components;
  const int count = p->new.count *n;
  double *extremes = NEW(double, 2 * count);
  for (int i = 0; i < 2 * count; i++) extremes[i] = -INFINITY;
  for (size_t i = 0; i < p->dof_count * n; i++) {
    const int64_t unknown = p->ids[i / n] * n + (int64_t)(i % n);
    extremes[count + unknown] = -(extremes[unknown] = p->values[i % n][i / n]);
  }
  MPI_Allreduce(MPI_IN_PLACE, extremes, 2 * count, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  bool ghosts_equal_their_owners = true;
  for (int i = 0; i < count; i++) ghosts_equal_their_owners &= extremes[i] == -extremes[count + i];
  EXPECT(ghosts_equal_their_owners);
  p->new.values = extremes;
  const Piecewise constrained = piecewise_copy(&p->new);
  piecewise_constrain(&constrained);
  EXPECT_BELOW("violation of a constraint", piecewise_difference(&p->new, &constrained), 1e-14);
}

static uint64_t hash_values(const Problem *p) {
  uint64_t hash = 0;
  for (int c = 0; c < p->new.elements.components; c++) {
    for (size_t i = 0; i < p->dof_count; i++) {
      uint64_t bits = 0;
      memcpy(&bits, &p->values[c][i], sizeof bits);
      hash = mix(hash, bits);
    }
  }
  return hash;
}

octkeep_status problem_attempt(Problem *p) {
  const uint64_t untouched = hash_values(p);
  const octkeep_status status = api->correct(p->context, &p->adaptation, p->fields, p->field_count);
  if (status == OCTKEEP_OK && p->adaptation.new_cells) {
    gather(p);
  } else {
    EXPECT(hash_values(p) == untouched);
  }
  return status;
}

void problem_solve(Problem *p) {
  const octkeep_status status = problem_attempt(p);
  require(status == OCTKEEP_OK, api->message(p->context));
}

octkeep_report problem_report(const Problem *p, int field) {
  octkeep_report report = {.size = sizeof report};
  EXPECT(api->report(p->context, field, &report) == OCTKEEP_OK);
  return report;
}

void expect_masses_kept(const Problem *p) {
  for (int c = 0; c < p->new.elements.components; c++) {
    const Real before = piecewise_mass(&p->old, c, NULL);
    const octkeep_report report = problem_report(p, c);
    const Real size = fmaxl(fabsl(before), 1);
    EXPECT_BELOW("drift", fabsl(piecewise_mass(&p->new, c, NULL) - before) / size, ROUND_OFF);
    EXPECT_BELOW(
        "error of the report",
        fmaxl(fabsl(report.mass_before - before), fabsl(report.mass_after - before)) / size,
        ROUND_OFF);
  }
}
