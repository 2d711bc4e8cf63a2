/* One field on its way to the new mesh: what the steps of the method share. */
#ifndef OCTKEEP_TRANSFER_JOB_H
#define OCTKEEP_TRANSFER_JOB_H

#include "basis/kernel.h"
#include "space/space.h"
#include "transfer/families.h"

/* The new mesh, and how it came from the old one. */
typedef struct {
  Geometry geometry;
  Cells cells;
  OldMesh old_mesh;
  Match match;
} Lineage;

typedef enum { CELL_SAME, CELL_SPLIT, CELL_MERGED } Descent;

static inline OldCell lineage_source(const Lineage *lineage, size_t cell) {
  return old_mesh_cell(&lineage->old_mesh, lineage->match.sources[cell]);
}

static inline Descent lineage_descent(const Lineage *lineage, size_t cell) {
  const int old = key_level(old_key(lineage_source(lineage, cell)));
  const int now = key_level(lineage->cells.keys[cell]);
  return old == now ? CELL_SAME : old < now ? CELL_SPLIT : CELL_MERGED;
}

/* The old cells under a merged cell are those from sources[cell] up to this. */
static inline size_t lineage_end(const Lineage *lineage, size_t cell) {
  return cell + 1 < lineage->cells.count ? lineage->match.sources[cell + 1]
                                         : lineage->old_mesh.count;
}

/* Room for a CellField. */
typedef struct {
  double *values, *density, *map;
} PieceBuffer;

/* What the quadrature of a split cell has more than that of its children. */
typedef struct {
  Key parent;
  bool known;
  double values[MAX_INTEGRALS];
} Remainder;

/* The account of the injected field, over all ranks. */
typedef struct {
  double mass;
  double gaps[MAX_INTEGRALS];       /* the old integrals less its own */
  double magnitudes[MAX_INTEGRALS]; /* integrals of absolute values */
  double changed[MAX_INTEGRALS];    /* the same over the cells that changed */
  bool has_defect;
} Ledger;

typedef struct {
  Pool *pool;
  Ranks *ranks;
  const Backend *backend;
  const Kernel *kernel;
  const Lineage *lineage;
  const Space *space;
  const struct Origins *origins; /* of a continuous field */
  const Measure *measure;
  Families *families;
  const octkeep_field *field; /* for its settings, none of which is left at "default" */
  double lower, upper;        /* infinite if open */
  double largest;             /* absolute old value */
  const Space *density_space;
  const double *density; /* the weight field, on the new mesh */

  double *values; /* the injected field, and in the end the result */
  Ledger ledger;
  octkeep_report *report;
  octkeep_profile *profile;
  double *clock; /* the start of the current phase */

  Integrator integrator;
  PieceBuffer inherited, current;
  double *moments, *scratch;
  Remainder *remainders; /* [level], the latest */
} Job;

static inline bool job_is_bounded(const Job *job) {
  return !isinf(job->lower) || !isinf(job->upper);
}

static inline double job_clamp(const Job *job, double value) {
  return larger(job->lower, smaller(job->upper, value));
}

/* Changed cells lie scattered, where the processor cannot foresee the need for their data. */
ALWAYS_INLINE void job_prefetch(const Job *job, size_t cell) {
  const OldCell old = lineage_source(job->lineage, cell);
  const OldValues *field = &old.snapshot->fields[job->families->field];
  __builtin_prefetch(job->space->numbering.cell_dofs + cell * field->width);
  __builtin_prefetch(job->lineage->cells.keys + cell);
  __builtin_prefetch(old.snapshot->cells.keys + old.index);
  __builtin_prefetch(old.snapshot->cells.volumes + old.index);
  if (field->dofs) __builtin_prefetch(field->dofs + old.index * field->width);
}

/* The cell as it is now. Uses job->current. */
static inline CellField job_piece(const Job *job, size_t cell) {
  return (CellField){
      cells_shape(&job->lineage->cells, cell),
      space_cell_values(job->space, job->values, cell, job->current.values),
      job->density ? space_cell_values(job->density_space, job->density, cell, job->current.density)
                   : NULL};
}

#endif
