/* A p4est host with a p4est_geometry_t, Q2 elements and hanging nodes. It sets a field, changes it
 * on the nodes that it owns, updates the ghosts, and integrates it before and after coarsening. */
#include <octkeep/loader.h>
#include <octkeep/p4est.h>
#include <p4est_geometry.h>

static const octkeep_api *api;
static octkeep_context *context;

static void fail(const char *message) {
  fprintf(stderr, "%s\n", message);
  MPI_Abort(MPI_COMM_WORLD, 1);
  exit(1);
}

static void check(octkeep_status status) {
  if (status != OCTKEEP_OK) fail(api->message(context));
}

/* The unit square, widened to the height 1 + x^2. */
static void nozzle(p4est_geometry_t *geometry, p4est_topidx_t tree, const double abc[3],
                   double xyz[3]) {
  (void)geometry, (void)tree;
  xyz[0] = abc[0];
  xyz[1] = abc[1] * (1 + abc[0] * abc[0]);
  xyz[2] = 0;
}

static int32_t shape_of_leaf(void *user, size_t cell, const octkeep_leaf *leaf, double *points) {
  p4est_geometry_t *geometry = user;
  const double width = 1.0 / (1 << leaf->level);
  for (int i = 0; i < (P4EST_DIM == 2 ? 9 : 27); ++i) {
    const int steps[3] = {i % 3, i / 3 % 3, i / 9};
    double abc[3];
    for (int a = 0; a < 3; ++a) abc[a] = width * (leaf->x[a] + 0.5 * steps[a]);
    geometry->X(geometry, leaf->tree, abc, points + 3 * i);
  }
  (void)cell;
  return 2;
}

static void update_ghosts(p4est_lnodes_t *nodes, double *u) {
  sc_array_t view;
  sc_array_init_data(&view, u, sizeof *u, (size_t)nodes->num_local_nodes);
  p4est_lnodes_share_owned(&view, nodes);
}

static p4est_lnodes_t *make_nodes(p4est_t *forest) {
  p4est_balance(forest, P4EST_CONNECT_FULL, NULL);
  p4est_partition(forest, 1, NULL);
  p4est_ghost_t *ghost = p4est_ghost_new(forest, P4EST_CONNECT_FULL);
  p4est_lnodes_t *nodes = p4est_lnodes_new(forest, ghost, 2);
  p4est_ghost_destroy(ghost);
  return nodes;
}

static int on_the_diagonal(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *cell) {
  (void)forest, (void)tree;
  return cell->x == cell->y && cell->level < 4;
}

static int in_the_upper_half(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *family[]) {
  (void)forest, (void)tree;
  return family[0]->y >= P4EST_ROOT_LEN / 2;
}

static void run(p4est_t *forest, p4est_geometry_t *geometry) {
  octkeep_mesh mesh = octkeep_p4est_mesh(forest);
  mesh.shape = shape_of_leaf;
  mesh.shape_user = geometry;
  mesh.shape_degree = 2;

  p4est_lnodes_t *nodes = make_nodes(forest);
  octkeep_space space = octkeep_p4est_space(nodes);
  double *xyz = P4EST_ALLOC(double, 3 * (size_t)nodes->num_local_nodes);
  double *u = P4EST_ALLOC(double, (size_t)nodes->num_local_nodes);
  check(api->locate_nodes(context, &mesh, &space, xyz));
  for (int i = 0; i < nodes->num_local_nodes; ++i) u[i] = xyz[3 * i] * xyz[3 * i] + xyz[3 * i + 1];
  P4EST_FREE(xyz);

  /* In the place of a time step. */
  for (int i = 0; i < nodes->owned_count; ++i) u[i] *= 2;
  update_ghosts(nodes, u);

  octkeep_field field = {.size = sizeof field, .name = "u", .space = &space, .values = u};
  double before, after;
  check(api->integrate(context, &mesh, &field, 1, &before));
  check(api->begin(context, &mesh, &field, 1));
  p4est_lnodes_destroy(nodes);
  p4est_coarsen(forest, 0, in_the_upper_half, NULL);
  nodes = make_nodes(forest);
  space = octkeep_p4est_space(nodes);
  field.values = u = P4EST_REALLOC(u, double, (size_t)nodes->num_local_nodes);
  check(api->finish(context, &mesh, &field, 1));
  check(api->integrate(context, &mesh, &field, 1, &after));
  if (forest->mpirank == 0) printf("mass before %.16f after %.16f\n", before, after);
  P4EST_FREE(u);
  p4est_lnodes_destroy(nodes);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  sc_init(MPI_COMM_WORLD, 0, 0, NULL, SC_LP_ERROR);
  p4est_init(NULL, SC_LP_ERROR);
  char why[512];
  api = octkeep_load(NULL, why, sizeof why);
  if (!api) fail(why);
  const octkeep_options options = {.size = sizeof options,
                                   .communicator = MPI_Comm_c2f(MPI_COMM_WORLD)};
  check(api->create(&options, &context));

  p4est_connectivity_t *square = p4est_connectivity_new_unitsquare();
  p4est_t *forest = p4est_new_ext(MPI_COMM_WORLD, square, 0, 2, 1, 0, NULL, NULL);
  p4est_refine(forest, 1, on_the_diagonal, NULL);
  run(forest, &(p4est_geometry_t){.name = "nozzle", .X = nozzle});

  api->destroy(context);
  p4est_destroy(forest);
  p4est_connectivity_destroy(square);
  sc_finalize();
  return MPI_Finalize();
}
