/* A host of simplices, which deals its cells out to the ranks at random. */
#ifndef CHECK_PROBLEM_H
#define CHECK_PROBLEM_H

#include "simplices.h"

enum { MAX_COMPONENTS = OCTKEEP_MAX_COUPLED, KIND_COUNT = MAX_SIMPLEX_DEGREE + 2 };

/* What the host's own transfer gives to a DoF that lay in no active cell. */
#define FRESH 7.0

/* One rank's cells of a mesh. */
typedef struct {
  octkeep_cells described;
  const Simplices *mesh;
  int *cells; /* of the mesh */
  int32_t *kinds;
  double *jacobians;
} Side;

/* A cell's kind is its degree + 1. A test may change the arguments of `correct` before the call. */
typedef struct {
  Piecewise old, injected, new;
  octkeep_context *context;

  octkeep_adaptation adaptation;
  Side before, after;
  octkeep_kind kinds[KIND_COUNT];
  octkeep_element of_kind[KIND_COUNT];
  octkeep_placement *placements;
  octkeep_overlap *overlaps;
  octkeep_elements elements;
  octkeep_constraints constraints;
  octkeep_space space;
  int64_t *ids; /* [local DoF], the DoF of `new` */
  int32_t *cell_dofs, *masters;
  size_t dof_count;
  double *old_values[MAX_COMPONENTS], *values[MAX_COMPONENTS];
  octkeep_field fields[MAX_COMPONENTS];
  size_t field_count;
} Problem;

/* Some dozens of cells, and the same with bisections where x < 1/2 or where x > 1/2. */
Simplices even_mesh(int dimension, Bend bend);
Simplices fine_on_the_left(int dimension, Bend bend);
Simplices fine_on_the_right(int dimension, Bend bend);

/* Degrees 1 and 2, in patches. */
int patchy(const double centre[3]);

/* Coefficients from a formula at the nodes, or with NULL noise between 1 and 3. Those of a
 * hierarchical basis hold the formula's linear interpolant. Component c is times 1 + c. */
Piecewise piecewise_of(Simplices mesh, Elements elements, Formula formula);

/* The first fields are named u, v and w. All have a tight tolerance. `options` may be NULL. */
Problem *problem_new(Piecewise old, Simplices mesh, Elements elements,
                     const octkeep_options *options);

/* Gathers `new` after a success, and expects the arrays to be untouched after a failure. */
octkeep_status problem_attempt(Problem *problem);
/* Ends the test unless that succeeds. */
void problem_solve(Problem *problem);

octkeep_report problem_report(const Problem *problem, int field);
void expect_masses_kept(const Problem *problem);

#endif
