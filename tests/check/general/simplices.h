/* Lines, triangles and tetrahedra that fill the unit cube, with their elements, and the integrals
 * and the dense projection that judge a transfer between two such meshes. Every rank has all of it.
 * Points are in the unit cube, which a bend takes to physical space. */
#ifndef CHECK_SIMPLICES_H
#define CHECK_SIMPLICES_H

#include <octkeep/general.h>

#include "../host/judge.h"

enum { INACTIVE = -1, MAX_SIMPLEX_DEGREE = 12, MAX_SIMPLEX_DOFS = 128 };

/* ---- Meshes ---- */

typedef enum {
  FLAT,
  BENT,   /* by a cubic map, so that children tile their parent */
  FACETED /* that map moves the vertices alone, so that the volume changes */
} Bend;

typedef struct {
  double corners[4][3];
} Simplex;

typedef struct {
  int dimension, count;
  Bend bend;
  Simplex *cells;
} Simplices;

Simplices simplices_new(int dimension, int divisions, Bend bend);
/* Halves so many random edges between x = low and x = high, with all their cells. */
void simplices_bisect(Simplices *mesh, double low, double high, int count, uint64_t seed);

void simplex_point(int dimension, const Simplex *cell, const double reference[3], double x[3]);
/* The inverse. Returns whether the point is in the cell. */
bool simplex_locate(int dimension, const Simplex *cell, const double x[3], double reference[3]);
void simplex_centre(int dimension, const Simplex *cell, double x[3]);
double simplex_determinant(int dimension, const Simplex *cell);
/* The Jacobian of the map to physical space. `position` may be NULL. */
double simplex_map(const Simplices *mesh, int cell, const double reference[3], double *position);
/* Exact up to this degree. */
octkeep_kind simplex_rule(int dimension, int degree);

/* Of two meshes whose cells are nested, in the order of the new cells. There are no placements. */
octkeep_overlap *simplices_overlap(const Simplices *old, const Simplices *new, int *count);

/* ---- Spaces ---- */

typedef enum {
  LAGRANGE,    /* on equidistant nodes */
  BERNSTEIN,   /* with a coefficient for each of those nodes */
  HIERARCHICAL /* the linear functions at the corners, and Bernstein's elsewhere */
} Family;

typedef enum {
  UNTIED,
  SLIP,   /* no flux through x = 1, whose normal varies */
  ROTATED /* the first two components at x = 1 are those at x = 0, turned */
} Coupling;

typedef struct {
  Family family;
  bool discontinuous;
  int degree;
  /* In place of that, from a cell's centre. Continuous triangles and tetrahedra can mix 1 and 2. */
  int (*degrees)(const double centre[3]);
  int components; /* default 1 */
  Coupling coupling;
} Elements;

typedef struct {
  int count; /* of masters, which are free; -1 for an unknown that is free itself */
  int masters[2];
  double weights[2];
} Tie;

/* Unknown i * components + c is component c at DoF i. */
typedef struct {
  Simplices mesh;
  Elements elements;
  int *degrees; /* [cell] */
  int *starts;  /* [cell + 1], into cell_dofs */
  int32_t *cell_dofs;
  int count;
  double (*points)[3]; /* [DoF] */
  bool *is_corner;     /* [DoF] */
  Tie *ties;           /* [unknown] */
  double *values;      /* [unknown] */
} Piecewise;

/* With all its values 0. */
Piecewise piecewise_new(Simplices mesh, Elements elements);
Piecewise piecewise_copy(const Piecewise *u);
void piecewise_constrain(const Piecewise *u);
double piecewise_at(const Piecewise *u, int cell, int component, const double x[3]);

/* Both return the number of DoFs. `nodes` may be NULL. */
int simplex_nodes(int dimension, int degree, double (*nodes)[3]);
int simplex_basis(int dimension, Family family, int degree, const double at[3], double *values);

/* ---- Judgement ---- */

int highest_degree(const Piecewise *u, const Piecewise *other);
/* Of u, over the cells at whose centre `where` holds; with NULL, over all. */
Real piecewise_mass(const Piecewise *u, int component, bool (*where)(const double centre[3]));
/* The L2 distance of all components, under the measure of `new`, where both are active. */
Real piecewise_distance(const Piecewise *old, const Piecewise *new);
/* Onto the space of `new`, under the same measure. DoFs outside it keep the values of `new`. */
Piecewise piecewise_project(const Piecewise *old, const Piecewise *new);
/* The largest difference of two fields' coefficients. */
double piecewise_difference(const Piecewise *u, const Piecewise *other);

#endif
