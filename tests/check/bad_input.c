/* Each argument of `begin` and `finish`, spoiled in turn on one rank. Every rank must get the same
 * error, the host's arrays must stay as they were, and the call must then succeed unspoiled. */
#define SUITE "bad_input"
#include "host/judge.h"

enum { IN_BEGIN = 1, IN_FINISH = 2, IN_BOTH = 3, PARALLEL = 4 /* needs two ranks */ };

typedef struct {
  const char *name;
  void (*spoil)(Call *call);
  int when;
  octkeep_status status;
  const char *words; /* that the message must have */
} Fault;

#define SPACE (call->views[0]->described)
#define VIEW (call->views[0])
#define FIELD (call->fields[0])
#define LAST_LEAF (call->leaves[call->mesh.leaf_count - 1])

/* One line a fault: its name, the calls it is tried in, the status, the words, and the damage. */
#define DEFINE(name, when, status, words, damage) \
  static void name(Call *call) { damage; }
#define LIST(name, when, status, words, damage) {#name, name, when, OCTKEEP_ERROR_##status, words},

static int32_t failing_shape(void *user, size_t cell, const octkeep_leaf *leaf, double *points) {
  return cell == 1 ? 0 : leaf_shape(user, cell, leaf, points);
}

static int32_t too_high_shape(void *user, size_t cell, const octkeep_leaf *leaf, double *points) {
  return leaf_shape(user, cell, leaf, points) + 1;
}

static int32_t nan_shape(void *user, size_t cell, const octkeep_leaf *leaf, double *points) {
  const int32_t degree = leaf_shape(user, cell, leaf, points);
  if (cell == 1) points[4] = NAN;
  return degree;
}

/* Swaps the ends of one edge, which turns a part of the cell inside out. */
static int32_t tangled_shape(void *user, size_t cell, const octkeep_leaf *leaf, double *points) {
  const int32_t degree = leaf_shape(user, cell, leaf, points);
  for (int a = 0; cell == 1 && a < 3; a++) {
    const double first = points[a];
    points[a] = points[3 + a];
    points[3 + a] = first;
  }
  return degree;
}

static int32_t flat_shape(void *user, size_t cell, const octkeep_leaf *leaf, double *points) {
  const int32_t degree = leaf_shape(user, cell, leaf, points);
  for (int i = 0; cell == 1 && i < 1 << ((const Domain *)user)->dimension; i++) points[3 * i] = 0;
  return degree;
}

static void use_shape(Call *call, octkeep_shape_function shape) {
  call->mesh.shape = shape;
  call->mesh.shape_user = (void *)call->whole->domain;
}

static void swap_leaves(Call *call) {
  const octkeep_leaf first = call->leaves[0];
  call->leaves[0] = call->leaves[1];
  call->leaves[1] = first;
}

static void give_nodes(Call *call, double first, double second, double third) {
  double *nodes = NEW(double, 3);
  memcpy(nodes, (double[]){first, second, third}, 3 * sizeof *nodes);
  SPACE.nodes = OCTKEEP_NODES_GIVEN;
  SPACE.given_nodes = nodes;
}

/* The first two rows become each other's masters, or the first its own. */
static void make_cycle(Call *call, int length) {
  for (int k = 0; k < length; k++) {
    VIEW->masters[VIEW->starts[k]] = VIEW->row_dofs[(k + 1) % length];
  }
}

static void give_nan_offset(Call *call) {
  VIEW->offsets[0] = NAN;
  VIEW->constraints.offsets = VIEW->offsets;
}

static double not_a_number(const double x[3]) { return x[0] * NAN; }

