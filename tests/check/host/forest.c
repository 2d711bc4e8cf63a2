#include "forest.h"

#include <octkeep/p4est.h>
#ifdef P4_TO_P8
#include <p8est_algorithms.h>
#else
#include <p4est_algorithms.h>
#endif

#include "scratch.h"

static octkeep_leaf leaf_of(p4est_topidx_t tree, const p4est_quadrant_t *quadrant) {
  const int shift = P4EST_MAXLEVEL - quadrant->level;
  octkeep_leaf leaf = {tree, quadrant->level, {quadrant->x >> shift, quadrant->y >> shift, 0}};
#ifdef P4_TO_P8
  leaf.x[2] = quadrant->z >> shift;
#endif
  return leaf;
}

static void stamp(p4est_t *p4est, p4est_topidx_t tree, p4est_quadrant_t *quadrant) {
  const octkeep_leaf leaf = leaf_of(tree, quadrant);
  (void)p4est;
  *(uint64_t *)quadrant->p.user_data = leaf_hash(&leaf);
}

static p4est_connectivity_t *brick(const Domain *domain) {
  const int nx = domain->trees[0] ? domain->trees[0] : 1;
  const int ny = tree_count(domain) / nx;
  const int wrap = domain->periodic;
#ifdef P4_TO_P8
  return p8est_connectivity_new_brick(nx, ny, 1, wrap, wrap, wrap);
#else
  return p4est_connectivity_new_brick(nx, ny, wrap, wrap);
#endif
}

static p4est_topidx_t vertex_at(const p4est_connectivity_t *connectivity, Point point) {
  const double *x = connectivity->vertices;
  p4est_topidx_t vertex = 0;
  for (; x[0] != point.x[0] || x[1] != point.x[1] || x[2] != point.x[2]; x += 3) vertex++;
  return vertex;
}

/* Gives each tree of a brick its turned corners, and has p4est find the neighbours anew. */
static void turn_trees(const Domain *domain, p4est_connectivity_t *connectivity) {
  for (int tree = 0; tree < connectivity->num_trees; tree++) {
    const octkeep_leaf root = {.tree = tree};
    for (int corner = 0; corner < P4EST_CHILDREN; corner++) {
      connectivity->tree_to_vertex[tree * P4EST_CHILDREN + corner] =
          vertex_at(connectivity, lattice_point(domain, &root, corner_point(corner)));
    }
    for (int face = 0; face < P4EST_FACES; face++) {
      connectivity->tree_to_tree[tree * P4EST_FACES + face] = tree;
      connectivity->tree_to_face[tree * P4EST_FACES + face] = (int8_t)face;
    }
  }
  p4est_connectivity_complete(connectivity);
}

static void destroy(void *object) {
  p4est_connectivity_t *connectivity = ((p4est_t *)object)->connectivity;
  p4est_destroy(object);
  p4est_connectivity_destroy(connectivity);
}

static void create(Forest *forest, int level) {
  p4est_connectivity_t *connectivity = brick(forest->domain);
  if (forest->domain->rotation) turn_trees(forest->domain, connectivity);
  for (ptrdiff_t vertex = 0; vertex < connectivity->num_vertices; vertex++) {
    double *x = &connectivity->vertices[3 * vertex];
    physical_point(forest->domain, (Point){{x[0], x[1], x[2]}}, x);
  }
  forest->p4est =
      p4est_new_ext(forest->comm, connectivity, 0, level, 1, sizeof(uint64_t), stamp, forest);
  forest->user_pointer = forest;
  scratch_defer(destroy, forest->p4est);
}

static bool is_marked(const Forest *forest, const octkeep_leaf *leaf) {
  const Marks *marks = &forest->marks;
  return region_has(&marks->region, leaf_centre(forest->domain, leaf)) &&
         (marks->chance == 0 || uniform(marks->seed, leaf_hash(leaf)) < marks->chance);
}

static int should_refine(p4est_t *p4est, p4est_topidx_t tree, p4est_quadrant_t *quadrant) {
  const Forest *forest = p4est->user_pointer;
  const octkeep_leaf leaf = leaf_of(tree, quadrant);
  return (!forest->marks.level || leaf.level < forest->marks.level) && is_marked(forest, &leaf);
}

