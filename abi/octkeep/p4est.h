/* Typed glue for a p4est host. After <p4est_to_p8est.h>, these names stand for the 3D ones.
 *
 * octkeep_mesh octkeep_p4est_mesh(const p4est_t *forest)
 *     Describes the forest, as it is whenever the result is passed to the plugin. The forest must
 *     be on the context's communicator, or on a duplicate. Set `shape` in the result for curved
 *     cells.
 *
 * octkeep_space octkeep_p4est_space(const p4est_lnodes_t *lnodes)
 *     The continuous space on these nodes, hanging ones included. A field on it has
 *     lnodes->num_local_nodes values. Set `nodes` in the result if they are not Gauss-Lobatto
 *     nodes, and `constraints` for Dirichlet values. There is nothing to free.
 *
 * p4est_replace_t octkeep_p4est_hook(const octkeep_api *api)
 *     The replace_fn for p4est_refine_ext, p4est_coarsen_ext and p4est_balance_ext. A host with a
 *     callback of its own calls this one from it, with the same arguments. */
#ifndef OCTKEEP_P4EST_H
#define OCTKEEP_P4EST_H

#ifdef P4_TO_P8
#include <octkeep/p8est.h>
#define octkeep_p4est_mesh octkeep_p8est_mesh
#define octkeep_p4est_space octkeep_p8est_space
#define octkeep_p4est_hook octkeep_p8est_hook
#else
#include <octkeep/forest_glue.h>
#include <p4est_extended.h>
#include <p4est_lnodes.h>
OCTKEEP_DEFINE_FOREST_GLUE(p4est, 2, P4EST_MAXLEVEL)
#endif

#endif
