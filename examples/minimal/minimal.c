/* The smallest p4est host: one Q1 field on the unit square, and one adaptation. */
#include <math.h>
#include <octkeep/loader.h>
#include <octkeep/p4est.h>

static void fail(const char *message) {
  fprintf(stderr, "%s\n", message);
  MPI_Abort(MPI_COMM_WORLD, 1);
  exit(1);
}

static void print_log(void *user, int32_t kind, const char *line) {
  (void)user;
  fprintf(kind == OCTKEEP_LOG_WARNING ? stderr : stdout, "%s\n", line);
}

static p4est_quadrant_t *cell_of(p4est_t *forest, int index) {
  return p4est_quadrant_array_index(&p4est_tree_array_index(forest->trees, 0)->quadrants,
                                    (size_t)index);
}

static p4est_lnodes_t *number_nodes(p4est_t *forest) {
  p4est_ghost_t *ghost = p4est_ghost_new(forest, P4EST_CONNECT_FULL);
  p4est_lnodes_t *nodes = p4est_lnodes_new(forest, ghost, 1);
  p4est_ghost_destroy(ghost);
  return nodes;
}

/* u = x^2 + y^2. */
static double *initial_field(const octkeep_api *api, octkeep_context *context, p4est_t *forest,
                             const p4est_lnodes_t *nodes) {
  const octkeep_mesh mesh = octkeep_p4est_mesh(forest);
  const octkeep_space space = octkeep_p4est_space(nodes);
  const size_t count = (size_t)nodes->num_local_nodes;
  double *xyz = P4EST_ALLOC(double, 3 * count);
  double *u = P4EST_ALLOC(double, count);
  if (api->locate_nodes(context, &mesh, &space, xyz) != OCTKEEP_OK) fail(api->message(context));
  for (size_t i = 0; i < count; ++i) u[i] = pow(xyz[3 * i], 2) + pow(xyz[3 * i + 1], 2);
  P4EST_FREE(xyz);
  return u;
}

/* A check that owes nothing to the plugin. A host can call api->integrate instead. */
static double integrate(p4est_t *forest, const p4est_lnodes_t *nodes, const double *u) {
  double mass = 0;
  for (int k = 0; k < nodes->num_local_elements; ++k) {
    double v[4];
    int half[4] = {-1, -1, -1, -1};
    for (int corner = 0; corner < 4; ++corner) v[corner] = u[nodes->element_nodes[4 * k + corner]];
    /* On a hanging face, lnodes lists the ends of the whole face, of which the cell has half. */
    p4est_lnodes_decode(nodes->face_code[k], half);
    for (int face = 0; face < 4; ++face) {
      const int *ends = p4est_face_corners[face];
      if (half[face] >= 0) v[ends[1 - half[face]]] = (v[ends[0]] + v[ends[1]]) / 2;
    }
    mass += ldexp((v[0] + v[1] + v[2] + v[3]) / 4, -2 * cell_of(forest, k)->level);
  }
  MPI_Allreduce(MPI_IN_PLACE, &mass, 1, MPI_DOUBLE, MPI_SUM, forest->mpicomm);
  return mass;
}

static int on_the_left(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *family[]) {
  (void)forest, (void)tree;
  return family[0]->x < P4EST_ROOT_LEN / 2;
}

static int at_the_bottom(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *cell) {
  (void)forest, (void)tree;
  return cell->y == 0;
}

/* Adapts the forest, and replaces *nodes and *u by those of the new mesh. */
static void adapt(const octkeep_api *api, octkeep_context *context, p4est_t *forest,
                  p4est_lnodes_t **nodes, double **u) {
  const octkeep_mesh mesh = octkeep_p4est_mesh(forest);
  octkeep_space space = octkeep_p4est_space(*nodes);
  octkeep_field field = {.size = sizeof field, .name = "u", .space = &space, .values = *u};
  if (api->begin(context, &mesh, &field, 1) != OCTKEEP_OK) fail(api->message(context));
  p4est_lnodes_destroy(*nodes);
  P4EST_FREE(*u);

  const p4est_replace_t hook = octkeep_p4est_hook(api);
  p4est_coarsen_ext(forest, 0, 0, on_the_left, NULL, hook);
  p4est_refine_ext(forest, 0, -1, at_the_bottom, NULL, hook);
  p4est_balance_ext(forest, P4EST_CONNECT_FULL, NULL, hook);
  p4est_partition(forest, 1, NULL);

  *nodes = number_nodes(forest);
  field.values = *u = P4EST_ALLOC(double, (size_t)(*nodes)->num_local_nodes);
  space = octkeep_p4est_space(*nodes);
  if (api->finish(context, &mesh, &field, 1) != OCTKEEP_OK) fail(api->message(context));
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  sc_init(MPI_COMM_WORLD, 0, 0, NULL, SC_LP_ERROR);
  p4est_init(NULL, SC_LP_ERROR);

  char why[512];
  const octkeep_api *api = octkeep_load(NULL, why, sizeof why);
  if (!api) fail(why);
  const octkeep_options options = {
      .size = sizeof options, .communicator = MPI_Comm_c2f(MPI_COMM_WORLD), .log = print_log};
  octkeep_context *context;
  if (api->create(&options, &context) != OCTKEEP_OK) fail(api->message(NULL));

  p4est_connectivity_t *square = p4est_connectivity_new_unitsquare();
  p4est_t *forest = p4est_new_ext(MPI_COMM_WORLD, square, 0, 4, 1, 0, NULL, NULL);
  p4est_lnodes_t *nodes = number_nodes(forest);
  double *u = initial_field(api, context, forest, nodes);

  const double before = integrate(forest, nodes, u);
  adapt(api, context, forest, &nodes, &u);
  const double after = integrate(forest, nodes, u);
  if (forest->mpirank == 0) printf("mass before %.16f after %.16f\n", before, after);

  api->destroy(context);
  P4EST_FREE(u);
  p4est_lnodes_destroy(nodes);
  p4est_destroy(forest);
  p4est_connectivity_destroy(square);
  sc_finalize();
  return MPI_Finalize();
}
