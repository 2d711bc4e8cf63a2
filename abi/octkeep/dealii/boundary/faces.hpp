// Lists the faces of the cells that lie on the boundary. A wall is all that has one boundary id and
// is not periodic.
#ifndef OCTKEEP_DEALII_BOUNDARY_FACES_HPP
#define OCTKEEP_DEALII_BOUNDARY_FACES_HPP

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <octkeep/cxx/collective.hpp>
#include <octkeep/dealii/boundary/periodic.hpp>
#include <octkeep/dealii/numbering.hpp>
#include <vector>

namespace octkeep::internal {

using BoundaryId = dealii::types::boundary_id;

// What a basis shows of a field on the faces.
struct FaceTable {
  std::vector<double> constant;                // the coefficients of 1
  std::vector<std::vector<double>> integrals;  // [face][function], on a periodic mesh
};

struct Boundary {
  struct Face {
    std::size_t first_dof;  // in `dofs`
    unsigned fe_index;
    unsigned number;  // within the cell
    BoundaryId id;
    bool is_periodic;
    double weight;  // of a periodic face, in a Jump
  };

  // The wall with this id, or the number of walls if there is none.
  std::size_t wall_of(BoundaryId id) const {
    const auto at = std::lower_bound(walls.begin(), walls.end(), id);
    return at != walls.end() && *at == id ? static_cast<std::size_t>(at - walls.begin())
                                          : walls.size();
  }

  bool is_periodic = false;
  std::vector<BoundaryId> walls;  // rising
  std::vector<Face> faces;
  std::vector<std::int32_t> dofs;              // the local DoFs of each face's cell in turn
  std::vector<std::vector<FaceTable>> tables;  // [continuous component][FE index]
};

// Whether this face of a child lies on that face of its parent.
template <class Cell>
bool lies_on(const Cell &child, unsigned number, const Cell &parent, unsigned face) {
  if (!child->at_boundary(number)) return false;
  if (parent->reference_cell().is_hyper_cube()) return number == face;
  if constexpr (Cell::AccessorType::dimension > 1)
    for (unsigned i = 0; i < parent->face(face)->n_children(); ++i)
      if (parent->face(face)->child(i) == child->face(number)) return true;
  return false;
}

// `ids` are the different ones of the faces that this one lies on.
template <class Cell, class Visit>
void visit_boundary(const Cell &cell, unsigned face, std::vector<BoundaryId> &ids,
                    const Visit &visit) {
  const BoundaryId id = cell->face(face)->boundary_id();
  const bool is_new = std::find(ids.begin(), ids.end(), id) == ids.end();
  if (is_new) ids.push_back(id);
  if (cell->has_children()) {
    const bool is_cube = cell->reference_cell().is_hyper_cube();
    for (unsigned c = 0; c < cell->n_children(); ++c) {
      const Cell child = cell->child(c);
      const unsigned end = is_cube ? face + 1 : child->n_faces();
      for (unsigned number = is_cube ? face : 0; number < end; ++number)
        if (lies_on(child, number, cell, face)) visit_boundary(child, number, ids, visit);
    }
  } else if (!cell->is_artificial()) {
    visit(cell, face, ids);
  }
  if (is_new) ids.pop_back();
}

// Calls visit(cell, face, ids, is_periodic, the cell's DoF indices) on the active cells that are
// not artificial. `ids` has the face's own id and those of its ancestors.
template <int dim, int spacedim, class Visit>
void for_each_boundary_face(const dealii::DoFHandler<dim, spacedim> &dofs, const Visit &visit) {
  const auto &pairs = dofs.get_triangulation().get_periodic_face_map();
  std::vector<BoundaryId> ids;
  std::vector<GlobalIndex> indices;
  for (const auto &root : dofs.cell_iterators_on_level(0))
    for (unsigned face = 0; face < root->n_faces(); ++face) {
      if (!root->at_boundary(face)) continue;
      const bool is_periodic = pairs.count({root, face}) > 0;
      visit_boundary(root, face, ids, [&](const auto &cell, unsigned number, const auto &all_ids) {
        indices.resize(cell->get_fe().n_dofs_per_cell());
        if (indices.empty()) return;
        cell->get_dof_indices(indices);
        visit(cell, number, all_ids, is_periodic, indices);
      });
    }
}

inline void sort_uniquely(std::vector<BoundaryId> &ids) {
  std::sort(ids.begin(), ids.end());
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
}

// A face counts for its ancestors' ids too, since adaptation may bring those back.
template <int dim, int spacedim>
Boundary boundary_of(const dealii::DoFHandler<dim, spacedim> &dofs, Numbering &numbering) {
  const auto &tria = dofs.get_triangulation();
  const WholeSharedMesh<dim, spacedim> whole(tria);
  const PeriodicFaces<dim, spacedim> periodic(dofs);
  Boundary boundary;
  boundary.is_periodic = !tria.get_periodic_face_map().empty();
  for_each_boundary_face(dofs, [&](const auto &cell, unsigned face, const auto &ids,
                                   bool is_periodic, const auto &indices) {
    if (cell->is_ghost()) return;
    const std::size_t first = boundary.dofs.size();
    const unsigned fe = cell->active_fe_index();
    boundary.dofs.resize(first + indices.size());
    for (unsigned c = 0; c < numbering.component_count(); ++c)
      if (is_continuous(numbering.element(c)))
        for (const unsigned at : numbering.element(c).bases[fe].positions)
          boundary.dofs[first + at] = numbering.local_index(indices[at]);
    if (is_periodic)
      return boundary.faces.push_back({first, fe, face, 0, true, periodic.weight(cell, face)});
    for (const BoundaryId id : ids) {
      boundary.faces.push_back({first, fe, face, id, false, 0});
      boundary.walls.push_back(id);
    }
  });
  sort_uniquely(boundary.walls);
  boundary.tables.resize(numbering.component_count());
  for (unsigned c = 0; c < numbering.component_count(); ++c)
    if (is_continuous(numbering.element(c)))
      for (const Basis &basis : numbering.element(c).bases)
        boundary.tables[c].push_back({constant_in(basis), boundary.is_periodic
                                                              ? face_integrals(basis)
                                                              : decltype(FaceTable::integrals)()});
  return boundary;
}

// Collective. Gives every rank the walls of all.
inline void merge_walls(MPI_Comm comm, Boundary &boundary) {
  static_assert(std::is_same_v<BoundaryId, unsigned>);
  const auto count = static_cast<int>(boundary.walls.size());
  const int most = reduce(comm, MPI_MAX, count);
  boundary.is_periodic = on_any_rank(comm, boundary.is_periodic);
  if (is_same_on_all_ranks(comm, boundary.walls)) return;
  const BoundaryId padding = dealii::numbers::internal_face_boundary_id;
  boundary.walls.resize(static_cast<std::size_t>(most), padding);
  std::vector<BoundaryId> all(boundary.walls.size() * static_cast<std::size_t>(size_of(comm)));
  MPI_Allgather(boundary.walls.data(), most, MPI_UNSIGNED, all.data(), most, MPI_UNSIGNED, comm);
  all.erase(std::remove(all.begin(), all.end(), padding), all.end());
  sort_uniquely(all);
  boundary.walls = std::move(all);
}

}  // namespace octkeep::internal

#endif
