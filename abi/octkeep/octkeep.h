/* octkeep: mass-conserving transfer of finite-element fields between octree meshes.
 *
 * This header and general.h are the whole binary interface. A host loads the plugin (see loader.h),
 * creates a context, and brackets each adaptation of its mesh with two calls:
 *
 *     api->begin(context, &old_mesh, fields, count);    copies the old fields
 *     ... refine, coarsen, balance and partition, in any order ...
 *     api->finish(context, &new_mesh, fields, count);   writes the new fields
 *
 * A p4est host passes `replace` to p4est in between, so that families are projected as they merge.
 * The result is the same without it. A host with other meshes or elements makes one call instead,
 * `correct`, which general.h describes.
 *
 * Rules that hold throughout:
 *   - A struct that begins with `size` only ever grows at its end. Zero it, set `size` to its
 *     sizeof, and fill in what you need: a zero member means the default. Members past `size`
 *     count as zero, and a plugin refuses non-zero members that are newer than it. The other
 *     structs never change.
 *   - Every pointer is borrowed for the call alone, unless its comment says otherwise.
 *   - A collective call returns the same status and message on every rank, unless it is given no
 *     way to reach them: no context, no options, no valid communicator or no running MPI.
 *   - A call that fails leaves the host's arrays and the context as they were, and may be repeated.
 *   - Points and nodes in a cell are in lexicographic order, x fastest, on [0, 1]^dimension. */
#ifndef OCTKEEP_OCTKEEP_H
#define OCTKEEP_OCTKEEP_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define OCTKEEP_ABI_VERSION 1

/* Limits. A call beyond them returns OCTKEEP_ERROR_UNSUPPORTED. A later release may raise them. */
#define OCTKEEP_MAX_DEGREE 15            /* of a space, of a cell's shape and of a function */
#define OCTKEEP_MAX_LEVEL 30             /* of a leaf */
#define OCTKEEP_MAX_FIELDS 16384         /* in one transfer */
#define OCTKEEP_MAX_GROUP 64             /* fields in one group */
#define OCTKEEP_MAX_INVARIANTS 16        /* host functions for one field */
#define OCTKEEP_MAX_QUADRATURE_POINTS 48 /* in one direction */
#define OCTKEEP_MAX_LOCAL_SIZE 100000000 /* leaves, or DoFs of one space, on one rank */

typedef int32_t octkeep_status;
enum {
  OCTKEEP_OK = 0,
  OCTKEEP_ERROR_ARGUMENT = 1,      /* a pointer, index, mesh, space or value is wrong */
  OCTKEEP_ERROR_STATE = 2,         /* the call is out of order, here or on another rank */
  OCTKEEP_ERROR_SETTING = 3,       /* an environment variable or a field's setting is wrong */
  OCTKEEP_ERROR_UNSUPPORTED = 4,   /* beyond a limit, or features that do not combine */
  OCTKEEP_ERROR_MEMORY = 5,        /* an allocation failed */
  OCTKEEP_ERROR_NOT_CONVERGED = 6, /* the mass solve did not reach its tolerance */
  OCTKEEP_ERROR_INFEASIBLE = 7,    /* no field meets the bounds, constraints and invariants */
  OCTKEEP_ERROR_INCOMPATIBLE = 8   /* the host's MPI or p4est is not the plugin's, or a part of
                                      the installation is missing */
};

/* ---- Contexts ------------------------------------------------------------------------------ */

/* Holds a duplicate of a communicator, the settings, and at most one open transfer. Use one
 * context from one thread at a time; different contexts are independent. */
typedef struct octkeep_context octkeep_context;

enum { OCTKEEP_LOG_WARNING = 1, OCTKEEP_LOG_REPORT = 2, OCTKEEP_LOG_FAILURE = 3 };

