/* One transfer in the environment's locale and settings, for scripts to judge. Exits with the
 * plugin's status, or with one of the codes below. */
#include <locale.h>
#include <mpi.h>
#include <octkeep/loader.h>

#include "strip.h"

enum { NOT_LOADED = 20, RANKS_DISAGREE = 21 };

static bool same_on_all_ranks(octkeep_status status, const char *message) {
  char mine[1024], first[sizeof mine];
  snprintf(mine, sizeof mine, "%d %s", status, message);
  memcpy(first, mine, sizeof mine);
  MPI_Bcast(first, sizeof first, MPI_CHAR, 0, MPI_COMM_WORLD);
  int same = strcmp(mine, first) == 0, all;
  MPI_Allreduce(&same, &all, 1, MPI_INT, MPI_LAND, MPI_COMM_WORLD);
  return all;
}

static void print_result(const octkeep_api *api, octkeep_context *context, const Strip *coarse,
                         int rank) {
  Strip fine;
  strip_make(&fine, STRIP_FINE);
  const double before = strip_mass(&fine), after = strip_mass(coarse);
  octkeep_report report = {.size = sizeof report};
  if (api->report(context, 0, &report) != OCTKEEP_OK || rank != 0) return;
  printf("decimal mark %s\n", localeconv()->decimal_point);
  setlocale(LC_ALL, "C");
  printf("mass before %.17g after %.17g\n", before, after);
  printf("result: scheme %d, %d iterations, u(0) = %a\n", report.scheme, report.iterations,
         coarse->values[0]);
}

int main(int argc, char **argv) {
  char why[512];
  const octkeep_api *api = octkeep_load(NULL, why, sizeof why);
  if (!api) {
    puts(why);
    return NOT_LOADED;
  }
  int rank;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  setlocale(LC_ALL, "");
  /* An argument is a folder to move to, as hosts do between loading and their first step. */
  if (argc > 1 && chdir(argv[1]) != 0) perror(argv[1]);

  Strip coarse;
  octkeep_context *context;
  octkeep_status status = strip_create(api, &context);
  if (status == OCTKEEP_OK) status = strip_transfer(api, context, &coarse);
  if (rank == 0 && status != OCTKEEP_OK) puts(api->message(context));
  if (!same_on_all_ranks(status, api->message(context))) status = RANKS_DISAGREE;
  if (status == OCTKEEP_OK) print_result(api, context, &coarse, rank);
  api->destroy(context);
  fflush(stdout);
  MPI_Finalize();
  return status;
}
