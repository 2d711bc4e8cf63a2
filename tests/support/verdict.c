#include "verdict.h"

#include <mpi.h>
#include <octkeep/loader.h>

#include "strip.h"

static int passed, failed;

void expect(bool holds, const char *sentence) {
  ++*(holds ? &passed : &failed);
  if (!holds) fprintf(stderr, "FAILED  %s\n", sentence);
}

bool mentions(const char *message, const char *part) {
  if (strstr(message, part)) return true;
  fprintf(stderr, "\"%s\" is not in the message \"%s\"\n", part, message);
  return false;
}

int verdict(int rank) {
  if (rank == 0) printf("%d passed, %d failed\n", passed, failed);
  return failed > 0;
}

static void give_up(const char *message) {
  expect(false, message);
  exit(verdict(0));
}

const octkeep_api *must_load(void) {
  char why[512];
  const octkeep_api *api = octkeep_load(NULL, why, sizeof why);
  if (!api) give_up(why);
  return api;
}

octkeep_context *must_start(const octkeep_api *api, int *rank) {
  octkeep_context *context;
  MPI_Init(NULL, NULL);
  MPI_Comm_rank(MPI_COMM_WORLD, rank);
  if (strip_create(api, &context) != OCTKEEP_OK) give_up(api->message(NULL));
  return context;
}
