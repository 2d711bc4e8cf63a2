/* Typed glue for a 3D p4est host: octkeep_p8est_mesh, octkeep_p8est_space and octkeep_p8est_hook.
 * <octkeep/p4est.h> documents their 2D twins. */
#ifndef OCTKEEP_P8EST_H
#define OCTKEEP_P8EST_H

#include <octkeep/forest_glue.h>
#include <p8est_extended.h>
#include <p8est_lnodes.h>

OCTKEEP_DEFINE_FOREST_GLUE(p8est, 3, P8EST_MAXLEVEL)

#endif