typedef struct octkeep_options {
  size_t size;
  /* MPI_Comm_c2f of the host's communicator. Always set it: 0 is no default, though
   * Open MPI reads it as MPI_COMM_WORLD. */
  int64_t communicator;
  /* Receives one line at a time, without a newline, on the communicator's first rank. Each warning
   * comes once a process, unless OCTKEEP_WARNINGS is off. Reports and failures come only when
   * OCTKEEP_LOG asks for them. Default: standard error. */
  void (*log)(void *user, int32_t kind, const char *line);
  /* Replace malloc and free for the plugin's own memory. Give both or neither. */
  void *(*allocate)(void *user, size_t bytes);
  void (*release)(void *user, void *block);
  /* Passed to the three functions above, all of which must last as long as the context. */
  void *user;
} octkeep_options;

/* ---- Meshes -------------------------------------------------------------------------------- */

/* The cell [x, x + 1] / 2^level of a tree. x[2] is 0 in 2D. */
typedef struct octkeep_leaf {
  int32_t tree;
  int32_t level;
  int32_t x[3];
} octkeep_leaf;

/* How the host's p4est was built, so that the plugin can refuse one that it would misread. */
typedef struct octkeep_p4est_build {
  int32_t max_level;
  int32_t forest_size;
  int32_t quadrant_size;
  int32_t lnodes_size;
} octkeep_p4est_build;

/* Gives the shape of the rank's cell number `cell` as a polynomial map. Returns its degree g, from
 * 1 to the mesh's shape_degree, and writes x, y, z for each of the (g + 1)^dimension Gauss-Lobatto
 * points; for g = 1 these are the corners. z is 0 on a flat 2D mesh. Returns 0 on failure. */
typedef int32_t (*octkeep_shape_function)(void *user, size_t cell, const octkeep_leaf *leaf,
                                          double *points);

typedef struct octkeep_mesh {
  size_t size;
  int32_t dimension;    /* 2 or 3 */
  int32_t shape_degree; /* the highest degree that `shape` returns on any rank; default 1 */

  /* The cells, in one of two ways. Either a p4est_t or p8est_t, as <octkeep/p4est.h> sets it, */
  const void *forest;
  octkeep_p4est_build forest_build;
  /* or this rank's leaves. Taken rank after rank, they fill trees 0, 1, ... in Morton order. */
  const octkeep_leaf *leaves;
  size_t leaf_count;

  /* The geometry, from the first of these that is given: `shape`; `tree_corners`, with x, y, z for
   * each of the 2^dimension corners of each tree; the vertices of the forest's connectivity; a
   * unit cube for every tree. */
  octkeep_shape_function shape;
  void *shape_user;
  const double *tree_corners;
  size_t tree_count; /* in `tree_corners` */

  /* From release 1.3, for `finish`, and the same on every rank. If cells that adaptation left alone
   * have moved, 0 earns a warning and 1 OCTKEEP_ERROR_STATE. Neither comes if the host has chosen
   * `displaced_mass` for all fields that are not injected. */
  int64_t refuses_motion;
} octkeep_mesh;

/* ---- Spaces -------------------------------------------------------------------------------- */

enum {
  /* Continuous Lagrange elements, of degree 1 or more. */
  OCTKEEP_ELEMENT_Q = 0,
  /* Discontinuous Lagrange elements. Degree 0 holds cell averages. With OCTKEEP_NODES_GAUSS,
   * degree n - 1 holds history values at the points of an n-point Gauss rule. */
  OCTKEEP_ELEMENT_DGQ = 1,
  /* Discontinuous polynomials of total degree p: the coefficients of L_i(x) L_j(y) L_k(z) with
   * i + j + k <= p, i fastest, where L are the Legendre polynomials, orthonormal on [0, 1]. */
  OCTKEEP_ELEMENT_DGP = 2,
  /* For `correct` alone: any elements, which the space's `elements` describes. Cells may share the
   * DoFs of the first kind, and it may have constraints. */
  OCTKEEP_ELEMENT_CONTINUOUS = 3,
  OCTKEEP_ELEMENT_DISCONTINUOUS = 4
};

enum {
  OCTKEEP_NODES_GAUSS_LOBATTO = 0,
  OCTKEEP_NODES_EQUIDISTANT = 1,
  OCTKEEP_NODES_GAUSS = 2, /* discontinuous elements only */
  OCTKEEP_NODES_GIVEN = 3
};

