/* A small host for the tests of the ABI, of loading and of settings. It is always compiled against
 * the frozen version 1 header, and needs MPI alone.
 *
 * Each rank holds one unit square of a strip along x, with a Q1 field. */
#ifndef OCTKEEP_TESTS_STRIP_H
#define OCTKEEP_TESTS_STRIP_H

#include <octkeep/octkeep.h>
#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { STRIP_FINE = 3, STRIP_COARSE = 2, STRIP_MAX_CELLS = 64, STRIP_MAX_NODES = 81 };

/* Points into itself, so it must not be copied. */
typedef struct {
  octkeep_leaf leaves[STRIP_MAX_CELLS];
  int32_t cell_dofs[4 * STRIP_MAX_CELLS];
  int64_t global_ids[STRIP_MAX_NODES];
  double values[STRIP_MAX_NODES];
  octkeep_mesh mesh;
  octkeep_space space;
  octkeep_field field;
} Strip;

/* The uniform mesh of this level, with the nodal values of x^2 + (y - 1/2)^3. The second term has
 * no mass on any level; without it, CG would end in one step. */
void strip_make(Strip *strip, int level);

/* By the trapezoidal rule, which is exact for Q1. Collective. */
double strip_mass(const Strip *strip);

/* Whether the mass is, to round-off, that of the interpolant on this level. Collective. */
bool strip_has_mass_of_level(const Strip *strip, int level);

/* On MPI_COMM_WORLD, with the log on standard output. */
octkeep_status strip_create(const octkeep_api *api, octkeep_context **context);

/* Moves the field from the fine mesh to `coarse`. */
octkeep_status strip_transfer(const octkeep_api *api, octkeep_context *context, Strip *coarse);

/* Whether that succeeds and keeps the mass. */
bool strip_conserves(const octkeep_api *api, octkeep_context *context);

#ifdef __cplusplus
}
#endif

#endif
