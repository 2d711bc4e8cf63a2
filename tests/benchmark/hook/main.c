/* Times begin, adaptation and finish on a p4est host, with the hook and without it. A uniform 2D
 * mesh of degree 1 is coarsened throughout. Exits with 1 unless both give the same bits. */
#include <math.h>
#include <octkeep/loader.h>
#include <octkeep/p4est.h>
#include <p4est_extended.h>
#include <time.h>

enum { TREES = 10, LEVEL = 8, REPEATS = 15 };

/* The least CPU time of each call, in ms. */
typedef struct {
  double begin, adapt, finish;
  double *values; /* the new field */
  size_t count;
} Outcome;

static double milliseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return 1e3 * (double)now.tv_sec + 1e-6 * (double)now.tv_nsec;
}

static void stop(const char *message) {
  (void)fprintf(stderr, "%s\n", message);
  exit(EXIT_FAILURE);
}

static int always(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *family[]) {
  (void)forest, (void)tree, (void)family;
  return 1;
}

/* Calls begin or finish on a new field, which it leaves in `outcome`. */
static void call(const octkeep_api *api, octkeep_context *context, p4est_t *forest, int beginning,
                 Outcome *outcome) {
  p4est_ghost_t *ghost = p4est_ghost_new(forest, P4EST_CONNECT_FULL);
  p4est_lnodes_t *nodes = p4est_lnodes_new(forest, ghost, 1);
  free(outcome->values);
  outcome->count = (size_t)nodes->num_local_nodes;
  outcome->values = malloc(outcome->count * sizeof(double));
  if (!outcome->values) stop("out of memory");
  for (size_t i = 0; i < outcome->count; i++) outcome->values[i] = 2 + sin((double)i);
  const octkeep_mesh mesh = octkeep_p4est_mesh(forest);
  const octkeep_space space = octkeep_p4est_space(nodes);
  const octkeep_field field = {.size = sizeof field, .space = &space, .values = outcome->values};
  double *least = beginning ? &outcome->begin : &outcome->finish;
  const double start = milliseconds();
  if ((beginning ? api->begin : api->finish)(context, &mesh, &field, 1) != OCTKEEP_OK)
    stop(api->message(context));
  *least = fmin(*least, milliseconds() - start);
  p4est_lnodes_destroy(nodes);
  p4est_ghost_destroy(ghost);
}

static void transfer(const octkeep_api *api, octkeep_context *context, p4est_replace_t hook,
                     Outcome *outcome) {
  p4est_connectivity_t *brick = p4est_connectivity_new_brick(TREES, 1, 0, 0);
  p4est_t *forest = p4est_new_ext(MPI_COMM_SELF, brick, 0, LEVEL, 1, 0, NULL, NULL);
  call(api, context, forest, 1, outcome);
  const double start = milliseconds();
  p4est_coarsen_ext(forest, 0, 0, always, NULL, hook);
  outcome->adapt = fmin(outcome->adapt, milliseconds() - start);
  call(api, context, forest, 0, outcome);
  p4est_destroy(forest);
  p4est_connectivity_destroy(brick);
}

int main(int argc, char **argv) {
  char message[8192];
  MPI_Init(&argc, &argv);
  sc_init(MPI_COMM_SELF, 0, 0, NULL, SC_LP_ERROR);
  p4est_init(NULL, SC_LP_ERROR);
  const octkeep_api *api = octkeep_load(NULL, message, sizeof message);
  if (!api) stop(message);
  const octkeep_options options = {.size = sizeof options,
                                   .communicator = MPI_Comm_c2f(MPI_COMM_SELF)};
  octkeep_context *context = NULL;
  if (api->create(&options, &context) != OCTKEEP_OK) stop(api->message(NULL));
  Outcome outcomes[2];
  outcomes[0] = outcomes[1] = (Outcome){INFINITY, INFINITY, INFINITY, NULL, 0};
  for (int k = 0; k < 2 * REPEATS; k++)
    transfer(api, context, k % 2 ? octkeep_p4est_hook(api) : NULL, &outcomes[k % 2]);
  const int same = memcmp((void *)outcomes[0].values, (void *)outcomes[1].values,
                          outcomes->count * sizeof(double)) == 0;
  printf("%d cells merge. The least CPU time of %d runs, in ms:\n", TREES << 2 * LEVEL, REPEATS);
  for (const Outcome *o = outcomes; o < outcomes + 2; o++) {
    printf("%-12s begin=%.1f adaptation=%.1f finish=%.1f total=%.1f\n",
           o == outcomes ? "no hook:" : "hook:", o->begin, o->adapt, o->finish,
           o->begin + o->adapt + o->finish);
    free(o->values);
  }
  printf("The bits %s.\n", same ? "are the same" : "DIFFER");
  api->destroy(context);
  MPI_Finalize();
  return same ? EXIT_SUCCESS : EXIT_FAILURE;
}