// clang-format off
#define VALUE_FAULTS(X)                                                                          \
  X(nan_value, IN_BEGIN, ARGUMENT, "phi NaN rank", FIELD.values[VIEW->cell_dofs[3]] = NAN)       \
  X(infinite_value, IN_BEGIN, ARGUMENT, "phi inf", FIELD.values[VIEW->cell_dofs[3]] = -INFINITY) \
  X(no_values, IN_BOTH, ARGUMENT, "phi values", FIELD.values = NULL)                             \
  X(no_space, IN_BOTH, ARGUMENT, "space", FIELD.space = NULL)                                \
  X(uneven_fields, IN_BOTH, ARGUMENT, "size", call->fields[1].size -= 8)                         \
  X(negative_stride, IN_BOTH, ARGUMENT, "phi stride", FIELD.stride = SIZE_MAX)                   \
  X(no_fields, IN_BEGIN, ARGUMENT, "field", call->field_count = 0)                               \
  X(reserved_in_weight, IN_BEGIN, ARGUMENT, "phi reserved",                                      \
    FIELD.weight = function_of(smooth, 1); FIELD.weight.reserved = 1)                            \
  X(unknown_fate, IN_BOTH, SETTING, "phi displaced_mass", FIELD.displaced_mass = 3) \
  X(reserved_in_field, IN_BEGIN, ARGUMENT, "phi reserved", FIELD.reserved_2 = 1) \
  X(unsized_field, IN_BOTH, ARGUMENT, "size", FIELD.size = 0)                                    \
  X(fewer_fields, IN_BEGIN | PARALLEL, ARGUMENT, "field", call->field_count = 1)                 \
  X(lost_field, IN_FINISH, ARGUMENT, "field", call->field_count = 1)                             \
  X(unknown_weight_field, IN_BEGIN, ARGUMENT, "rho", FIELD.weight_field = "rho")                 \
  X(missing_invariants, IN_BEGIN, ARGUMENT, "invariants", FIELD.invariant_count = 1)

#define SETTING_FAULTS(X)                                                                        \
  X(unknown_scheme, IN_BOTH, SETTING, "phi scheme", FIELD.scheme = 17)                           \
  X(negative_rtol, IN_BOTH, SETTING, "phi rtol", FIELD.rtol = -1e-6)                             \
  X(nan_rtol, IN_BOTH, SETTING, "phi rtol", FIELD.rtol = NAN)                                    \
  X(rtol_of_two, IN_BOTH, SETTING, "phi rtol", FIELD.rtol = 2)                                   \
  X(negative_iterations, IN_BOTH, SETTING, "phi max_iterations", FIELD.max_iterations = -1)      \
  X(one_layer, IN_BOTH, SETTING, "phi layers", FIELD.layers = 1)                                 \
  X(unknown_bounds, IN_BOTH, SETTING, "phi bounds", FIELD.bounds = 9)                            \
  X(crossed_bounds, IN_BOTH, SETTING, "phi bound", FIELD.bounds = 3; FIELD.lower = 1)            \
  X(nan_bound, IN_BOTH, SETTING, "phi bound", FIELD.bounds = 3; FIELD.upper = NAN)               \
  X(unknown_moments, IN_BEGIN, SETTING, "phi moments", FIELD.moments = 5)                        \
  X(few_points, IN_BEGIN, SETTING, "phi quadrature", FIELD.quadrature_points = 2)                \
  X(few_fine_points, IN_BEGIN, SETTING, "phi quadrature", FIELD.fine_quadrature_points = 2)      \
  X(other_scheme, IN_BOTH | PARALLEL, ARGUMENT, "rank", FIELD.scheme = OCTKEEP_SCHEME_LOCAL)     \
  X(other_rtol, IN_BOTH | PARALLEL, ARGUMENT, "rank", FIELD.rtol = 1e-3)

#define MESH_FAULTS(X)                                                                           \
  X(unsized_mesh, IN_BOTH, ARGUMENT, "size", call->mesh.size = 0)                                \
  X(four_dimensions, IN_BOTH, ARGUMENT, "dimension", call->mesh.dimension = 4)                   \
  X(no_leaves, IN_BOTH, ARGUMENT, "leaves", call->mesh.leaves = NULL)                            \
  X(negative_level, IN_BOTH, ARGUMENT, "leaf|leaves", LAST_LEAF.level = -1)                      \
  X(negative_tree, IN_BOTH, ARGUMENT, "leaf|leaves", LAST_LEAF.tree = -1)                        \
  X(unknown_tree, IN_BOTH, ARGUMENT, "tree", LAST_LEAF.tree = 7)                                 \
  X(leaf_outside, IN_BOTH, ARGUMENT, "leaf|leaves", LAST_LEAF.x[1] = 1 << LAST_LEAF.level)       \
  X(leaf_below_zero, IN_BOTH, ARGUMENT, "leaf|leaves", LAST_LEAF.x[0] = -1)                      \
  X(repeated_leaf, IN_BOTH, ARGUMENT, "leaf|leaves", call->leaves[1] = call->leaves[0])          \
  X(overlapping_leaf, IN_BOTH, ARGUMENT, "leaf|leaves", LAST_LEAF = leaf_parent(LAST_LEAF))      \
  X(unordered_leaves, IN_BOTH, ARGUMENT, "leaf|leaves", swap_leaves(call))                       \
  X(gap_at_the_end, IN_BOTH, ARGUMENT, "leaf|leaves", call->mesh.leaf_count--)                   \
  X(gap_at_the_start, IN_BOTH, ARGUMENT, "leaf|leaves",                                          \
    call->mesh.leaves++; call->mesh.leaf_count--)                                                \
  X(too_few_corners, IN_BOTH, ARGUMENT, "tree", call->mesh.tree_count = 1)                       \
  X(nan_corner, IN_BOTH, ARGUMENT, "corner|shape|cell",                                          \
    call->tree_corners[3 << call->mesh.dimension] = NAN)                                         \
  X(shape_fails, IN_BOTH, ARGUMENT, "shape", use_shape(call, failing_shape))                     \
  X(shape_too_high, IN_BOTH, ARGUMENT, "shape degree", use_shape(call, too_high_shape))          \
  X(shape_is_nan, IN_BOTH, ARGUMENT, "cell", use_shape(call, nan_shape))                         \
  X(inverted_cell, IN_BOTH, ARGUMENT, "cell invert|Jacobian", use_shape(call, tangled_shape))    \
  X(flat_cell, IN_BOTH, ARGUMENT, "cell", use_shape(call, flat_shape))

