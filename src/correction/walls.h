/* Tells what the host did to its Dirichlet values from what the mesh did to them.
 *
 * Where a wall gains or loses nodes, its trace changes, and the interior makes up for that mass.
 * Where the host has changed the wall, it means the mass to change. Its change h shows at the
 * witnesses: the nodes that both meshes have, and that hang in neither. At any other node, h is
 * the part of the change that lies within the range of h at the nearest witnesses. So a wall that
 * the host left alone has h = 0 exactly, and one that it moved by a constant has that constant. */
#ifndef OCTKEEP_CORRECTION_WALLS_H
#define OCTKEEP_CORRECTION_WALLS_H

#include "space/space.h"

typedef struct {
  bool vary;       /* along a wall, on any rank, so that adaptation changes their trace */
  double *lifting; /* [DoF]: h, and zero at the free DoFs; NULL on all ranks if h = 0 */
} Walls;

/* One field on a space that has walls. */
typedef struct {
  const Space *space;
  double *before;      /* [DoF]: injected, without the constraints; NaN where that is not known */
  const double *after; /* [DoF]: with them */
  double largest;      /* absolute old value */
} WallField;

/* Collective, and begins with `agree`. Sets walls->vary, and whether a fixed DoF may have changed.
 */
octkeep_status walls_survey(Ranks *ranks, WallField field, Walls *walls, bool *differ);

/* Collective, and begins with `agree`. Sets walls->lifting, from `pool`. `is_witness` is by DoF,
 * and 0 where one of this rank's cells has a DoF that is no unconstrained node of the old mesh. */
octkeep_status walls_find_change(Pool *pool, WallField field, uint8_t *is_witness, Walls *walls);

/* Books the mass of the lifting. */
static inline void report_imposed(double mass, octkeep_report *report) {
  report->added_mass = larger(mass, 0);
  report->removed_mass = larger(-mass, 0);
}

#endif
