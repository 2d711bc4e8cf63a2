/* The typed glue, written once for both dimensions. Include <octkeep/p4est.h> or
 * <octkeep/p8est.h>, which document it. */
#ifndef OCTKEEP_FOREST_GLUE_H
#define OCTKEEP_FOREST_GLUE_H

#include <octkeep/octkeep.h>
#include <string.h>

#define OCTKEEP_DEFINE_FOREST_GLUE(pxest, DIMENSION, MAX_LEVEL)                         \
  static inline octkeep_mesh octkeep_##pxest##_mesh(const pxest##_t *forest) {          \
    octkeep_mesh mesh;                                                                  \
    memset(&mesh, 0, sizeof mesh);                                                      \
    mesh.size = sizeof mesh;                                                            \
    mesh.dimension = (DIMENSION);                                                       \
    mesh.forest = forest;                                                               \
    mesh.forest_build.max_level = (MAX_LEVEL);                                          \
    mesh.forest_build.forest_size = (int32_t)sizeof(pxest##_t);                         \
    mesh.forest_build.quadrant_size = (int32_t)sizeof(pxest##_quadrant_t);              \
    mesh.forest_build.lnodes_size = (int32_t)sizeof(pxest##_lnodes_t);                  \
    return mesh;                                                                        \
  }                                                                                     \
                                                                                        \
  static inline octkeep_space octkeep_##pxest##_space(const pxest##_lnodes_t *lnodes) { \
    octkeep_space space;                                                                \
    memset(&space, 0, sizeof space);                                                    \
    space.size = sizeof space;                                                          \
    space.degree = lnodes ? lnodes->degree : 0;                                         \
    space.lnodes = lnodes;                                                              \
    return space;                                                                       \
  }                                                                                     \
                                                                                        \
  static inline pxest##_replace_t octkeep_##pxest##_hook(const octkeep_api *api) {      \
    return (pxest##_replace_t)(void (*)(void))api->replace;                             \
  }

#endif
