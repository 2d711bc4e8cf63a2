/* Hosts whose p4est is not the plugin's. Only one p4est is installed, so the glue is compiled as
 * the other range of coordinates would have it, and the sizes are altered by hand. */
#include <octkeep/p4est.h>
#include <p4est_extended.h>
#include <p8est_extended.h>
#include <p8est_lnodes.h>

/* 19 levels up to p4est 2.2, and 30 since. */
enum { OUR_LEVELS = P8EST_MAXLEVEL, THEIR_LEVELS = OUR_LEVELS == 19 ? 30 : 19 };
#undef P8EST_MAXLEVEL
#define P8EST_MAXLEVEL THEIR_LEVELS
#include <octkeep/p8est.h>

#include "verdict.h"

static bool mentions_number(const char *message, int number) {
  char digits[16];
  snprintf(digits, sizeof digits, "%d", number);
  return mentions(message, digits);
}

static bool names_both(const char *message, int theirs, int ours) {
  return mentions(message, "p4est") && mentions_number(message, theirs) &&
         mentions_number(message, ours);
}

int main(void) {
  int rank;
  const octkeep_api *api = must_load();
  octkeep_context *context = must_start(api, &rank);
  sc_init(MPI_COMM_WORLD, 0, 0, NULL, SC_LP_ERROR);
  p4est_init(NULL, SC_LP_ERROR);
  p8est_connectivity_t *cube = p8est_connectivity_new_unitcube();
  p8est_t *forest = p8est_new_ext(MPI_COMM_WORLD, cube, 0, 1, 1, 0, NULL, NULL);

  double averages[8] = {0};
  const octkeep_space space = {.size = sizeof space,
                               .element = OCTKEEP_ELEMENT_DGQ,
                               .dof_count = (size_t)forest->local_num_quadrants};
  const octkeep_field field = {.size = sizeof field, .space = &space, .values = averages};
  const octkeep_mesh theirs = octkeep_p8est_mesh(forest);
  octkeep_mesh ours = theirs;
  ours.forest_build.max_level = OUR_LEVELS;

  expect(api->begin(context, &theirs, &field, 1) == OCTKEEP_ERROR_INCOMPATIBLE &&
             names_both(api->message(context), THEIR_LEVELS, OUR_LEVELS),
         "another range of coordinates is refused, and both are named");
  expect(api->begin(context, rank == 0 ? &ours : &theirs, &field, 1) ==
             (forest->mpisize > 1 ? OCTKEEP_ERROR_INCOMPATIBLE : OCTKEEP_OK),
         "the ranks that have the right p4est get the error too");
  api->cancel(context);

  octkeep_mesh altered;
  int32_t *sizes[] = {&altered.forest_build.forest_size, &altered.forest_build.quadrant_size,
                      &altered.forest_build.lnodes_size};
  for (int i = 0; i < 3; ++i) {
    altered = ours;
    *sizes[i] += 8;
    expect(api->begin(context, &altered, &field, 1) == OCTKEEP_ERROR_INCOMPATIBLE &&
               names_both(api->message(context), *sizes[i], *sizes[i] - 8),
           "another size of a struct is refused, and both are named");
    api->cancel(context);
  }

  p4est_connectivity_t *square = p4est_connectivity_new_unitsquare();
  p4est_t *flat = p4est_new_ext(MPI_COMM_WORLD, square, 0, 1, 1, 0, NULL, NULL);
  altered = ours;
  altered.forest = flat;
  expect(api->begin(context, &altered, &field, 1) == OCTKEEP_ERROR_INCOMPATIBLE &&
             mentions(api->message(context), "octkeep_p4est_mesh"),
         "a 2D forest described as 3D is refused");
  api->cancel(context);
  altered = octkeep_p4est_mesh(flat);
  altered.forest = forest;
  expect(api->begin(context, &altered, &field, 1) == OCTKEEP_ERROR_INCOMPATIBLE &&
             mentions(api->message(context), "octkeep_p8est_mesh"),
         "a 3D forest described as 2D is refused");
  api->cancel(context);
  p4est_destroy(flat);
  p4est_connectivity_destroy(square);

  expect(api->begin(context, &ours, &field, 1) == OCTKEEP_OK, "the plugin's own p4est is taken");
  expect(api->finish(context, &theirs, &field, 1) == OCTKEEP_ERROR_INCOMPATIBLE,
         "finish checks as begin does");

  api->destroy(context);
  p8est_destroy(forest);
  p8est_connectivity_destroy(cube);
  MPI_Finalize();
  return verdict(rank);
}
