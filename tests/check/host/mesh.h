/* The whole mesh, on every rank. Trees are unit cubes in a lattice, each turned in its own way.
 * Neighbours are found by position in the lattice, and a map takes the lattice to physical space.
 */
#ifndef CHECK_MESH_H
#define CHECK_MESH_H

#include <octkeep/octkeep.h>

#include "basis.h"

typedef enum {
  BOX,       /* the lattice itself */
  SHEARED,   /* affine */
  DISTORTED, /* multilinear */
  CURVED,    /* quadratic, so that children tile their parent */
  MIXED,     /* straight for x < 1/2, and curved beyond */
  STRETCHED, /* affine cells that are half as wide again beyond x = 1/2 */
  ANNULUS,   /* no polynomial: new vertices move, and the volume changes */
  GRADED,    /* boxes that crowd towards y = 0: new vertices move, but not the boundary */
  WAVY       /* the same with bent cells */
} Geometry;

typedef struct {
  int dimension;
  int trees[2];      /* along x and y; default 1. Two rows need two columns. */
  uint64_t rotation; /* a seed; 0 leaves the trees unturned */
  bool periodic;     /* in every direction; needs unturned trees */
  Geometry geometry;
  double scale, shift; /* applied last: x becomes scale * (x + shift); default 1 and 0 */
  int shape_degree;    /* unless the geometry sets it; default 1 */
} Domain;

typedef struct {
  const Domain *domain;
  int count;
  const octkeep_leaf *leaves;
} Mesh;

typedef struct {
  Real x[3];
} Point;

/* A cell, and reference coordinates in it. */
typedef struct {
  int cell;
  Point at;
} Place;

int tree_count(const Domain *domain);
Point lattice_point(const Domain *domain, const octkeep_leaf *leaf, Point reference);
Point leaf_centre(const Domain *domain, const octkeep_leaf *leaf);
Point corner_point(int corner);
void physical_point(const Domain *domain, Point lattice, double x[3]);
/* Whether physical space is the lattice itself. */
bool is_lattice(const Domain *domain);

int shape_degree(const Domain *domain);
/* An octkeep_shape_function, with the domain as `user`. */
int32_t leaf_shape(void *user, size_t cell, const octkeep_leaf *leaf, double *points);

/* The position of a reference point under that shape. Returns the Jacobian determinant there. */
Real leaf_map(const Domain *domain, const octkeep_leaf *leaf, const double reference[3],
              double x[3]);

uint64_t leaf_hash(const octkeep_leaf *leaf);
octkeep_leaf leaf_parent(octkeep_leaf leaf);
bool leaf_contains(const octkeep_leaf *outer, const octkeep_leaf *inner);

/* The coarsest cell that touches a lattice point. Periodic images get the same answer. */
Place mesh_locate(const Mesh *mesh, Point lattice);

#endif
