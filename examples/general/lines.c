/* The smallest host of the general way in: linear elements on a line, on one rank. The first two
 * cells merge, the third is kept, and the last is split. */
#include <mpi.h>
#include <octkeep/general.h>
#include <octkeep/loader.h>

enum { CELLS = 4 };

/* The ends of the cells, and a field's values there. */
typedef struct {
  double x[CELLS + 1], u[CELLS + 1];
} Line;

static void fail(const char *message) {
  fprintf(stderr, "%s\n", message);
  MPI_Abort(MPI_COMM_WORLD, 1);
  exit(1);
}

static double integrate(const Line *line) {
  double mass = 0;
  for (int i = 0; i < CELLS; ++i)
    mass += (line->x[i + 1] - line->x[i]) * (line->u[i] + line->u[i + 1]) / 2;
  return mass;
}

static int32_t hat_functions(void *user, int32_t kind, const double point[3], double *values) {
  (void)user, (void)kind;
  values[0] = 1 - point[0];
  values[1] = point[0];
  return 1;
}

/* Replaces now->u, which is the host's own transfer, by the projection of old->u. */
static void correct(const octkeep_api *api, octkeep_context *context, const Line *old, Line *now) {
  const double points[] = {0.21132486540518713, 0, 0, 0.78867513459481287, 0, 0};
  const double weights[] = {0.5, 0.5};
  const octkeep_kind gauss = {.point_count = 2, .points = points, .weights = weights};
  const octkeep_element linear = {.dof_count = 2, .basis = OCTKEEP_BASIS_POSITIVE};
  const octkeep_elements elements = {
      .size = sizeof elements, .of_kind = &linear, .evaluate = hat_functions};

  double old_widths[CELLS], widths[CELLS], old_values[2 * CELLS];
  int32_t cell_dofs[2 * CELLS];
  for (int cell = 0; cell < CELLS; ++cell) {
    old_widths[cell] = old->x[cell + 1] - old->x[cell];
    widths[cell] = now->x[cell + 1] - now->x[cell];
    for (int end = 0; end < 2; ++end) {
      old_values[2 * cell + end] = old->u[cell + end];
      cell_dofs[2 * cell + end] = cell + end;
    }
  }
  const octkeep_cells before = {.size = sizeof before, .count = CELLS, .jacobians = old_widths};
  const octkeep_cells after = {.size = sizeof after, .count = CELLS, .jacobians = widths};

  const octkeep_placement halves[] = {{.origin = {0}, .axes = {{0.5}}},
                                      {.origin = {0.5}, .axes = {{0.5}}}};
  /* The new cell, the old cell, their relation, and which half the smaller one is. */
  const octkeep_overlap overlaps[] = {{0, 0, OCTKEEP_OVERLAP_MERGED, 0},
                                      {0, 1, OCTKEEP_OVERLAP_MERGED, 1},
                                      {1, 2, OCTKEEP_OVERLAP_KEPT, 0},
                                      {2, 3, OCTKEEP_OVERLAP_SPLIT, 0},
                                      {3, 3, OCTKEEP_OVERLAP_SPLIT, 1}};
  const octkeep_adaptation adaptation = {.size = sizeof adaptation,
                                         .dimension = 1,
                                         .kinds = &gauss,
                                         .kind_count = 1,
                                         .placements = halves,
                                         .placement_count = 2,
                                         .old_cells = &before,
                                         .new_cells = &after,
                                         .overlaps = overlaps,
                                         .overlap_count = 5};

  const octkeep_space space = {.size = sizeof space,
                               .element = OCTKEEP_ELEMENT_CONTINUOUS,
                               .elements = &elements,
                               .dof_count = CELLS + 1,
                               .owned_count = CELLS + 1,
                               .cell_dofs = cell_dofs};
  const octkeep_field field = {
      .size = sizeof field, .space = &space, .values = now->u, .old_values = old_values};
  if (api->correct(context, &adaptation, &field, 1) != OCTKEEP_OK) fail(api->message(context));
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  char why[512];
  const octkeep_api *api = octkeep_load(NULL, why, sizeof why);
  if (!api) fail(why);
  const octkeep_options options = {.size = sizeof options,
                                   .communicator = MPI_Comm_c2f(MPI_COMM_SELF)};
  octkeep_context *context;
  if (api->create(&options, &context) != OCTKEEP_OK) fail(api->message(NULL));

  /* u = x^2 at the old nodes, and the old field at the new ones. */
  const Line old = {.x = {0, 1, 2, 3, 4}, .u = {0, 1, 4, 9, 16}};
  Line now = {.x = {0, 2, 3, 3.5, 4}, .u = {0, 4, 9, 12.5, 16}};
  correct(api, context, &old, &now);
  printf("mass before %.16f after %.16f\n", integrate(&old), integrate(&now));

  api->destroy(context);
  return MPI_Finalize();
}
