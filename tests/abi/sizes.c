/* Hosts that were compiled with shorter and with longer structs than the plugin's. */
#include <mpi.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "strip.h"
#include "verdict.h"

/* Bytes past version 1's structs. Later releases have added less than the first half. */
enum { GROWTH = 256, UNKNOWN = GROWTH / 2 };

typedef enum { OLDER, NEWER, NEWER_AND_USED, UNSET } Age;
typedef enum { OPTIONS, MESH, SPACE, CONSTRAINTS, FIELD, STRUCT_COUNT } Struct;

static const octkeep_api *api;

/* Zeroed memory that ends at a page which cannot be read, so that reading past it crashes. */
static void *fenced(size_t bytes) {
  const size_t page = (size_t)sysconf(_SC_PAGESIZE);
  char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (pages == MAP_FAILED || mprotect(pages + page, page, PROT_NONE) != 0) abort();
  return pages + page - bytes;
}

/* The array as a host of that age would have it, whose struct was `older` bytes long at first. */
static void *aged(const void *array, size_t count, size_t older, Age age) {
  const size_t now = *(const size_t *)array;
  const size_t size = age == OLDER ? older : age == UNSET ? now : now + GROWTH;
  char *copy = fenced(count * size);
  for (size_t i = 0; i < count; ++i) {
    memcpy(copy + i * size, (const char *)array + i * now, size < now ? size : now);
    *(size_t *)(copy + i * size) = age == UNSET ? 0 : size;
  }
  if (age == NEWER_AND_USED) copy[count * size - 1] = 1;
  return copy;
}

/* Two fields, so that the distance between the array's elements counts. */
static octkeep_status pass(octkeep_context *context, Strip strips[2], Struct which, Age age,
                           bool finish) {
  static const int64_t starts[] = {0};
  const octkeep_constraints none = {.size = sizeof none, .starts = starts};
  const octkeep_mesh *mesh = &strips[0].mesh;
  octkeep_space space = strips[0].space;
  octkeep_field pair[2] = {strips[0].field, strips[1].field}, *fields = pair;
  pair[1].name = "v";
  pair[0].space = pair[1].space =
      which == SPACE ? aged(&space, 1, offsetof(octkeep_space, constraints), age) : &space;
  if (which == CONSTRAINTS) {
    space.constraints = aged(&none, 1, offsetof(octkeep_constraints, offsets), age);
  }
  if (which == MESH) mesh = aged(mesh, 1, offsetof(octkeep_mesh, shape), age);
  if (which == FIELD) fields = aged(pair, 2, offsetof(octkeep_field, stride), age);
  return (finish ? api->finish : api->begin)(context, mesh, fields, 2);
}

/* The first failure of a whole transfer; -1 if it ran and lost mass, or failed without a word. */
static octkeep_status transfer(Struct which, Age age) {
  const octkeep_options plain = {.size = sizeof plain,
                                 .communicator = MPI_Comm_c2f(MPI_COMM_WORLD)};
  const octkeep_options *options =
      which == OPTIONS ? aged(&plain, 1, offsetof(octkeep_options, log), age) : &plain;
  Strip fine[2], coarse[2];
  for (int i = 0; i < 2; ++i) {
    strip_make(&fine[i], STRIP_FINE);
    strip_make(&coarse[i], STRIP_COARSE);
  }
  octkeep_context *context;
  octkeep_status status = api->create(options, &context);
  if (status == OCTKEEP_OK) status = pass(context, fine, which, age, false);
  if (status == OCTKEEP_OK) status = pass(context, coarse, which, age, true);
  if (status != OCTKEEP_OK && !*api->message(context)) status = -1;
  for (int i = 0; i < 2; ++i) {
    if (status == OCTKEEP_OK && !strip_has_mass_of_level(&coarse[i], STRIP_FINE)) status = -1;
  }
  api->destroy(context);
  return status;
}

static void expect_of(Struct which, bool holds, const char *predicate) {
  static const char *const names[] = {"options", "mesh", "space", "constraints", "field"};
  char sentence[128] = "octkeep_";
  strncat(sentence, names[which], 16);
  strncat(sentence, predicate, 96);
  expect(holds, sentence);
}

static void check_results(octkeep_context *context) {
  const octkeep_report blank = {.size = sizeof blank};
  const octkeep_profile blank_profile = {.size = sizeof blank_profile};
  const size_t short_size = offsetof(octkeep_report, injection_loss);
  octkeep_report full = blank, *older = aged(&blank, 1, short_size, OLDER);
  octkeep_report *newer = aged(&blank, 1, 0, NEWER);
  octkeep_profile *profile = aged(&blank_profile, 1, 2 * sizeof(double), OLDER);
  const char zeros[UNKNOWN] = {0};

  expect(strip_conserves(api, context) && api->report(context, 0, &full) == OCTKEEP_OK &&
             full.mass_after > 0,
         "a report of the current size is filled");
  expect(api->report(context, 0, older) == OCTKEEP_OK && older->size == short_size &&
             older->mass_after == full.mass_after,
         "an older report is filled as far as it goes");
  expect(api->report(context, 0, newer) == OCTKEEP_OK && newer->scheme == full.scheme &&
             memcmp((char *)(newer + 1) + GROWTH - UNKNOWN, zeros, UNKNOWN) == 0,
         "a newer report keeps the zeros that the plugin knows nothing of");
  expect(api->profile(context, profile) == OCTKEEP_OK && profile->begin_seconds > 0,
         "an older profile is filled as far as it goes");
  expect(api->report(context, 0, aged(&blank, 1, 0, UNSET)) == OCTKEEP_ERROR_ARGUMENT,
         "a report without a size is refused");
}

int main(void) {
  int rank;
  api = must_load();
  octkeep_context *context = must_start(api, &rank);
  expect(api->size >= sizeof *api, "the table has every function of version 1");
  for (Struct which = OPTIONS; which < STRUCT_COUNT; ++which) {
    expect_of(which, transfer(which, OLDER) == OCTKEEP_OK, " may be shorter");
    expect_of(which, transfer(which, NEWER) == OCTKEEP_OK, " may be longer, with zeros");
    expect_of(which, transfer(which, NEWER_AND_USED) == OCTKEEP_ERROR_UNSUPPORTED,
              " may not ask for what the plugin does not know");
    expect_of(which, transfer(which, UNSET) == OCTKEEP_ERROR_ARGUMENT, " must have its size");
  }
  check_results(context);
  api->destroy(context);
  MPI_Finalize();
  return verdict(rank);
}