/* Row k says: u[dofs[k]] = offsets[k] + the sum of weights[j] * u[masters[j]] over
 * starts[k] <= j < starts[k + 1]. This covers hanging nodes, periodicity and Dirichlet values.
 * Indices are local. The owner of a DoF gives its row; a row for a ghost is ignored. A master may
 * be a ghost, and may be constrained itself, in a chain of up to 63. */
typedef struct octkeep_constraints {
  size_t size;
  size_t count;
  const int32_t *dofs;
  const int64_t *starts; /* count + 1 entries, from 0 */
  const int32_t *masters;
  const double *weights;
  const double *offsets; /* default: all zero */
  /* From release 1.3. So many of the last rows have no masters, and are only guesses at a wall.
   * Their DoFs keep the injected values, within the field's bounds. The offset takes the place of
   * such a value if the two differ by round-off, so that a constant wall keeps its bits. It may be
   * NaN. */
  size_t guessed_count;
} octkeep_constraints;

/* A scalar finite-element space on a mesh. Fields that point to one space share its set-up.
 * `begin` reads the element and `cell_dofs`, and takes the values as they are: ghosts and
 * constrained DoFs must be up to date. If it is told of ownership too, it checks the ghosts.
 * Of the constraints it reads only which DoFs have masters, to leave those out of `auto` bounds.
 * If it gets any, `finish` needs `constraints` too, unless a uniform mesh explains their absence.
 */
typedef struct octkeep_space {
  size_t size;
  int32_t element;           /* OCTKEEP_ELEMENT_... */
  int32_t degree;            /* has no default: 0 is a degree */
  int32_t nodes;             /* OCTKEEP_NODES_... */
  int32_t reserved;          /* zero */
  const double *given_nodes; /* degree + 1 rising values in [0, 1]; from 0 to 1 if continuous */

  /* The numbering, in one of two ways. Either a p4est_lnodes_t or p8est_lnodes_t of the mesh's
   * forest, as <octkeep/p4est.h> sets it, which brings its own ownership and hanging nodes and
   * needs nodes that are symmetric about 1/2, */
  const void *lnodes;
  /* or the host's own, in which the rank's DoFs are 0 to dof_count - 1, the owned ones first. */
  size_t dof_count;
  size_t owned_count;
  /* The DoFs of each cell in turn. A discontinuous space may leave this out, to number them 0, 1,
   * ... in that order; it needs neither owned_count nor global_ids. */
  const int32_t *cell_dofs;
  /* For each local DoF, a number >= 0 that is the same on every rank that has the DoF, in any
   * order and with any gaps. May be left out on a communicator of one rank. */
  const int64_t *global_ids;

  /* Continuous spaces only. With `lnodes`, these come on top of its hanging nodes. */
  const octkeep_constraints *constraints;

  /* From release 1.2, for `correct` alone, which reads neither `degree` nor the nodes. */
  const struct octkeep_elements *elements;
} octkeep_space;

/* ---- Fields -------------------------------------------------------------------------------- */

enum {
  OCTKEEP_SCHEME_DEFAULT = 0,
  OCTKEEP_SCHEME_CONSERVATIVE = 1, /* the L2 projection */
  OCTKEEP_SCHEME_INJECTION = 2,    /* the old field's values at the new nodes; loses mass */
  OCTKEEP_SCHEME_LOCAL = 3         /* a projection on patches that each keep their own mass */
};

enum {
  OCTKEEP_BOUNDS_DEFAULT = 0,
  OCTKEEP_BOUNDS_NONE = 1,
  OCTKEEP_BOUNDS_AUTO = 2, /* the range of the old values, which moves with displaced mass */
  OCTKEEP_BOUNDS_GIVEN = 3 /* `lower` and `upper`; an infinite one leaves that end open */
};

/* Where bounds and an admissible function hold. */
enum {
  OCTKEEP_AT_DEFAULT = 0,
  OCTKEEP_AT_NODES = 1,     /* bounds at the unconstrained nodes; the function at all nodes */
  OCTKEEP_AT_EVERYWHERE = 2 /* at every point of every cell */
};