#define SPACE_FAULTS(X)                                                                          \
  X(unsized_space, IN_BOTH, ARGUMENT, "size", SPACE.size = 0)                                    \
  X(unknown_element, IN_BOTH, ARGUMENT, "element", SPACE.element = 9)                            \
  X(reserved_in_space, IN_BOTH, ARGUMENT, "reserved", SPACE.reserved = 1)                        \
  X(lnodes_without_forest, IN_BOTH, ARGUMENT, "lnodes forest", SPACE.lnodes = VIEW->dofs)        \
  X(degree_zero, IN_BOTH, ARGUMENT, "degree", SPACE.degree = 0)                                  \
  X(changed_degree, IN_FINISH, ARGUMENT, "degree|element", SPACE.degree = 1)                     \
  X(unknown_nodes, IN_BOTH, ARGUMENT, "nodes", SPACE.nodes = 9)                                  \
  X(gauss_nodes, IN_BOTH, ARGUMENT, "nodes", SPACE.nodes = OCTKEEP_NODES_GAUSS)                  \
  X(no_given_nodes, IN_BOTH, ARGUMENT, "nodes", SPACE.nodes = OCTKEEP_NODES_GIVEN)               \
  X(repeated_node, IN_BOTH, ARGUMENT, "nodes", give_nodes(call, 0, 1, 1))                        \
  X(open_nodes, IN_BOTH, ARGUMENT, "nodes", give_nodes(call, 0.1, 0.5, 0.9))                     \
  X(nan_node, IN_BOTH, ARGUMENT, "nodes", give_nodes(call, 0, NAN, 1))                           \
  X(no_cell_dofs, IN_BOTH, ARGUMENT, "cell_dofs", SPACE.cell_dofs = NULL)                        \
  X(dof_too_high, IN_BOTH, ARGUMENT, "DoF rank", VIEW->cell_dofs[5] = VIEW->count)               \
  X(negative_dof, IN_BOTH, ARGUMENT, "DoF rank", VIEW->cell_dofs[5] = -1)                        \
  X(owns_too_many, IN_FINISH, ARGUMENT, "owned", SPACE.owned_count = SPACE.dof_count + 1)        \
  X(no_global_ids, IN_FINISH | PARALLEL, ARGUMENT, "global_ids", SPACE.global_ids = NULL)        \
  X(negative_id, IN_FINISH | PARALLEL, ARGUMENT, "global", VIEW->global_ids[0] = -5)             \
  X(two_owners, IN_FINISH | PARALLEL, ARGUMENT, "own", SPACE.owned_count = SPACE.dof_count)      \
  X(no_owner, IN_FINISH, ARGUMENT, "own", SPACE.owned_count--)                                   \
  X(unknown_ghost, IN_FINISH | PARALLEL, ARGUMENT, "own",                                        \
    VIEW->global_ids[VIEW->count - 1] = INT64_MAX)                                               \
  X(repeated_id, IN_FINISH | PARALLEL, ARGUMENT, "global|own",                                   \
    VIEW->global_ids[1] = VIEW->global_ids[0])

