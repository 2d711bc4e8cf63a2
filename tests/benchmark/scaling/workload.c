#include "workload.h"

#include <math.h>
#include <octkeep/p8est.h>
#include <p8est_algorithms.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
  const octkeep_api *api;
  octkeep_context *context;
  Workload workload;
  double radius;
  p8est_t *forest;
  p8est_lnodes_t *nodes;
  double *values;
} Host;

static void check(const Host *host, octkeep_status status) {
  if (status == OCTKEEP_OK) return;
  (void)fprintf(stderr, "%s\n", host->api->message(host->context));
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static void position(const p8est_quadrant_t *cell, const double reference[3], double x[3]) {
  const p4est_qcoord_t corner[3] = {cell->x, cell->y, cell->z};
  for (int a = 0; a < 3; a++) {
    x[a] = (corner[a] + reference[a] * P8EST_QUADRANT_LEN(cell->level)) / P8EST_ROOT_LEN;
  }
}

/* The shell is centred on the trees' corners, so that it crosses from rank to rank. */
static bool in_shell(const Host *host, const p8est_quadrant_t *parent, double middle) {
  double x[3];
  double square = 0;
  position(parent, (double[]){middle, middle, middle}, x);
  for (int a = 0; a < 3; a++) square += pow(fmin(x[a], 1 - x[a]), 2);
  return fabs(sqrt(square) - host->radius) < 0.1;
}

static int should_refine(p8est_t *forest, p4est_topidx_t tree, p8est_quadrant_t *cell) {
  const Host *host = forest->user_pointer;
  (void)tree;
  return cell->level < host->workload.level && in_shell(host, cell, 0.5);
}

static int should_coarsen(p8est_t *forest, p4est_topidx_t tree, p8est_quadrant_t *family[]) {
  const Host *host = forest->user_pointer;
  (void)tree;
  return family[0]->level == host->workload.level && !in_shell(host, family[0], 1);
}

static void make_space(Host *host) {
  p8est_ghost_t *ghost = p8est_ghost_new(host->forest, P8EST_CONNECT_FULL);
  host->nodes = p8est_lnodes_new(host->forest, ghost, host->workload.degree);
  host->values = calloc((size_t)host->nodes->num_local_nodes + 1, sizeof(double));
  p8est_ghost_destroy(ghost);
}

static void free_space(Host *host) {
  p8est_lnodes_destroy(host->nodes);
  free(host->values);
}

/* The first mesh is uniform, and Gauss-Lobatto nodes are equidistant up to degree 2. */
static void set_field(const Host *host) {
  const int n = host->workload.degree + 1;
  const p4est_locidx_t *node = host->nodes->element_nodes;
  for (int t = host->forest->first_local_tree; t <= host->forest->last_local_tree; t++) {
    sc_array_t *cells = &p8est_tree_array_index(host->forest->trees, t)->quadrants;
    for (size_t k = 0; k < cells->elem_count * n * n * n; k++, node++) {
      const int index[3] = {k % n, k / n % n, k / n / n % n};
      double x[3];
      position(p8est_quadrant_array_index(cells, k / n / n / n),
               (double[]){index[0] / (n - 1.0), index[1] / (n - 1.0), index[2] / (n - 1.0)}, x);
      host->values[*node] = 2 + sin(2 * M_PI * (x[0] + 2 * x[1])) * cos(2 * M_PI * x[2] + 1);
    }
  }
}

/* Moves every cut by an eighth of a rank's cells, so that old cells must follow. */
static void shift_partition(p8est_t *forest) {
  p4est_locidx_t *counts = calloc((size_t)forest->mpisize, sizeof *counts);
  const p4est_locidx_t each = (p4est_locidx_t)(forest->global_num_quadrants / forest->mpisize);
  for (int rank = 0; rank < forest->mpisize; rank++) {
    counts[rank] = each + each / 8 * ((rank == 0) - (rank == forest->mpisize - 1));
  }
  p8est_partition_given(forest, counts);
  free(counts);
}

static void call(Host *host, bool beginning) {
  const octkeep_mesh mesh = octkeep_p8est_mesh(host->forest);
  const octkeep_space space = octkeep_p8est_space(host->nodes);
  const octkeep_field field = {.size = sizeof field, .space = &space, .values = host->values};
  traffic_count(true);
  check(host, (beginning ? host->api->begin : host->api->finish)(host->context, &mesh, &field, 1));
  traffic_count(false);
}

/* Two levels alone are always balanced. */
static void move_shell(Host *host, double radius, bool shift) {
  const p8est_replace_t hook = octkeep_p8est_hook(host->api);
  host->radius = radius;
  call(host, true);
  free_space(host);
  p8est_refine_ext(host->forest, 0, -1, should_refine, NULL, hook);
  p8est_coarsen_ext(host->forest, 0, 0, should_coarsen, NULL, hook);
  if (shift) shift_partition(host->forest);
  make_space(host);
  call(host, false);
}

/* As near a cube as the count's factors allow. */
static p8est_connectivity_t *make_brick(int trees) {
  int sides[3];
  for (int a = 3; a > 0; a--) {
    int side = (int)(pow(trees, 1.0 / a) + 1e-6);
    while (trees % side) side--;
    sides[a - 1] = side;
    trees /= side;
  }
  return p8est_connectivity_new_brick(sides[0], sides[1], sides[2], 1, 1, 1);
}

static Outcome take_outcome(const Host *host) {
  const p8est_lnodes_t *nodes = host->nodes;
  Outcome outcome = {.cells = nodes->num_local_elements,
                     .dofs = nodes->owned_count,
                     .report.size = sizeof outcome.report,
                     .profile.size = sizeof outcome.profile,
                     .traffic = traffic_take(),
                     .first_cell = host->forest->global_first_quadrant[host->forest->mpirank],
                     .value_count = (size_t)nodes->num_local_elements * nodes->vnodes};
  check(host, host->api->report(host->context, 0, &outcome.report));
  check(host, host->api->profile(host->context, &outcome.profile));
  const octkeep_profile *p = &outcome.profile;
  outcome.seconds = p->begin_seconds + p->hook_seconds + p->mesh_seconds + p->space_seconds +
                    p->inject_seconds + p->defect_seconds + p->system_seconds + p->solve_seconds +
                    p->restore_seconds;
  outcome.cell_values = calloc(outcome.value_count + 1, sizeof(double));
  for (size_t i = 0; i < outcome.value_count; i++) {
    outcome.cell_values[i] = host->values[nodes->element_nodes[i]];
  }
  return outcome;
}

Outcome run_workload(const octkeep_api *api, MPI_Comm comm, Workload workload) {
  Host host = {.api = api, .workload = workload};
  const octkeep_options options = {.size = sizeof options, .communicator = MPI_Comm_c2f(comm)};
  check(&host, api->create(&options, &host.context));
  p8est_connectivity_t *brick = make_brick(workload.trees);
  host.forest = p8est_new_ext(comm, brick, 0, workload.level, 1, 0, NULL, &host);
  make_space(&host);
  set_field(&host);
  move_shell(&host, 0.3, false);
  (void)traffic_take();
  move_shell(&host, 0.4, true);
  const Outcome outcome = take_outcome(&host);
  free_space(&host);
  p8est_destroy(host.forest);
  p8est_connectivity_destroy(brick);
  api->destroy(host.context);
  return outcome;
}
