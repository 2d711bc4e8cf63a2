/* A transfer from begin to finish. The caller has checked the host's structs, and has put a value
 * in the place of every default. */
#ifndef OCTKEEP_TRANSFER_TRANSFER_H
#define OCTKEEP_TRANSFER_TRANSFER_H

#include "basis/kernel.h"
#include "correction/problem.h"
#include "defect/project.h"
#include "solver/backend.h"

/* When the new space must have constraints. Hanging nodes alone vanish on a uniform mesh. */
typedef enum { ROWS_NEVER, ROWS_UNLESS_UNIFORM, ROWS_ALWAYS } RowsNeeded;

typedef struct {
  Measure measure;
  Families families;
  size_t length;          /* of its vector in the snapshot */
  bool hooked;            /* the hook projects its families */
  RowsNeeded rows_needed; /* by what `begin` got on this rank */
  Bounds range;           /* of its old nodal values, over all ranks */
  double largest;         /* absolute old value, over all ranks */
} OldField;

/* What happens if cells that adaptation left alone have moved. */
typedef enum { MOTION_IS_MEANT, MOTION_IS_TOLD, MOTION_IS_REFUSED } OnMotion;

/* Starts zeroed but for `pool`, which holds all the rest. It must not move. */
typedef struct {
  Pool pool;
  Geometry geometry;
  bool keeps_maps;
  Position end; /* of the last tree */
  Snapshot snapshot;
  OldField *fields;
  octkeep_profile profile;
  size_t hook_calls, hook_place; /* the latter in the snapshot, of its latest family */
  OnMotion on_motion;
  bool mesh_has_moved; /* as `finish` found it, on any rank, and that was not meant */
} Transfer;

/* Collective. */
octkeep_status transfer_begin(Transfer *transfer, const octkeep_mesh *mesh,
                              const octkeep_field *fields, size_t field_count);

/* Projects the family that p4est has replaced by `quadrant`, if this rank has its old cells. */
void transfer_merge(Transfer *transfer, int32_t tree, const void *quadrant);

/* Collective. Fills one report for each field. On failure nothing of the host's has been written,
 * and the transfer can be finished again. */
octkeep_status transfer_finish(Transfer *transfer, const Backend *backend, const Kernel *kernel,
                               const octkeep_mesh *mesh, const octkeep_field *fields,
                               octkeep_report *reports);

/* The first of `fields` that has the same space as `field`, which is the same on all ranks. */
static inline size_t first_on_space(const octkeep_field *fields, size_t field) {
  size_t first = 0;
  while (fields[first].space != fields[field].space) ++first;
  return first;
}

/* Records a failure if the field has DoFs on this rank and no array for them. */
static inline bool require_values(Ranks *ranks, const octkeep_field *field, size_t dof_count) {
  return field->values || dof_count == 0 ||
         fail(ranks, OCTKEEP_ERROR_ARGUMENT,
              "field \"%s\" has %zu DoFs, but its `values` is NULL. Point it at the array.",
              field->name, dof_count);
}

#endif