#define CONSTRAINT_FAULTS(X)                                                                     \
  X(unsized_constraints, IN_FINISH, ARGUMENT, "size", VIEW->constraints.size = 0)                \
  X(no_rows, IN_FINISH, ARGUMENT, "constraint", VIEW->constraints.dofs = NULL)                   \
  X(no_starts, IN_FINISH, ARGUMENT, "constraint", VIEW->constraints.starts = NULL)               \
  X(no_masters, IN_FINISH, ARGUMENT, "constraint", VIEW->constraints.masters = NULL)             \
  X(no_weights, IN_FINISH, ARGUMENT, "constraint", VIEW->constraints.weights = NULL)             \
  X(row_too_high, IN_FINISH, ARGUMENT, "constrain", VIEW->row_dofs[0] = VIEW->count)             \
  X(negative_row, IN_FINISH, ARGUMENT, "constrain", VIEW->row_dofs[0] = -1)                      \
  X(repeated_row, IN_FINISH, ARGUMENT, "constrain", VIEW->row_dofs[1] = VIEW->row_dofs[0])       \
  X(falling_starts, IN_FINISH, ARGUMENT, "starts", VIEW->starts[1] = VIEW->starts[2] + 1)        \
  X(negative_start, IN_FINISH, ARGUMENT, "starts", VIEW->starts[0] = -1)                         \
  X(master_too_high, IN_FINISH, ARGUMENT, "master", VIEW->masters[0] = VIEW->count)              \
  X(negative_master, IN_FINISH, ARGUMENT, "master", VIEW->masters[0] = -1)                       \
  X(nan_coefficient, IN_FINISH, ARGUMENT, "constrain", VIEW->weights[0] = NAN)                   \
  X(nan_offset, IN_FINISH, ARGUMENT, "constrain", give_nan_offset(call))                         \
  X(own_master, IN_FINISH, ARGUMENT, "cycl|itself", make_cycle(call, 1))                         \
  X(cycle_of_two, IN_FINISH, ARGUMENT, "cycl", make_cycle(call, 2))

#define LIMIT_FAULTS(X)                                                                          \
  X(high_degree, IN_BEGIN, UNSUPPORTED, "degree 15", SPACE.degree = OCTKEEP_MAX_DEGREE + 1)      \
  X(high_shape, IN_BOTH, UNSUPPORTED, "degree 15",                                               \
    use_shape(call, leaf_shape); call->mesh.shape_degree = OCTKEEP_MAX_DEGREE + 1)               \
  X(high_weight, IN_BEGIN, UNSUPPORTED, "degree 15",                                             \
    FIELD.weight = function_of(not_a_number, OCTKEEP_MAX_DEGREE + 1))                            \
  X(deep_leaf, IN_BOTH, UNSUPPORTED, "level 30", LAST_LEAF.level = OCTKEEP_MAX_LEVEL + 1)        \
  X(many_fields, IN_BEGIN, UNSUPPORTED, "fields 16384", call->field_count = OCTKEEP_MAX_FIELDS + 1) \
  X(many_points, IN_BEGIN, UNSUPPORTED, "quadrature 48",                                         \
    FIELD.quadrature_points = OCTKEEP_MAX_QUADRATURE_POINTS + 1)                                 \
  X(many_invariants, IN_BEGIN, UNSUPPORTED, "invariant 16",                                     \
    FIELD.invariant_count = OCTKEEP_MAX_INVARIANTS + 1;                                          \
    FIELD.invariants = NEW(octkeep_function, FIELD.invariant_count))                             \
  X(many_leaves, IN_BOTH, UNSUPPORTED, "leaves",                                                 \
    call->mesh.leaf_count = OCTKEEP_MAX_LOCAL_SIZE + 1)                                          \
  X(many_dofs, IN_BOTH, UNSUPPORTED, "DoFs", SPACE.dof_count = OCTKEEP_MAX_LOCAL_SIZE + 1)

#define FOREST_FAULTS(X)                                                                         \
  X(other_dimension, IN_BOTH, INCOMPATIBLE, "p4est|p8est",                                       \
    call->mesh.dimension = 5 - call->mesh.dimension)                                             \
  X(forest_and_leaves, IN_BOTH, ARGUMENT, "forest leaves", call->mesh.leaves = call->leaves)     \
  X(discontinuous_lnodes, IN_BOTH, UNSUPPORTED, "lnodes", SPACE.element = OCTKEEP_ELEMENT_DGQ)   \
  X(other_range, IN_BOTH, INCOMPATIBLE, "p4est|p8est", call->mesh.forest_build.max_level++)      \
  X(other_quadrant, IN_BOTH, INCOMPATIBLE, "p4est|p8est", call->mesh.forest_build.quadrant_size++) \
  X(degree_unlike_lnodes, IN_BOTH, ARGUMENT, "degree|element", SPACE.degree = 1)
// clang-format on

