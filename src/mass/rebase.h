/* A change of unknowns to values at Gauss-Lobatto nodes.
 *
 * On other nodes, such as equidistant ones, the condition number of the mass matrix grows
 * exponentially with the degree, and Jacobi cannot mend that. So CG solves T^T M T y = T^T r, and
 * d = T y. In each cell T interpolates from Gauss-Lobatto nodes to the element's, and takes
 * constrained DoFs as zero. T need only be invertible, so that shortcut costs no accuracy.
 *
 * Other elements, as Bernstein's, have no nodes to change. There T is D^-1 K, where K is put
 * together like M, from the inverse square roots of the cells' scaled matrices. */
#ifndef OCTKEEP_MASS_REBASE_H
#define OCTKEEP_MASS_REBASE_H

#include "mass/stencil.h"

typedef struct {
  Stencil stencil;
  double matrix[MAX_MATRIX], transpose[MAX_MATRIX];
  double *shares;     /* [row], 1 over the number of cells that have it */
  MassOperator roots; /* K */
  Schur product;      /* with K */
} Rebase;

static inline bool operator_needs_rebase(const MassOperator *op) {
  return op->roots || space_needs_rebase(op->space);
}

/* Collective. The result must not move. */
octkeep_status rebase_create(Pool *pool, const MassOperator *op, Rebase *rebase);

/* Collective, on row vectors; `out` may be `in`. */
void rebase_apply(const Rebase *rebase, const double *in, double *out);
void rebase_apply_transpose(const Rebase *rebase, double *vector);

#endif
