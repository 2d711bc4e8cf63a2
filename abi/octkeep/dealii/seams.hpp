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

// [level][index]: a bit for each face across which a cell may meet one of another size. Found from
// the cells with children, which are few. Under anisotropic refinement, levels do not tell sizes.
// Under hp, any face may be a seam.
template <int dim, int spacedim>
std::vector<std::vector<std::uint8_t>> uneven_faces(
    const dealii::Triangulation<dim, spacedim> &tria, bool is_hp) {
  using Cell = dealii::CellAccessor<dim, spacedim>;
  const bool can_tell = !is_hp && !tria.get_anisotropic_refinement_flag() &&
                        tria.all_reference_cells_are_hyper_cube();
  std::vector<std::vector<std::uint8_t>> faces;
  for (unsigned level = 0; level < tria.n_levels(); ++level)
    faces.emplace_back(tria.n_raw_cells(level), can_tell ? 0 : 0xff);
  for (std::size_t level = 0; can_tell && level + 1 < faces.size(); ++level)
    for (std::size_t index = 0; index < faces[level].size(); ++index) {
      const Cell parent(&tria, static_cast<int>(level), static_cast<int>(index));
      if (!parent.used() || !parent.has_children()) continue;
      unsigned uneven = 0;
      for (unsigned face = 0; face < 2 * dim; ++face) {
        if (parent.neighbor_index(face) < 0) continue;
        const Cell other(&tria, parent.neighbor_level(face), parent.neighbor_index(face));
        if (other.has_children()) continue;
        uneven |= 1U << face;
        faces[static_cast<std::size_t>(other.level())][static_cast<std::size_t>(other.index())] =
            0xff;
      }
      for (unsigned child = 0; uneven != 0 && child < (1U << dim); ++child)
        faces[level + 1][static_cast<std::size_t>(parent.child_index(child))] |=
            static_cast<std::uint8_t>(uneven);
    }
  return faces;
}

enum class Seams { all, hanging };  // the latter without weights

// In the order of the leaves. The weights come from the coarser cell, or that of the lower FE
// index. They do not cancel where a face is cut unevenly or has DoFs on one side only, which costs
// time alone.
template <int dim, int spacedim>
Buffer<Seam> find_seams(const dealii::DoFHandler<dim, spacedim> &dofs,
                        const Discretization<dim, spacedim> &mesh, Seams wanted) {
  using Cell = dealii::DoFCellAccessor<dim, spacedim, false>;
  const auto &tria = dofs.get_triangulation();
  const WholeSharedMesh<dim, spacedim> whole(tria);
  const bool is_hp = dofs.get_fe_collection().size() > 1;
  const bool is_isotropic = !tria.get_anisotropic_refinement_flag();
  const auto uneven = uneven_faces(tria, is_hp);
  Buffer<Seam> seams;
  for (std::size_t i = 0; dim > 1 && i < mesh.leaves.size(); ++i) {
    const auto cell = mesh.leaves.cell(i);
    const unsigned faces =
        uneven[static_cast<std::size_t>(cell.level())][static_cast<std::size_t>(cell.index())];
    if (faces == 0) continue;
    for (unsigned face = 0, count = cell.n_faces(); face < count; ++face) {
      if ((faces >> face & 1) == 0 || cell.neighbor_index(face) < 0) continue;
      const Cell other(&tria, cell.neighbor_level(face), cell.neighbor_index(face), &dofs);
      if (wanted == Seams::hanging && other.level() == cell.level()) continue;
      const auto add = [&](bool hangs, const dealii::CellAccessor<dim, spacedim> &from,
                           double share) {
        if (wanted == Seams::all)
          seams.push_back({i, face, hangs, share * weight_at(from.vertex(0))});
        else if (hangs)
          seams.push_back({i, face, hangs, 0});
      };
      if (other.has_children()) {
        if (is_isotropic || cell.face(face)->has_children()) add(false, cell, 1);
        continue;
      }
      const unsigned own = mesh.numbering.fe_index(i);
      const unsigned theirs = is_hp ? other.active_fe_index() : 0;
      if (other.level() < cell.level() && (is_isotropic || cell.neighbor_is_coarser(face)))
        add(own == theirs, other, -1.0 / (1 << (dim - 1)));
      else if (own < theirs)
        add(false, cell, 1);
      else if (own > theirs)
        add(false, other, -1);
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