/* What becomes of the mass that comes or goes because cells change their shapes, as when a new
 * vertex moves onto a curved boundary. */
enum {
  OCTKEEP_DISPLACED_DEFAULT = 0,
  OCTKEEP_DISPLACED_KEEP = 1, /* the whole field makes up for it, so the mass is exact */
  OCTKEEP_DISPLACED_LEAVE = 2 /* the field keeps its values, and the report gives that mass */
};

enum { OCTKEEP_MOMENTS_NONE = 0, OCTKEEP_MOMENTS_FIRST = 1 };

/* A function of position. It and `user` must last until the transfer ends. */
typedef struct octkeep_function {
  double (*evaluate)(void *user, const double x[3]);
  void *user;
  int32_t degree;   /* integrals are exact if it is a polynomial up to this degree; default 3 */
  int32_t reserved; /* zero */
} octkeep_function;

/* A concave function of a group's values at one point, in the order of its fields. The state is
 * admissible where this is not negative. It sees only values within their bounds, and must not
 * return NaN. It and `user` must last until the transfer ends. */
typedef struct octkeep_admissible {
  double (*evaluate)(void *user, const double *values);
  void *user;
} octkeep_admissible;

/* One scalar field. Each rank lists the same fields with the same settings, in the same order. */
typedef struct octkeep_field {
  size_t size;
  const char *name; /* for messages, the log and `weight_field`; default: its index */
  const octkeep_space *space;
  /* DoF i is values[i * stride], ghosts included. `begin` only reads; `finish` only writes. */
  double *values;
  size_t stride; /* default 1 */

  /* These default to the environment's settings. What `begin` was given holds for the transfer,
   * unless `finish` is given another value, as a second attempt may need. */
  int32_t scheme; /* OCTKEEP_SCHEME_... */
  int32_t max_iterations;
  double rtol;    /* of the solve's scaled residual; mass is exact at any value */
  int32_t layers; /* how many cells from a change the local scheme may reach, from 2 */
  int32_t bounds; /* OCTKEEP_BOUNDS_... */
  double lower;
  double upper;

  /* The rest defines what is conserved, and is read by `begin` alone. The mass is the integral of
   * w u, where w >= 0 is the product of `weight` and of the field named `weight_field`. */
  octkeep_function weight;
  const char *weight_field;
  /* Also conserve the integral of g w u for each of these functions g, and with
   * OCTKEEP_MOMENTS_FIRST for each coordinate. */
  const octkeep_function *invariants;
  int32_t invariant_count;
  int32_t moments; /* OCTKEEP_MOMENTS_... */
  /* Gauss points in each direction, at least degree + 1, when the mass is to be the host's own
   * quadrature sum. Default: enough to make every integral exact. */
  int32_t quadrature_points;
  /* The same for the old cells that merge. Default: as `quadrature_points`. */
  int32_t fine_quadrature_points;

  /* From release 1.2. Fields with the same `group` are limited together: a linear relation that
   * held among them, such as a sum of one, still holds. They need the same scheme, weight and
   * invariants, and spaces that differ at most in their constraints' offsets. `begin` alone reads
   * these two, and takes the first `admissible` in the group. A field that has one and no group is
   * a group of its own. */
  const char *group;
  octkeep_admissible admissible;
  /* OCTKEEP_AT_..., with a default as for `bounds`. If one field of a group asks for everywhere,
   * all get it. */
  int32_t bounds_at;
  int32_t reserved; /* zero */
  /* For `correct` alone: the old field's coefficients in each old cell in turn, with no stride. */
  const double *old_values;
  /* For automatic bounds in `correct`: the lowest and the highest old value, leaving out DoFs that
   * had masters, as `begin` does. Each rank gives those of any part of the old mesh, or +INFINITY
   * and -INFINITY for none, and the plugin unites them. Default: the range of `old_values`, which
   * hanging nodes above degree 1 may widen with each transfer. */
  const double *old_range;

  /* From release 1.3. OCTKEEP_DISPLACED_..., with a default as for `scheme`. A group needs the same
   * for all its fields. */
  int32_t displaced_mass;
  int32_t reserved_2; /* zero */
} octkeep_field;

