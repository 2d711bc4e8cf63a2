/* The steps in building an operator that do not depend on the kind of mesh. */
#ifndef OCTKEEP_MASS_LAYOUT_H
#define OCTKEEP_MASS_LAYOUT_H

#include "mass/operator.h"

/* What a DoF becomes in the operator. */
enum { AS_ROW, AS_OTHER, AS_SINK };

/* Returns that for each DoF, or NULL on failure. Sets op->rows and op->sink, and makes room for
 * op->slots and op->row_dofs. */
const uint8_t *slots_classify(Pool *temporary, MassOperator *op);

/* Numbers the DoFs whose slot is still -1, and turns `dofs` into outer slots. Returns false if one
 * of `dofs` is inside a block. */
bool slots_number_outer(const uint8_t *sorts, size_t count, int32_t *dofs, MassOperator *op);

/* Fills op->constraints, once the slots are numbered. */
void constraints_lay_out(MassOperator *op);

/* Once the lists are made: the workspace, and slot vectors in which the cells add up the moments,
 * and the diagonal in the place of its inverse. */
bool operator_make_room(MassOperator *op, size_t integral_count);

/* Collective, and begins with `agree`. Takes those sums to the rows, and inverts the diagonal. */
octkeep_status operator_complete(MassOperator *op, size_t integral_count);

/* 0 for an entry that vanishes. */
static inline double invert_diagonal(double entry) { return entry > 1e-290 ? 1 / entry : 0; }

#endif
