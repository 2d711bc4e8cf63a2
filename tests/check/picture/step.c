/* Prints a step between 0 and 1 after one coarsening by each scheme, for step.gnuplot: the
 * profile along x, then each scheme's overshoot and change of mass. */
#include <stdio.h>

#include "../host/judge.h"

enum { LEVEL = 5, SCHEMES = 3 };

static double band(const double x[3]) { return x[0] > 0.26 && x[0] < 0.72; }

static void print_profile(Solution u, int cells) {
  for (int i = 0; i <= cells; i++) {
    const Point point = {{(Real)i / cells, 0.5L}};
    printf("%Lg %Lg\n", point.x[0], solution_at(u, point));
  }
  printf("\n\n");
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  host_start();
  Host *host = host_new((Setup){.domain.dimension = 2, .level = LEVEL});
  host_add(host, Q(1), band)->settings.scheme = OCTKEEP_SCHEME_INJECTION;
  host_add(host, Q(1), band);
  bound(host_add(host, Q(1), band), 0, 1);
  transfer(host, coarsen_all);
  print_profile(host->fields[0].old, 1 << LEVEL);
  for (int f = 0; f < SCHEMES; f++) print_profile(host->fields[f].new, 1 << (LEVEL - 1));
  for (int f = 0; f < SCHEMES; f++) {
    printf("%Lg %Lg\n", overshoot(&host->fields[f], 0, 1), drift(&host->fields[f]));
  }
  scratch_release(0);
  MPI_Finalize();
  return 0;
}
