/* The OCTKEEP_ environment variables. Nothing here uses MPI, allocates, or reads the locale. */
#ifndef OCTKEEP_PLUGIN_SETTINGS_H
#define OCTKEEP_PLUGIN_SETTINGS_H

#include <octkeep/octkeep.h>
#include <stdbool.h>

#include "basis/kernel_choice.h"
#include "solver/solver_choice.h"

#define MIN_RTOL 1e-15 /* a tolerance lies in [MIN_RTOL, 1) */
#define MAX_ITERATIONS 1000000
#define MIN_LAYERS 2
#define MAX_LAYERS 64
#define MAX_RESERVE_MB 1000000

/* Every member has its final value, but that `displaced_mass` is ..._DEFAULT unless it was chosen.
 */
typedef struct {
  int32_t scheme;         /* OCTKEEP_SCHEME: conservative (default), injection, local */
  int32_t max_iterations; /* OCTKEEP_MAX_ITERATIONS: default 1000 */
  double rtol;            /* OCTKEEP_RTOL: default 1e-6 */
  int32_t layers;         /* OCTKEEP_LAYERS: default 4 */
  int32_t bounds;         /* OCTKEEP_BOUNDS: none (default), auto, LO:HI */
  double lower, upper;    /* infinite where not given */
  int32_t bounds_at;      /* OCTKEEP_BOUNDS_AT: nodes (default), everywhere */
  int32_t displaced_mass; /* OCTKEEP_DISPLACED_MASS: keep (default), leave */
  int32_t mapping_degree; /* OCTKEEP_MAPPING_DEGREE, for adapters: default 0, which is none */
  KernelChoice kernel;    /* OCTKEEP_KERNEL: auto (default), avx512, avx2, baseline, reference */
  SolverChoice solver;    /* OCTKEEP_SOLVER: auto (default), aztecoo, belos */
  int32_t reserve_mb;     /* OCTKEEP_RESERVE_MB: default 128 */
  bool log;               /* OCTKEEP_LOG: default off */
  bool warnings;          /* OCTKEEP_WARNINGS: default on */
} Settings;

/* `environment` is a NULL-terminated list of "NAME=value". Returns false for a bad value, with a
 * message that gives the variable, the value and what is allowed. */
bool settings_read(char *const *environment, Settings *settings, char *message, size_t capacity);

/* Whether OCTKEEP_LOG is on, whatever is wrong with the other variables. */
bool settings_ask_for_log(char *const *environment);

/* Returns false if a name is a near miss of a variable's, with a message that gives both. */
bool settings_check_names(char *const *environment, char *message, size_t capacity);

/* Writes the value of the variable `name`. Returns false if there is no such variable. */
bool settings_show(const Settings *settings, const char *name, char *value, size_t capacity);

/* Returns true if they differ in a way that ranks must not, with a message that gives the variable
 * and both values. `first` is rank 0's, and `mine` is that of `rank`. */
bool settings_differ(const Settings *first, const Settings *mine, int rank, char *message,
                     size_t capacity);

#endif
