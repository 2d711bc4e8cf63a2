/* A space's DoFs and constraints on one rank, in one form for both of the host's ways to give them.
 * Most of it is the host's own arrays. */
#ifndef OCTKEEP_SPACE_NUMBERING_H
#define OCTKEEP_SPACE_NUMBERING_H

#include "basis/basis.h"
#include "space/halo.h"

/* DoFs are in this order: owned, ghosts, and from `stored_count` on the implied ones. Those are the
 * hanging nodes of p4est_lnodes, which the host does not store. */
typedef struct {
  size_t cell_count, stored_count, count;
  Identities identities;
  const int32_t *cell_dofs; /* [cell][host_size]; NULL for 0, 1, 2, ... */
  const size_t *starts;     /* [cell + 1], into cell_dofs; NULL if all cells have as many */
  octkeep_constraints rows;
  size_t first_guessed_row; /* up to the next */
  size_t first_implied_row; /* the rows of the implied DoFs come last, in their order */
} Numbering;

static inline bool is_continuous_element(int32_t element) {
  return element == OCTKEEP_ELEMENT_Q || element == OCTKEEP_ELEMENT_CONTINUOUS;
}

/* `numbering` has its cell_count, and its `starts` if `basis` is NULL. Checks the cells' DoFs.
 * `with_constraints` adds the host's rows, of which it checks the layout. Does not communicate. */
bool numbering_read(Pool *pool, const octkeep_space *space, const Basis *basis,
                    bool with_constraints, Numbering *numbering);

/* Of a continuous space whose counts have been checked. */
Identities numbering_identities(const octkeep_space *space, const Basis *basis);

static inline double row_value(const octkeep_constraints *rows, size_t row, const double *values) {
  double total = rows->offsets ? rows->offsets[row] : 0;
  for (int64_t j = rows->starts[row]; j < rows->starts[row + 1]; ++j)
    total += rows->weights[j] * values[rows->masters[j]];
  return total;
}

/* The length of a vector. A discontinuous one is held cell by cell. */
static inline size_t numbering_length(const Numbering *numbering, const Basis *basis) {
  return basis_is_continuous(basis) ? numbering->count : numbering->cell_count * basis->size;
}

/* Copies the host's values into such a vector. */
void numbering_copy(const Numbering *numbering, const Basis *basis, const double *values,
                    size_t stride, double *vector);

#endif
