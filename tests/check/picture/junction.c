/* Prints three phases after one coarsening by each of three schemes, for junction.gnuplot: for each
 * the phases on a grid, and then for each its worst change of mass and error of the sum. */
#include <stdio.h>

#include "../host/states.h"

enum { LEVEL = 5, PIXELS = 128, SCHEMES = 3 };

static void print_phases(const Field *phases) {
  for (int pixel = 0; pixel < PIXELS * PIXELS; pixel++) {
    const int row = pixel / PIXELS;
    const Point point = {{(pixel % PIXELS + 0.5L) / PIXELS, (row + 0.5L) / PIXELS}};
    printf("%Lg %Lg", point.x[0], point.x[1]);
    for (int f = 0; f < 3; f++) printf(" %.17Lg", solution_at(phases[f].new, point));
    printf("\n");
  }
  printf("\n\n");
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  host_start();
  Real drifts[SCHEMES] = {0};
  double errors[SCHEMES];
  for (int scheme = 0; scheme < SCHEMES; scheme++) {
    Host *host = host_new((Setup){.domain.dimension = 2, .level = LEVEL});
    Field *phases = add_phases(host, Q(1), 3, 0.5 / (1 << LEVEL));
    for (int f = 0; f < 3; f++) {
      if (scheme == 0) phases[f].settings.scheme = OCTKEEP_SCHEME_INJECTION;
      if (scheme < 2) phases[f].settings.group = NULL;
    }
    transfer(host, coarsen_all);
    print_phases(phases);
    for (int f = 0; f < 3; f++) drifts[scheme] = fmaxl(drifts[scheme], drift(&phases[f]));
    errors[scheme] = -least_state(phases, 3, negated_error_of_sum, AT_NODES);
  }
  for (int scheme = 0; scheme < SCHEMES; scheme++)
    printf("%Lg %g\n", drifts[scheme], errors[scheme]);
  scratch_release(0);
  MPI_Finalize();
  return 0;
}
