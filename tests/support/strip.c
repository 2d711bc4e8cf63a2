#include "strip.h"

#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <string.h>

static int even_bits(int bits) { return (bits & 1) | (bits >> 1 & 2) | (bits >> 2 & 4); }

/* Nodes run with y fastest, so that the last column, which the next rank owns, comes last. */
void strip_make(Strip *strip, int level) {
  const int n = 1 << level, column = n + 1;
  int rank, ranks;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  memset(strip, 0, sizeof *strip);
  for (int cell = 0; cell < n * n; ++cell) {
    const int x = even_bits(cell), y = even_bits(cell >> 1);
    strip->leaves[cell] = (octkeep_leaf){rank, level, {x, y, 0}};
    for (int corner = 0; corner < 4; ++corner) {
      strip->cell_dofs[4 * cell + corner] = (x + corner % 2) * column + y + corner / 2;
    }
  }
  for (int node = 0; node < column * column; ++node) {
    const int i = rank * n + node / column;
    strip->global_ids[node] = rank * n * column + node;
    const double x = (double)i / n, y = (double)(node % column) / n - 0.5;
    strip->values[node] = x * x + y * y * y;
  }
  strip->mesh = (octkeep_mesh){
      .size = sizeof(octkeep_mesh), .dimension = 2, .leaves = strip->leaves, .leaf_count = n * n};
  strip->space = (octkeep_space){.size = sizeof(octkeep_space),
                                 .degree = 1,
                                 .dof_count = column * column,
                                 .owned_count = (rank == ranks - 1 ? column : n) * column,
                                 .cell_dofs = strip->cell_dofs,
                                 .global_ids = strip->global_ids};
  strip->field = (octkeep_field){
      .size = sizeof(octkeep_field), .name = "u", .space = &strip->space, .values = strip->values};
}

double strip_mass(const Strip *strip) {
  const size_t corners = 4 * strip->mesh.leaf_count;
  double mine = 0, mass;
  for (size_t i = 0; i < corners; ++i) mine += strip->values[strip->cell_dofs[i]] / (double)corners;
  MPI_Allreduce(&mine, &mass, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return mass;
}

bool strip_has_mass_of_level(const Strip *strip, int level) {
  int length;
  MPI_Comm_size(MPI_COMM_WORLD, &length);
  const double h = 1.0 / (1 << level), expected = length * (length * length / 3.0 + h * h / 6);
  return fabs(strip_mass(strip) - expected) <= 1e-14 * expected;
}

static void print_log(void *user, int32_t kind, const char *line) {
  (void)user;
  printf("%s: %s\n", kind == OCTKEEP_LOG_WARNING ? "warning" : "report", line);
}

octkeep_status strip_create(const octkeep_api *api, octkeep_context **context) {
  const octkeep_options options = {
      .size = sizeof options, .communicator = MPI_Comm_c2f(MPI_COMM_WORLD), .log = print_log};
  return api->create(&options, context);
}

octkeep_status strip_transfer(const octkeep_api *api, octkeep_context *context, Strip *coarse) {
  Strip fine;
  strip_make(&fine, STRIP_FINE);
  strip_make(coarse, STRIP_COARSE);
  memset(coarse->values, 0, sizeof coarse->values);
  const octkeep_status status = api->begin(context, &fine.mesh, &fine.field, 1);
  return status != OCTKEEP_OK ? status : api->finish(context, &coarse->mesh, &coarse->field, 1);
}

bool strip_conserves(const octkeep_api *api, octkeep_context *context) {
  Strip coarse;
  if (strip_transfer(api, context, &coarse) != OCTKEEP_OK) {
    puts(api->message(context));
    return false;
  }
  return strip_has_mass_of_level(&coarse, STRIP_FINE);
}
