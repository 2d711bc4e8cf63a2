#include "view.h"

#include "scratch.h"

/* `local` holds each DoF's local index plus one, or 0. */
static int localise(View *view, int *local, int dof) {
  if (!local[dof]) {
    view->dofs[view->count] = dof;
    local[dof] = ++view->count;
  }
  return local[dof] - 1;
}

static void allocate_rows(View *view, const Space *space, int owned_count, bool extra_only) {
  size_t rows = 0;
  size_t entries = 0;
  for (int i = 0; i < owned_count; i++) {
    const Row *row = &space->rows[view->dofs[i]];
    if (!(extra_only ? row->extra : row->constrained)) continue;
    rows++;
    entries += row->count;
  }
  view->row_dofs = NEW(int32_t, rows);
  view->starts = NEW(int64_t, rows + 1);
  view->masters = NEW(int32_t, entries);
  view->weights = NEW(double, entries);
  view->offsets = NEW(double, rows);
  view->constraints = (octkeep_constraints){sizeof(octkeep_constraints),
                                            rows,
                                            view->row_dofs,
                                            view->starts,
                                            view->masters,
                                            view->weights,
                                            space->element.dirichlet ? view->offsets : NULL};
  if (rows) view->described.constraints = &view->constraints;
}

/* A master that none of the rank's cells has becomes a ghost. */
static void describe_rows(View *view, const Space *space, int owned_count, int *local) {
  const bool extra_only = view->described.lnodes != NULL;
  allocate_rows(view, space, owned_count, extra_only);
  for (int i = 0, k = 0, entry = 0; i < owned_count; i++) {
    const Row *row = &space->rows[view->dofs[i]];
    if (!(extra_only ? row->extra : row->constrained)) continue;
    for (int j = 0; j < row->count; j++, entry++) {
      view->masters[entry] = localise(view, local, row->masters[j]);
      view->weights[entry] = row->weights[j];
    }
    view->row_dofs[k] = i;
    view->offsets[k] = row->offset;
    view->starts[++k] = entry;
  }
}

static View *view_new(const Space *space, octkeep_space described) {
  View *view = NEW(View, 1);
  view->dofs = NEW(int, space->count);
  view->described = described;
  view->described.element = space->element.element;
  view->described.nodes = space->element.nodes;
  view->described.given_nodes = space->element.given_nodes;
  return view;
}

static int *find_owners(const Space *space, const Share *share, bool scrambled) {
  int *owners = NEW(int, space->count);
  for (int rank = share->size - 1, seen = 0; rank >= 0; rank--, seen++) {
    const int *end = space_cell(space, share->starts[rank + 1]);
    for (const int *dof = space_cell(space, share->starts[rank]); dof < end; dof++) {
      if (*dof < 0) continue;
      if (!owners[*dof] || !scrambled || pick(seen, *dof, 2)) owners[*dof] = rank + 1;
    }
  }
  for (int dof = 0; dof < space->count; dof++) {
    if (!owners[dof]) owners[dof] = 1; /* in no cell */
  }
  for (int dof = 0; scrambled && dof < space->count; dof++) {
    const bool astray = space->element.element == OCTKEEP_ELEMENT_Q && pick(2, dof, 16) == 0;
    if (astray) owners[dof] = 1 + pick(3, dof, share->size);
  }
  return owners;
}

static void claim_owned(View *view, const Space *space, const Share *share, bool scrambled,
                        int *local) {
  const int *owners = find_owners(space, share, scrambled);
  for (int dof = 0; dof < space->count; dof++) {
    if (owners[dof] == share->rank + 1) view->dofs[view->count++] = dof;
  }
  for (int i = view->count - 1; i >= 0; i--) {
    const int other = scrambled ? pick(view->count, i, i + 1) : i;
    const int dof = view->dofs[other];
    view->dofs[other] = view->dofs[i];
    view->dofs[i] = dof;
    local[dof] = i + 1;
  }
}

static void describe_cells(View *view, const Space *space, const Share *share, int *local) {
  const int *first = space_cell(space, share->starts[share->rank]);
  const int *end = space_cell(space, share->starts[share->rank + 1]);
  int count = 0;
  for (const int *dof = first; dof < end; dof++) count += *dof >= 0;
  int32_t *next = view->cell_dofs = NEW(int32_t, count);
  for (const int *dof = first; dof < end; dof++) {
    if (*dof >= 0) *next++ = localise(view, local, *dof);
  }
}

View *view_own(const Space *space, const Share *share, bool scrambled) {
  View *view = view_new(
      space, (octkeep_space){.size = sizeof(octkeep_space), .degree = space->element.degree});
  const bool continuous = space->element.element == OCTKEEP_ELEMENT_Q;
  int *local = NEW(int, space->count);
  claim_owned(view, space, share, scrambled, local);
  const int owned_count = view->count;
  describe_cells(view, space, share, local);
  describe_rows(view, space, owned_count, local);
  view->global_ids = NEW(int64_t, view->count);
  for (int i = 0; i < view->count; i++) {
    const uint64_t dof = view->dofs[i];
    view->global_ids[i] = (int64_t)(scrambled ? (dof + 1) << 32 ^ mix(1, dof) >> 62 << 60 : dof);
  }
  view->described.dof_count = view->count;
  if (continuous || scrambled) view->described.cell_dofs = view->cell_dofs;
  if (continuous) view->described.owned_count = owned_count;
  if (continuous && (scrambled || share->size > 1)) view->described.global_ids = view->global_ids;
  return view;
}

/* On a hanging face or edge, p4est_lnodes lists the nodes of the cell's parent. A face code holds
 * the cell's place in its family, then a bit for each face and each edge that meet at that corner.
 */
static bool is_hanging(const Space *space, int code, int slot) {
  const int dimension = space->mesh->domain->dimension;
  int at_corner = 0;
  for (int a = 0; a < dimension; a++) {
    at_corner |= (digit(slot, space->basis.count, a) == (code >> a & 1) * space->element.degree)
                 << a;
  }
  for (int a = 0; a < dimension; a++) {
    if (code >> (dimension + a) & at_corner >> a & 1) return true;
    if (dimension == 3 && code >> (6 + a) & 1 && (at_corner | 1 << a) == 7) return true;
  }
  return false;
}

View *view_lnodes(const Space *space, const Share *share, Lnodes lnodes) {
  View *view = view_new(space, lnodes.space);
  const Mesh *mesh = space->mesh;
  const int first = share->starts[share->rank];
  int *local = NEW(int, space->count);
  bool *known = NEW(bool, lnodes.count);
  view->count = lnodes.count;
  for (int i = 0; i < (share->starts[share->rank + 1] - first) * space->slots; i++) {
    const int cell = i / space->slots;
    const int slot = i % space->slots;
    const int node = lnodes.cell_nodes[i];
    if (known[node]) continue;
    known[node] = true;
    octkeep_leaf leaf = mesh->leaves[first + cell];
    if (is_hanging(space, lnodes.face_codes[cell], slot)) leaf = leaf_parent(leaf);
    view->dofs[node] =
        space_dof_at(space, lattice_point(mesh->domain, &leaf, space_node(space, slot)));
  }
  for (int node = 0; node < lnodes.count; node++) local[view->dofs[node]] = node + 1;
  describe_rows(view, space, lnodes.owned_count, local);
  return view;
}
