/* Small systems that may be singular, in extended precision. */
#ifndef OCTKEEP_BASIS_DENSE_H
#define OCTKEEP_BASIS_DENSE_H

#include "basis/polynomials.h"

/* Replaces the lower triangle of an n by n matrix, row after row, by L and D of L D L^T. A row gets
 * D = 0 if all but the share `dependent` of its diagonal is explained by the rows before it. */
void dense_factor(size_t n, Real *matrix, Real dependent);

/* In place. The dependent unknowns are 0. */
void dense_solve(size_t n, const Real *factor, Real *x);

/* Solves a system that is nearly symmetric and definite, or nearly diagonal, in the order of its
 * rows. Overwrites the whole matrix. `dependent` and the dependent unknowns are as above. */
void dense_eliminate(size_t n, Real *matrix, Real dependent, Real *x);

#endif
