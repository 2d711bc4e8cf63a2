/* The cell matrices of the change of unknowns in mass/rebase.h, for any element. */
#ifndef OCTKEEP_GENERAL_ROOTS_H
#define OCTKEEP_GENERAL_ROOTS_H

#include "core/pool.h"

/* Whether Jacobi serves an element with this mass matrix badly, and its root would mend that. */
bool root_is_needed(Pool *pool, size_t size, const double *mass);

/* With S the root of the diagonal of `mass`: S (S^-1 mass S^-1)^(-1/2) S. For an element that is
 * too large for that, or whose functions are dependent, just the diagonal. NULL on failure. */
const double *root_create(Pool *pool, size_t size, const double *mass);

#endif