/* ---- Results ------------------------------------------------------------------------------- */

/* What happened to one field. All but `seconds` is the same on every rank. */
typedef struct octkeep_report {
  size_t size;
  double mass_before;
  double mass_after;
  double injection_loss; /* mass_before less the mass that injection would have left */
  double seconds;        /* on this rank, with an equal share of the work common to all fields */
  int32_t iterations;    /* of CG; 0 if there was nothing to solve */
  int32_t scheme;        /* the one that was used */

  /* From release 1.2. */
  /* What the last repair put back: the mass that the solve had left open, as the sum of its
   * absolute values over the patches. With the conservative scheme and no Dirichlet values, it is
   * at most about rtol times the mass that the solve moved. Displaced mass is no part of it. */
  double restored_mass;
  /* The old field's integral under the old weights less that under the new ones: what a change of
   * the cells' shapes, or of a density, would have cost. It is part of injection_loss. Under
   * OCTKEEP_DISPLACED_LEAVE it is the shapes' part alone, which mass_after then lacks. */
  double displaced_mass;
  /* What left with cells that became inactive, and came with those that became active; and what the
   * host took or brought by changing its Dirichlet values. mass_after is mass_before - removed_mass
   * + added_mass. */
  double removed_mass;
  double added_mass;
  /* Cells in which bounds everywhere or an admissible function do not hold, because of Dirichlet
   * values or the edge of a local patch. Such cells also earn a warning. */
  int64_t inadmissible_cells;
} octkeep_report;

/* What one transfer cost this rank. The phases add up to all the time spent in the plugin; where
 * one ends and the next begins may change between releases. */
typedef struct octkeep_profile {
  size_t size;
  double begin_seconds;      /* reading the old mesh and fields */
  double hook_seconds;       /* in `replace`; from a sample, if over 1000 families merge */
  double mesh_seconds;       /* reading the new mesh, and moving old cells to their new ranks */
  double space_seconds;      /* numbering, ghost exchange plans, constraints */
  double inject_seconds;     /* injection */
  double defect_seconds;     /* masses, the defect, and projections that the hook did not build */
  double system_seconds;     /* choosing the cells to solve on, and laying out the operator */
  double solve_seconds;      /* CG */
  double restore_seconds;    /* exact mass, invariants, bounds, and writing the result */
  int64_t peak_bytes;        /* the plugin's own memory and the solver's workspace */
  int64_t solved_dofs;       /* unknowns in the mass solves, summed over the fields */
  int64_t hook_projections;  /* families projected in `replace`, summed over the fields */
  int64_t other_projections; /* families projected in `finish`, summed over the fields */
} octkeep_profile;

/* ---- The function table -------------------------------------------------------------------- */

struct octkeep_adaptation;

/* A context is idle or open. A call in the wrong state returns OCTKEEP_ERROR_STATE.
 *
 *   call              idle                          open
 *   begin             opens                         error
 *   correct           stays idle                    error
 *   finish            error                         becomes idle; stays open if it fails
 *   cancel            does nothing                  becomes idle
 *   report, profile   of the last transfer, if it   error
 *                     finished; otherwise an error
 *   replace           does nothing                  projects a merged family
 *   all others        allowed                       allowed
 *
 * Later releases append functions: check `size` before calling one of those. */
