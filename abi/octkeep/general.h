/* The general way in, for meshes and elements that `begin` and `finish` cannot describe: simplices,
 * lines, anisotropic cells, a degree for each cell, any basis, any mapping and any partition.
 *
 * The host adapts its mesh and transfers its fields as it always did. Then it calls
 *
 *     api->correct(context, &adaptation, fields, count);
 *
 * which replaces each field by the projection of the old one, with the same mass. The host brings
 * each rank a copy of the old cells that overlap its new ones, with their values.
 *
 * A field is an octkeep_field, with these differences:
 *   - Its space has OCTKEEP_ELEMENT_CONTINUOUS or _DISCONTINUOUS, and `elements`. `cell_dofs` lists
 *     the DoFs of each new cell in turn, as many as its element has.
 *   - `old_values` has the old field, cell by cell. Its cells need not agree where they meet.
 *   - `values` is read first. It holds the host's own transfer, which is what injection means here.
 *     Only the owned DoFs that lie in no kept cell are read, and no constrained one need be set.
 *   - The kinds' rules define the mass, so the numbers of quadrature points must be 0.
 *
 * The rules at the top of octkeep.h hold here too. A point has three coordinates, of which those
 * past the dimension are 0. No callback is made after `correct` has returned. */
#ifndef OCTKEEP_GENERAL_H
#define OCTKEEP_GENERAL_H

#include <octkeep/octkeep.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Limits. A call beyond them, or beyond OCTKEEP_MAX_LOCAL_SIZE cells, overlaps or placements,
 * returns OCTKEEP_ERROR_UNSUPPORTED. */
#define OCTKEEP_MAX_KINDS 4096        /* on one rank */
#define OCTKEEP_MAX_CELL_DOFS 4096    /* of one element */
#define OCTKEEP_MAX_CELL_POINTS 32768 /* of one rule */
#define OCTKEEP_MAX_COUPLED 16        /* fields that constraints tie together */

/* ---- Cells --------------------------------------------------------------------------------- */

/* Cells of one kind have the same reference cell, the same quadrature rule, and in each space the
 * same element. Old and new cells share one list of kinds, which each rank numbers as it likes.
 *
 * A cell's mass is its rule's sum, which must be exact for its element's functions. The result is
 * the exact projection if the rule of the smaller of two overlapping cells is exact for a product
 * of their functions times the Jacobian. */
typedef struct octkeep_kind {
  size_t point_count;
  const double *points;  /* [point][3], on the reference cell */
  const double *weights; /* [point], positive; they add up to the reference cell's volume */
} octkeep_kind;

/* Points on a reference cell at which the plugin asks for a cell's geometry. */
typedef struct octkeep_points {
  /* Within one `correct`, equal ids mean equal points, so the host may keep tables by id. An id
   * below kind_count is that kind's rule. */
  size_t id;
  size_t count;
  const double *points; /* [point][3] */
} octkeep_points;

/* Writes the absolute Jacobian determinant of the cell's map at each point, and, unless `positions`
 * is NULL, x, y, z for each. Returns 0 on failure. */
typedef int32_t (*octkeep_map_function)(void *user, size_t cell, const octkeep_points *points,
                                        double *jacobians, double *positions);

/* One rank's cells of the old or the new mesh. */
typedef struct octkeep_cells {
  size_t size;
  size_t count;
  const int32_t *kinds; /* [cell]; default: all 0 */
  /* [cell]: the Jacobian determinant of a cell where it is constant, and 0 for a cell whose
   * geometry is to be asked of `map`. Default: all 0. */
  const double *jacobians;
  /* It is also asked for every cell's positions, if a field has a weight function, invariants or
   * moments. An old cell is asked only at its own rule's points, so the host can store those
   * answers before it adapts; and never if it is kept. */
  octkeep_map_function map;
  void *user;
  /* From release 1.3, for the new cells. [cell]: the part of its coarsest ancestor's reference cell
   * that it covers, as 1/4 for a child in 2D. Give it on all ranks or on none. Without it, a field
   * with Dirichlet values or invariants can creep where cells change shape: see docs/general.md. */
  const double *shares;
} octkeep_cells;

