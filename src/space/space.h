/* A space on the new mesh: its numbering, its ghosts, and its constraints in an order that works.
 */
#ifndef OCTKEEP_SPACE_SPACE_H
#define OCTKEEP_SPACE_SPACE_H

#include "space/numbering.h"

#define MAX_STAGES 64

/* What a DoF is. A DoF that depends on others has its stage instead, from 1: one more than the
 * latest of its masters. */
enum { DOF_FREE = 0, DOF_FIXED = 254 /* constrained, with no masters */, DOF_PENDING = 255 };

enum { TIE_MASTER = 1, TIE_SHARED = 2 /* with another rank */ };

/* Rows of one stage depend on earlier stages alone. Stage 0 holds the fixed DoFs. */
typedef struct {
  size_t count;
  size_t starts[MAX_STAGES + 1]; /* into `rows` */
  bool shared[MAX_STAGES];       /* on some rank, a DoF of this stage is a ghost */
  int32_t *rows;
} Stages;

typedef struct {
  const Basis *basis;
  Numbering numbering;
  Halo halo;      /* the rest is for continuous spaces alone */
  uint8_t *roles; /* [DoF] */
  uint8_t *ties;  /* [DoF], TIE_ bits */
  Stages stages;
} Space;

/* A field: a value for each DoF of a space. */
typedef struct {
  const Space *space;
  const double *values;
} SpaceVector;

/* Collective. Whatever it returns, the space needs space_destroy. */
octkeep_status space_create(Pool *pool, const Backend *backend, const octkeep_space *description,
                            const Basis *basis, size_t cell_count, Space *space);
void space_destroy(Space *space);

static inline size_t space_length(const Space *space) {
  return numbering_length(&space->numbering, space->basis);
}

/* Returns the values of `vector` in a cell, for which it may use `buffer`. */
static inline const double *space_cell_values(const Space *space, const double *vector, size_t cell,
                                              double *buffer) {
  const size_t size = space->basis->size;
  if (!basis_is_continuous(space->basis)) return vector + cell * size;
  const int32_t *dofs = space->numbering.cell_dofs + cell * size;
  for (size_t i = 0; i < size; ++i) buffer[i] = vector[dofs[i]];
  return buffer;
}

/* Collective. Sets the ghosts and the constrained DoFs from the owned free ones. */
void space_distribute(const Space *space, double *vector);

/* Copies a vector into the host's array. */
void space_write(const Space *space, const double *vector, double *values, size_t stride);

#endif