VALUE_FAULTS(DEFINE)
SETTING_FAULTS(DEFINE)
MESH_FAULTS(DEFINE)
SPACE_FAULTS(DEFINE)
CONSTRAINT_FAULTS(DEFINE)
LIMIT_FAULTS(DEFINE)
FOREST_FAULTS(DEFINE)

/* Leaves hanging nodes all along the mesh, so that every rank has some. */
static void merge_the_lower_half(Host *host) {
  coarsen(host, (Marks){.region = {{0, 0}, {2, 0.5}}});
  partition(host, EVEN);
}

static void try_spoiled(Host *host, Call *call, const Fault *fault, bool beginning) {
  void (*describe)(Host *) = beginning ? describe_old : describe_new;
  if (fault->when & PARALLEL && world_size() == 1) return;
  if (!(fault->when & (beginning ? IN_BEGIN : IN_FINISH))) return;
  variant("%s, in %s", fault->name, beginning ? "begin" : "finish");
  const size_t mark = scratch_mark();
  describe(host);
  const Call unspoiled = *call;
  if (is_culprit()) fault->spoil(call);
  const uint64_t values = fingerprint(&unspoiled);
  const octkeep_status status = beginning ? call_begin(host) : call_finish(host);
  EXPECT_REFUSAL(host->context, status, fault->status, fault->words);
  EXPECT(fingerprint(&unspoiled) == values);
  scratch_release(mark);
  if (status != OCTKEEP_OK) return;
  require(beginning, "finish accepted it");
  api->cancel(host->context);
}

static void try_each(int dimension, Way way, const Fault *faults, int count) {
  Host *host = host_new((Setup){
      .domain = {.dimension = dimension, .trees = {2, 1}}, .level = 5 - dimension, .way = way});
  add_tight(host, Q(2))->settings.name = "phi";
  add_tight(host, Q(1));
  partition(host, EVEN);
  for (int i = 0; i < count; i++) try_spoiled(host, &host->before, &faults[i], true);
  begin_and_adapt(host, merge_the_lower_half);
  const Call unspoiled = host->after;
  for (int i = 0; i < count; i++) try_spoiled(host, &host->after, &faults[i], false);
  variant("unspoiled");
  host->after = unspoiled;
  finish_and_collect(host);
  EXPECT_BELOW("residual", galerkin_residual(host->fields[0].old, host->fields[0].new), 1e-11);
  EXPECT_PROJECTION(&host->fields[1]);
}

#define TRY_EACH(way, FAULTS)                        \
  do {                                               \
    static const Fault faults[] = {FAULTS(LIST)};    \
    try_each(dimension, way, faults, COUNT(faults)); \
  } while (0)

TEST(a_spoiled_field_is_refused) { TRY_EACH(BY_LEAVES, VALUE_FAULTS); }
TEST(a_bad_setting_of_a_field_is_refused) { TRY_EACH(BY_LEAVES, SETTING_FAULTS); }
TEST(a_spoiled_mesh_is_refused) { TRY_EACH(BY_LEAVES, MESH_FAULTS); }
TEST(a_spoiled_space_is_refused) { TRY_EACH(BY_LEAVES, SPACE_FAULTS); }
TEST(spoiled_constraints_are_refused) { TRY_EACH(BY_LEAVES, CONSTRAINT_FAULTS); }
TEST(a_call_beyond_a_limit_is_refused_before_any_array_is_read) {
  TRY_EACH(BY_LEAVES, LIMIT_FAULTS);
}
TEST(a_forest_that_would_be_misread_is_refused) { TRY_EACH(BY_HOOK, FOREST_FAULTS); }

TEST(a_stale_ghost_is_refused_by_name_and_round_off_is_not) {
  for (int row = 0; row < NUMBERING_COUNT; row++) {
    variant("numbering %d", row);
    Setup setup = small_setup(dimension, 0);
    setup.numbering = (Numbering)row;
    Host *host = host_new(setup);
    partition(host, EVEN);
    host_add(host, Q(2), smooth);
    host_add(host, Q(2), smooth)->settings.name = "salt";
    describe_old(host);
    const View *view = host->before.views[1];
    double *values = host->before.fields[1].values;
    for (int i = 0; is_culprit() && i < view->count; i++) values[i] *= 1 + 1e-15;
    require_ok(host, call_begin(host));
    api->cancel(host->context);
    for (int i = 0; is_culprit() && i < view->count; i++) values[i] *= 1 + 1e-6;
    if (world_size() == 1) {
      EXPECT(call_begin(host) == OCTKEEP_OK);
    } else {
      EXPECT_REFUSAL(host->context, call_begin(host), OCTKEEP_ERROR_ARGUMENT, "salt stale ghost");
    }
  }
}