/* Where a cell lies in a larger one: its reference point p is at origin + p[0] axes[0] +
 * p[1] axes[1] + p[2] axes[2] on the larger one's reference cell. */
typedef struct octkeep_placement {
  double origin[3];
  double axes[3][3];
} octkeep_placement;

enum {
  OCTKEEP_OVERLAP_KEPT = 0,    /* the same cell, of the same kind and shape */
  OCTKEEP_OVERLAP_CHANGED = 1, /* the same cell, whose kind or shape may be another */
  OCTKEEP_OVERLAP_SPLIT = 2,   /* the new cell is a part of the old one */
  OCTKEEP_OVERLAP_MERGED = 3   /* the old cell is a part of the new one */
};

typedef struct octkeep_overlap {
  int32_t new_cell;
  int32_t old_cell;
  int32_t relation;  /* OCTKEEP_OVERLAP_... */
  int32_t placement; /* of the part in the whole; read for a split or merged cell */
} octkeep_overlap;

typedef struct octkeep_adaptation {
  size_t size;
  int32_t dimension; /* of the reference cells: 1, 2 or 3 */
  int32_t reserved;  /* zero */
  const octkeep_kind *kinds;
  size_t kind_count;
  const octkeep_placement *placements;
  size_t placement_count;
  /* Each new cell is on one rank. An old cell that was split is on every rank that has a part.
   * With NULL for both, `correct` only checks the kinds, the elements and the fields' settings, as
   * a host may want to before it adapts. */
  const octkeep_cells *old_cells;
  const octkeep_cells *new_cells;
  /* In the order of the new cells. Each has one overlap, or several merged ones that fill it. */
  const octkeep_overlap *overlaps;
  size_t overlap_count;
} octkeep_adaptation;

/* ---- Elements ------------------------------------------------------------------------------ */

/* What an element's coefficients mean. It matters to bounds alone. */
enum {
  /* Values at nodes. Bounds can hold everywhere if the functions are polynomials, on
   * [0, 1]^dimension, on the simplex in its corner, or on the wedge over that triangle. */
  OCTKEEP_BASIS_NODAL = 0,
  /* The functions are nowhere negative and sum to one, as linear and Bernstein elements' do. */
  OCTKEEP_BASIS_POSITIVE = 1,
  /* Anything else that can hold a constant. A discontinuous field is bounded at its rule's points,
   * and a continuous one cannot be bounded. */
  OCTKEEP_BASIS_MODAL = 2
};

typedef struct octkeep_element {
  /* 0 makes the cells inactive: they hold no mass, and the report says what left with them. A cell
   * that becomes active keeps the host's values at the DoFs that it shares with no other. */
  int32_t dof_count;
  int32_t basis; /* OCTKEEP_BASIS_... */
} octkeep_element;

/* The elements of one space. */
typedef struct octkeep_elements {
  size_t size;
  const octkeep_element *of_kind; /* [kind] */
  /* Writes the value of each of the kind's basis functions at a point of its reference cell.
   * Returns 0 on failure. */
  int32_t (*evaluate)(void *user, int32_t kind, const double point[3], double *values);
  void *user;
  /* n > 1 lets constraints tie fields together, as a slip wall does a velocity's components. Then
   * exactly n fields point to the space, one after another, and in the constraints index i * n + c
   * is DoF i of the c-th. Each keeps its mass. They take the first one's settings, and can have no
   * bounds, group, invariants or moments; the local scheme becomes the conservative one. */
  int32_t coupled_count;
  int32_t reserved; /* zero */
} octkeep_elements;

#ifdef __cplusplus
}
#endif

#endif
