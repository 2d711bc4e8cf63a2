/* A whole finite-element space, on every rank. It is numbered and constrained by position alone,
 * so it owes nothing to p4est_lnodes: nodes at one point are one DoF, and a node takes its value
 * from the coarsest cell that touches it. That gives hanging and periodic constraints, chained. */
#ifndef CHECK_SPACE_H
#define CHECK_SPACE_H

#include "mesh.h"

/* A function of physical position. */
typedef double (*Formula)(const double x[3]);

typedef struct {
  int element, degree, nodes; /* as in octkeep_space */
  const double *given_nodes;
  Formula dirichlet; /* values on the lattice's plane x = wall_x */
  int wall_x;
  bool resolved; /* fixed masters become part of a row's offset, as in deal.II; not with lnodes */
  int ties;      /* DoFs to tie, in one chain, to others anywhere in the mesh; not with lnodes */
  bool tied_inside; /* tie an inner node of each cell to two others; from degree 3 */
  int fan; /* DoFs to tie to the same three, with one more as the mean of a fifth as many others */
  const Point *glued; /* two nodes, of which the cells list the first's DoF for both */
  bool glued_once;    /* only the first of those cells does, which leaves a crack */
} Element;

typedef struct {
  bool constrained;
  bool extra; /* a Dirichlet value or a tie, which p4est_lnodes does not know of */
  int count;
  int *masters;
  double *weights;
  double offset;
} Row;

typedef struct {
  const Mesh *mesh;
  Element element;
  Basis basis;
  int slots;      /* (degree + 1)^dimension */
  int *cell_dofs; /* `slots` for each cell; -1 where DGP has no such function */
  int count;
  Point *points; /* of each DoF, in the lattice */
  Row *rows;     /* of each DoF */
  int constrained_count;
  int *order; /* the constrained DoFs, each after its masters */
} Space;

typedef struct {
  const Space *space;
  double *values;
} Solution;

const Space *space_new(const Mesh *mesh, Element element);
const int *space_cell(const Space *space, int cell);
Point space_node(const Space *space, int slot);
/* The DoF of the coarsest cell that has a node at this lattice point, or -1. */
int space_dof_at(const Space *space, Point lattice);

Real row_value(const Row *row, const double *values);
Solution solution_new(const Space *space);
void solution_constrain(Solution solution);
Real solution_at(Solution solution, Point lattice);

#endif
