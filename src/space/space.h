/* A space on the new mesh: its numbering, its ghosts, and its constraints in an order that works.
 */
#ifndef OCTKEEP_SPACE_SPACE_H
#define OCTKEEP_SPACE_SPACE_H

#include "space/numbering.h"

#define MAX_STAGES 64

/* Of a field's size. Interpolation at high degree on equidistant nodes rounds by about this. */
#define WALL_NOISE 1e-12

/* What a DoF is. A DoF that depends on others has its stage instead, from 1: one more than the
 * latest of its masters. */
enum { DOF_FREE = 0, DOF_FIXED = 254 /* constrained, with no masters */, DOF_PENDING = 255 };

enum {
  TIE_MASTER = 1,
  TIE_SHARED = 2 /* with another rank */,
  TIE_GUESSED = 4 /* fixed at its injected value */
};

/* Rows of one stage depend on earlier stages alone. Stage 0 holds the fixed DoFs. */
typedef struct {
  size_t count;
  size_t starts[MAX_STAGES + 1]; /* into `rows` */
  bool shared[MAX_STAGES];       /* on some rank, a DoF of this stage is a ghost */
  int32_t *rows;
} Stages;

typedef struct {
  const Basis *basis;      /* NULL unless all cells have one tensor-product element */
  const Element *elements; /* [kind] */
  const int32_t *kinds;    /* [cell]; NULL if all are 0 */
  size_t dim;
  size_t cell_room; /* the most coefficients or nodes that a cell has */
  bool continuous;
  Numbering numbering;
  Halo halo;      /* the rest is for continuous spaces alone */
  uint8_t *roles; /* [DoF] */
  uint8_t *ties;  /* [DoF], TIE_ bits */
  Stages stages;
  double *one;      /* [DoF]: the constant 1; NULL if that is 1 at every DoF */
  bool has_walls;   /* on some rank, a DoF is fixed or a constraint has an offset */
  bool has_offsets; /* the latter */
} Space;

/* A field: a value for each DoF of a space. */
typedef struct {
  const Space *space;
  const double *values;
} SpaceVector;

/* Its part of a Space, for cells of one tensor-product element. */
static inline Space space_of_basis(const Basis *basis, size_t cell_count) {
  return (Space){basis,
                 &basis->in_cell,
                 NULL,
                 basis->dim,
                 basis->size,
                 basis_is_continuous(basis),
                 .numbering.cell_count = cell_count};
}

/* Collective. `space` has its members up to `continuous`, and its numbering's count of cells and
 * their starts; the rest is zero. It begins with `agree`. */
octkeep_status space_create(Pool *pool, const octkeep_space *description, Space *space);

/* Whether this rank has the same DoFs in both, and the same constraints but for their offsets. */
bool space_is_alike(const Space *a, const Space *b);

static inline bool space_needs_rebase(const Space *space) {
  return space->basis && basis_needs_rebase(space->basis);
}

static inline const Element *space_element(const Space *space, size_t cell) {
  return &space->elements[space->kinds ? space->kinds[cell] : 0];
}

/* Where a cell begins: in cell_dofs if the space is continuous, and otherwise in a vector. */
static inline size_t space_start(const Space *space, size_t cell) {
  return space->numbering.starts ? space->numbering.starts[cell] : cell * space->elements->size;
}

static inline const int32_t *space_cell_dofs(const Space *space, size_t cell) {
  return space->numbering.cell_dofs + space_start(space, cell);
}

/* Of a vector. */
static inline size_t space_length(const Space *space) {
  return space->continuous ? space->numbering.count
                           : space_start(space, space->numbering.cell_count);
}

/* Returns the values of `vector` in a cell, for which it may use `buffer`. */
static inline const double *space_cell_values(const Space *space, const double *vector, size_t cell,
                                              double *buffer) {
  if (!space->continuous) return vector + space_start(space, cell);
  const int32_t *dofs = space_cell_dofs(space, cell);
  for (size_t i = 0, size = space_element(space, cell)->size; i < size; ++i)
    buffer[i] = vector[dofs[i]];
  return buffer;
}

/* Whether a field is below `least` at one of a cell's unconstrained nodes. `scratch` holds three
 * times cell_room. */
bool space_dips_below(SpaceVector field, size_t cell, double least, double *scratch);

/* Collective. Sets the ghosts and the constrained DoFs from the owned free and guessed ones. */
void space_distribute(const Space *space, double *vector);

/* Collective. The same with other offsets, one for each row of the constraints, or NULL for 0. They
 * hold for the guessed DoFs too. */
void space_distribute_with(const Space *space, const double *offsets, double *vector);

/* Readies the injected values of the guessed DoFs, of a field whose values are up to `largest`. */
void space_settle_guesses(const Space *space, Bounds bounds, double largest, double *vector);

/* Writes the constant 1 into a vector of a continuous space. */
void space_fill_with_one(const Space *space, double *vector);

/* Collective, and does not agree. As space_distribute, for a field called `name` whose owned DoFs
 * have been injected: fails for one that is left without a finite value. */
void space_complete(Ranks *ranks, const Space *space, const char *name, double *vector);

/* Copies a vector into the host's array. */
void space_write(const Space *space, const double *vector, double *values, size_t stride);

#endif