static int should_coarsen(p4est_t *p4est, p4est_topidx_t tree, p4est_quadrant_t *family[]) {
  const Forest *forest = p4est->user_pointer;
  const octkeep_leaf parent = leaf_parent(leaf_of(tree, family[0]));
  return parent.level >= forest->marks.level && is_marked(forest, &parent);
}

static void own_callback(p4est_t *p4est, p4est_topidx_t tree, int outgoing_count,
                         p4est_quadrant_t *outgoing[], int incoming_count,
                         p4est_quadrant_t *incoming[]) {
  Forest *forest = p4est->user_pointer;
  forest->merges += outgoing_count > 1;
  octkeep_p4est_hook(forest->api)(p4est, tree, outgoing_count, outgoing, incoming_count, incoming);
}

static p4est_replace_t replace_of(const Forest *forest) {
  if (forest->way == BY_HOOK) return octkeep_p4est_hook(forest->api);
  return forest->way == BY_CALLBACK ? own_callback : NULL;
}

static void refine(Forest *forest) {
  p4est_refine_ext(forest->p4est, forest->marks.recursive, -1, should_refine, stamp,
                   replace_of(forest));
}

static void coarsen(Forest *forest) {
  p4est_coarsen_ext(forest->p4est, forest->marks.recursive, 0, should_coarsen, stamp,
                    replace_of(forest));
}

static void balance(Forest *forest) {
  p4est_balance_ext(forest->p4est, P4EST_CONNECT_FULL, stamp, replace_of(forest));
}

static void partition(Forest *forest, const int32_t *counts) {
  if (counts) {
    p4est_partition_given(forest->p4est, counts);
  } else {
    p4est_partition_ext(forest->p4est, 1, NULL);
  }
}

static void find_starts(const Forest *forest, int *starts) {
  const p4est_t *p4est = forest->p4est;
  for (int rank = 0; rank <= p4est->mpisize; rank++) {
    starts[rank] = (int)p4est->global_first_quadrant[rank];
  }
}

static bool list_leaves(const Forest *forest, octkeep_leaf *leaves) {
  const p4est_t *p4est = forest->p4est;
  bool intact = p4est->user_pointer == forest->user_pointer;
  for (p4est_topidx_t tree = p4est->first_local_tree; tree <= p4est->last_local_tree; tree++) {
    sc_array_t *quadrants = &p4est_tree_array_index(p4est->trees, tree)->quadrants;
    for (size_t i = 0; i < quadrants->elem_count; i++, leaves++) {
      const p4est_quadrant_t *quadrant = p4est_quadrant_array_index(quadrants, i);
      *leaves = leaf_of(tree, quadrant);
      intact = intact && *(const uint64_t *)quadrant->p.user_data == leaf_hash(leaves);
    }
  }
  return intact;
}

static octkeep_mesh describe(const Forest *forest) { return octkeep_p4est_mesh(forest->p4est); }

static void destroy_lnodes(void *object) { p4est_lnodes_destroy(object); }

static Lnodes make_lnodes(const Forest *forest, int degree) {
  p4est_ghost_t *ghost = p4est_ghost_new(forest->p4est, P4EST_CONNECT_FULL);
  p4est_lnodes_t *lnodes = p4est_lnodes_new(forest->p4est, ghost, degree);
  p4est_ghost_destroy(ghost);
  scratch_defer(destroy_lnodes, lnodes);
  int *codes = NEW(int, lnodes->num_local_elements);
  for (int cell = 0; cell < lnodes->num_local_elements; cell++) {
    codes[cell] = lnodes->face_code[cell] & 0x1ff;
  }
  return (Lnodes){octkeep_p4est_space(lnodes), lnodes->num_local_nodes, lnodes->owned_count,
                  lnodes->element_nodes, codes};
}

#ifdef P4_TO_P8
#define FOREST_CALLS forest_calls_3d
#else
#define FOREST_CALLS forest_calls_2d

void quieten_p4est(void) {
  sc_init(MPI_COMM_WORLD, 0, 0, NULL, SC_LP_ERROR);
  p4est_init(NULL, SC_LP_ERROR);
}
#endif

const ForestCalls FOREST_CALLS = {create,      refine,      coarsen,  balance,    partition,
                                  find_starts, list_leaves, describe, make_lnodes};