typedef struct octkeep_api {
  size_t size;
  const char *release; /* the plugin's version, as "1.0.0" */

  /* Reads the environment's settings and makes an idle context. Collective; MPI must be running.
   * On failure *context is NULL, and message(NULL) says why. */
  octkeep_status (*create)(const octkeep_options *options, octkeep_context **context);

  /* Frees the context and any open transfer. Collective, like MPI_Comm_free. NULL is allowed, and
   * so is a call after MPI_Finalize. */
  void (*destroy)(octkeep_context *context);

  /* Copies the fields from the mesh as it is now, so the host may free them and their spaces.
   * Collective. The elements of `fields` lie fields[0].size bytes apart. */
  octkeep_status (*begin)(octkeep_context *context, const octkeep_mesh *mesh,
                          const octkeep_field *fields, size_t field_count);

  /* The hook: a p4est_replace_t and p8est_replace_t, which <octkeep/p4est.h> gives with its type.
   * It builds the local projection of each family that merges, for every transfer that is open on
   * `forest`, and touches nothing of the host's. Not collective, and it cannot fail: `finish`
   * projects the families that it did not see or that have changed rank. */
  void (*replace)(void *forest, int32_t tree, int outgoing_count, void *outgoing[],
                  int incoming_count, void *incoming[]);

  /* Writes each field onto the adapted mesh, with the ghosts and constrained DoFs of a continuous
   * space, and ends the transfer. Collective. The mesh may be partitioned in any way. The fields
   * are those of `begin`, in the same order and with the same elements, and with their new spaces
   * and arrays. */
  octkeep_status (*finish)(octkeep_context *context, const octkeep_mesh *mesh,
                           const octkeep_field *fields, size_t field_count);

  /* Drops the open transfer. Does not communicate, but every rank must call it before the next
   * `begin`. */
  octkeep_status (*cancel)(octkeep_context *context);

  /* Fill as much of the struct as its `size`, set by the caller, has room for. Not collective. */
  octkeep_status (*report)(octkeep_context *context, size_t field, octkeep_report *report);
  octkeep_status (*profile)(octkeep_context *context, octkeep_profile *profile);

  /* The cause and the remedy of the context's last failure, or "" after a success; valid until the
   * next call on that context. With NULL, of this thread's last failure that had no context. Never
   * NULL. */
  const char *(*message)(const octkeep_context *context);

  /* From release 1.1. Like malloc and free, for the arrays that a host makes only to pass them to
   * `begin` or `finish`. Large blocks come from the memory that the plugin keeps mapped between
   * transfers (OCTKEEP_RESERVE_MB), which saves their page faults. They need no context, no MPI and
   * no other rank, and any thread may call them. */
  void *(*allocate_memory)(size_t bytes);
  void (*release_memory)(void *block);

  /* From release 1.2. The general way in, in place of `begin` and `finish`: see general.h.
   * Collective. */
  octkeep_status (*correct)(octkeep_context *context, const struct octkeep_adaptation *adaptation,
                            const octkeep_field *fields, size_t field_count);

  /* From release 1.2. Pass an adapter's own line to the log, after "octkeep: ", by the rules for
   * the plugin's warnings and failures. Not collective: only the first rank's call counts. */
  void (*warn)(octkeep_context *context, const char *line);
  void (*log_failure)(octkeep_context *context, const char *line);

  /* From release 1.2. Writes x, y, z of the node of each of the rank's DoFs, ghosts included, so
   * that the host can set a field from a formula. Collective. The space is described as for
   * `finish`, but its constraints are not read. A periodic node gets one of its positions, the same
   * on every rank. */
  octkeep_status (*locate_nodes)(octkeep_context *context, const octkeep_mesh *mesh,
                                 const octkeep_space *space, double *positions);

  /* From release 1.2. Writes each field's mass over all ranks, as a transfer would define it: with
   * its weight and its quadrature. Collective. The fields are described as for `begin`. */
  octkeep_status (*integrate)(octkeep_context *context, const octkeep_mesh *mesh,
                              const octkeep_field *fields, size_t field_count, double *masses);

  /* From release 1.3. The value of a variable such as "OCTKEEP_SCHEME" as `create` resolved it, in
   * the manual's first spelling; NULL for any other name. Valid until the next call on the context.
   * Not collective. */
  const char *(*setting)(octkeep_context *context, const char *name);
} octkeep_api;

/* The plugin's one exported symbol. Pass OCTKEEP_ABI_VERSION. Returns NULL if the plugin is too old
 * for that version. Needs no MPI, and the table lasts as long as the process. */
const octkeep_api *octkeep_get_api(uint32_t version);
typedef const octkeep_api *(*octkeep_get_api_function)(uint32_t version);

#ifdef __cplusplus
}
#endif

#endif
