/* Chooses a back end, and loads its module from beside the plugin. */
#ifndef OCTKEEP_SOLVER_BACKEND_LOAD_H
#define OCTKEEP_SOLVER_BACKEND_LOAD_H

#include "solver/backend.h"
#include "solver/solver_choice.h"

/* What SOLVER_AUTO stands for in this build; any other choice stands for itself. The other
 * functions take only what this one returns. */
SolverChoice backend_resolve(SolverChoice choice);

/* As OCTKEEP_SOLVER spells it. */
const char *backend_name(SolverChoice choice);
bool backend_is_built(SolverChoice choice);

/* Loads the module, once. Returns NULL on failure, with the reason and the remedy. */
const Backend *backend_load(SolverChoice choice, char *reason, size_t capacity);

#endif
