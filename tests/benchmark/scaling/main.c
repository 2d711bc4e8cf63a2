/* Prints one row of docs/scaling.md. Exits with 1 if the result depends on the ranks. */
#include <math.h>
#include <octkeep/loader.h>
#include <p4est_base.h>
#include <stdio.h>
#include <stdlib.h>

#include "workload.h"

static double over_ranks(double value, MPI_Op operation) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, operation, MPI_COMM_WORLD);
  return value;
}

/* From the values that one tree gets on one rank. */
static double largest_difference(const octkeep_api *api, Workload workload, const Outcome *all) {
  workload.trees = 1;
  const Outcome one = run_workload(api, MPI_COMM_SELF, workload);
  const size_t first = (size_t)all->first_cell * (one.value_count / (size_t)one.cells);
  double largest = 0;
  for (size_t i = 0; i < all->value_count; i++) {
    const double gap = fabs(all->cell_values[i] - one.cell_values[(first + i) % one.value_count]);
    largest = isnan(gap) ? INFINITY : fmax(largest, gap);
  }
  free(one.cell_values);
  return over_ranks(largest, MPI_MAX);
}

static void print_row(int rank, int ranks, const Outcome *outcome, double difference) {
  const Traffic *traffic = &outcome->traffic;
  const double dofs = over_ranks(outcome->dofs, MPI_SUM);
  const struct {
    const char *name;
    double value;
  } columns[] = {{"ranks", ranks},
                 {"cells", over_ranks(outcome->cells, MPI_SUM)},
                 {"dofs", dofs},
                 {"iterations", outcome->report.iterations},
                 {"peers", over_ranks(traffic->peers, MPI_MAX)},
                 {"messages", over_ranks(traffic->messages, MPI_MAX)},
                 {"bytes", over_ranks(traffic->bytes, MPI_MAX)},
                 {"solver_messages", over_ranks(traffic->solver_messages, MPI_MAX)},
                 {"collectives", over_ranks(traffic->collectives, MPI_MAX)},
                 {"barriers", over_ranks(traffic->barriers, MPI_MAX)},
                 {"gathers", over_ranks(traffic->gathers, MPI_MAX)},
                 {"gathered_bytes", over_ranks(traffic->gathered_bytes, MPI_MAX)},
                 {"bytes_per_dof", over_ranks((double)outcome->profile.peak_bytes, MPI_SUM) / dofs},
                 {"ns_per_dof", 1e9 * over_ranks(outcome->seconds, MPI_SUM) / dofs}};
  if (rank != 0) return;
  for (size_t i = 0; i < sizeof columns / sizeof *columns; i++) {
    printf("%s=%.0f ", columns[i].name, columns[i].value);
  }
  printf("difference=%.1e\n", difference);
}

static int argument(int argc, char **argv, int index, int highest) {
  char *end = NULL;
  const long value = argc == 5 ? strtol(argv[index], &end, 10) : 0;
  if (value >= 1 && value <= highest && !*end) return (int)value;
  (void)fprintf(stderr, "Usage: benchmark-scaling TREES_PER_RANK LEVEL DEGREE(1|2) REPEATS\n");
  MPI_Abort(MPI_COMM_WORLD, 2);
  return 1;
}

int main(int argc, char **argv) {
  int rank = 0;
  int ranks = 0;
  char message[8192];
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  sc_init(MPI_COMM_WORLD, 0, 0, NULL, SC_LP_ERROR);
  p4est_init(NULL, SC_LP_ERROR);
  const Workload workload = {ranks * argument(argc, argv, 1, 1000), argument(argc, argv, 2, 8),
                             argument(argc, argv, 3, 2)};
  const octkeep_api *api = octkeep_load(NULL, message, sizeof message);
  if (!api) {
    (void)fprintf(stderr, "%s\n", message);
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  Outcome outcome = run_workload(api, MPI_COMM_WORLD, workload);
  for (int left = argument(argc, argv, 4, 1000) - 1; left > 0; left--) {
    const Outcome again = run_workload(api, MPI_COMM_WORLD, workload);
    outcome.seconds = fmin(outcome.seconds, again.seconds);
    free(again.cell_values);
  }
  const double difference = largest_difference(api, workload, &outcome);
  print_row(rank, ranks, &outcome, difference);
  free(outcome.cell_values);
  MPI_Finalize();
  /* Two solves to the default 1e-6, of a system whose condition number is a few dozen. */
  return difference <= 1e-5 ? EXIT_SUCCESS : EXIT_FAILURE;
}
