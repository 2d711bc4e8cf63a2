// The faces across which only constraints make a field continuous: between cells of two sizes, or
// with two elements. A matrix-free host leaves the entries that hang there unset.
#ifndef OCTKEEP_DEALII_SEAMS_HPP
#define OCTKEEP_DEALII_SEAMS_HPP

#include <cstring>
#include <octkeep/dealii/constraints.hpp>
#include <octkeep/dealii/discretization.hpp>
#include <octkeep/dealii/face_means.hpp>
#include <vector>

namespace octkeep::internal {

// A face of one of this rank's cells.
struct Seam {
  std::size_t leaf;
  unsigned number;
  bool hangs;     // on a coarser cell with the same element
  double weight;  // in a Jump
};

template <int spacedim>
double weight_at(const dealii::Point<spacedim> &point) {
  std::uint64_t hash = 0;
  for (unsigned d = 0; d < spacedim; ++d) {
    const double coordinate = point[d];
    std::uint64_t bits = 0;
    std::memcpy(&bits, &coordinate, sizeof bits);
    hash = mixed(hash, bits);
  }
  return 1 + fraction_of(mixed(hash, 0));
}

// In the order of the leaves. The weights come from the coarser cell, or that of the lower FE
// index. They do not cancel where a face is cut unevenly or has DoFs on one side only, which costs
// time alone.
template <int dim, int spacedim>
Buffer<Seam> find_seams(const dealii::DoFHandler<dim, spacedim> &dofs,
                        const Discretization<dim, spacedim> &mesh) {
  using Cell = dealii::DoFCellAccessor<dim, spacedim, false>;
  const auto &tria = dofs.get_triangulation();
  const WholeSharedMesh<dim, spacedim> whole(tria);
  const bool is_hp = dofs.get_fe_collection().size() > 1;
  Buffer<Seam> seams;
  for (std::size_t i = 0; dim > 1 && i < mesh.leaves.size(); ++i) {
    const auto cell = mesh.leaves.cell(i);
    for (unsigned face = 0, count = cell.n_faces(); face < count; ++face) {
      if (cell.neighbor_index(face) < 0) continue;
      const Cell other(&tria, cell.neighbor_level(face), cell.neighbor_index(face), &dofs);
      if (other.has_children()) {
        if (cell.face(face)->has_children())
          seams.push_back({i, face, false, weight_at(cell.vertex(0))});
        continue;
      }
      const unsigned own = mesh.numbering.fe_index(i);
      const unsigned theirs = is_hp ? other.active_fe_index() : 0;
      if (other.level() < cell.level() && cell.neighbor_is_coarser(face))
        seams.push_back({i, face, own == theirs, -weight_at(other.vertex(0)) / (1 << (dim - 1))});
      else if (own != theirs)
        seams.push_back({i, face, false,
                         own < theirs ? weight_at(cell.vertex(0)) : -weight_at(other.vertex(0))});
    }
  }
  return seams;
}

// Calls visit(seam, FE index, the cell's nodes) where a continuous component has DoFs.
template <class Visit>
void for_each_seam(const Buffer<Seam> &seams, const Numbering &numbering, unsigned component,
                   const Visit &visit) {
  const std::vector<Basis> &bases = numbering.element(component).bases;
  const std::int32_t *nodes = numbering.space(component).cell_dofs;
  std::size_t leaf = 0;
  for (const Seam &seam : seams) {
    if (bases.size() == 1) nodes += (seam.leaf - std::exchange(leaf, seam.leaf)) * bases[0].size();
    for (; leaf < seam.leaf; ++leaf) nodes += bases[numbering.fe_index(leaf)].size();
    if (bases[numbering.fe_index(leaf)].size() > 0) visit(seam, numbering.fe_index(leaf), nodes);
  }
}

// Whether some hanging face has none of its DoFs among the rows, though this rank owns them all.
inline bool lacks_hanging_rows(const Buffer<Seam> &seams, const Numbering &numbering,
                               const ConstraintRows &rows) {
  const std::vector<bool> has_row =
      constrained_nodes(rows, numbering.space(rows.component).owned_count);
  bool lacks = false;
  for_each_seam(seams, numbering, rows.component,
                [&](const Seam &seam, unsigned fe, const std::int32_t *nodes) {
                  const auto &functions =
                      numbering.element(rows.component).bases[fe].on_face[seam.number];
                  lacks |= seam.hangs && !functions.empty() &&
                           std::all_of(functions.begin(), functions.end(), [&](unsigned k) {
                             const auto node = static_cast<std::size_t>(nodes[k]);
                             return node < has_row.size() && !has_row[node];
                           });
                });
  return lacks;
}

}  // namespace octkeep::internal

#endif
