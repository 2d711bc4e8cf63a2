/* What the correction needs to know of a finite element, whichever way it came in. */
#ifndef OCTKEEP_BASIS_ELEMENT_H
#define OCTKEEP_BASIS_ELEMENT_H

#include <stdbool.h>

#include "basis/tensor.h"
#include "core/bounds.h"

/* A linear map of one cell's coefficients: `entries` itself if dim is 1, and otherwise its tensor
 * power. With no entries it is the identity. */
typedef struct {
  size_t dim, rows, columns;
  const double *entries;
} CellMatrix;

typedef struct {
  size_t size;       /* of a cell's coefficients */
  const double *one; /* [size], the constant 1 */
  /* To the values that plain bounds hold. The identity if those are the coefficients. */
  CellMatrix to_nodes;
  size_t node_count;
  double noise; /* relative round-off of an interpolation */
  /* To the Bernstein coefficients on a cube, bernstein_n in each direction. The identity if the
   * functions are nowhere negative and sum to one. Needed for bounds everywhere alone. */
  CellMatrix to_bernstein;
  size_t bernstein_n;
} Element;

/* Returns `in` or `out`. `scratch` as for tensor_apply; `out` is not `in`. */
const double *cell_matrix_apply(CellMatrix matrix, const double *in, double *out, double *scratch);

static inline bool element_is_nodal(const Element *element) { return !element->to_nodes.entries; }

/* Widens `range` to a cell's values at its nodes. `scratch` holds 3 node_count. */
Bounds element_range(const Element *element, const double *values, Bounds range, double *scratch);

#endif
