// The walls of cxx/walls.hpp in MFEM: a wall is all boundary elements with one attribute.
#ifndef OCTKEEP_MFEM_WALLS_HPP
#define OCTKEEP_MFEM_WALLS_HPP

#include <algorithm>
#include <octkeep/cxx/walls.hpp>
#include <octkeep/mfem/numbering.hpp>
#include <utility>
#include <vector>

namespace octkeep::internal::for_mfem {

inline constexpr double epsilon = std::numeric_limits<double>::epsilon();

// Where a continuous space has its DoFs on each wall. It outlasts a change of the mesh.
class WallDofs {
 public:
  WallDofs() = default;
  explicit WallDofs(const mfem::FiniteElementSpace &space) {
    const mfem::Array<int> &attributes = space.GetMesh()->bdr_attributes;
    mfem::Array<int> dofs;
    for (int face = 0; face < space.GetNBE(); ++face) {
      const int wall = attributes.FindSorted(space.GetBdrAttribute(face));
      space.GetBdrElementDofs(face, dofs);
      for (int i = 0; wall >= 0 && i < dofs.Size(); ++i) entries.emplace_back(wall, dofs[i]);
    }
  }

  // Of the values that the function had then, and still has.
  WallValues read(const mfem::GridFunction &function, int component, std::size_t wall_count) const {
    const Layout layout(*function.FESpace(), function.Size());
    const double *values = function.HostRead();
    const auto at = [&](std::size_t dof) {
      return values[layout.index(static_cast<int>(dof), component)];
    };
    WallValues seen = {
        sample_variation(function.Size() / layout.components, at, uniform_tolerance(epsilon)),
        std::vector<Interval>(wall_count)};
    for (const auto &[wall, dof] : entries) seen.on_walls[wall].include(at(dof));
    return seen;
  }

 private:
  std::vector<std::pair<int, int>> entries;  // a wall, and a DoF on it
};

// Collective. The true DoFs of one component on the held walls, whose attributes are these.
inline std::vector<int> dofs_on_walls(mfem::FiniteElementSpace &space,
                                      const std::vector<int> &attributes, const HeldWalls &held) {
  const mfem::Array<int> &now = space.GetMesh()->bdr_attributes;
  mfem::Array<int> marker(std::max(now.Size() > 0 ? now.Max() : 0, attributes.back()));
  marker = 0;
  for (std::size_t wall = 0; wall < held.size(); ++wall)
    marker[attributes[wall] - 1] = held[wall] ? 1 : 0;
  mfem::Array<int> list;
  space.GetEssentialTrueDofs(marker, list, 0);
  const Layout layout(space, space.GetTrueVSize());
  std::vector<int> dofs(list.HostRead(), list.HostRead() + list.Size());
  for (int &dof : dofs) dof = layout.dof(dof);
  return dofs;
}

// The guess at each DoF is the held value that is nearest to the injected one.
inline void add_guesses(const std::vector<int> &dofs, const HeldWalls &held,
                        const Buffer<double> &injected, ConstraintRows &rows) {
  std::vector<bool> has_row(injected.size());
  for (const std::int32_t dof : rows.dofs) has_row[dof] = true;
  for (const int dof : dofs) {
    if (has_row[dof]) continue;
    double guess = std::numeric_limits<double>::infinity();
    for (const auto &value : held)
      if (value && std::abs(*value - injected[dof]) < std::abs(guess - injected[dof]))
        guess = *value;
    rows.end_row(dof, guess);
    ++rows.guessed_count;
  }
}

}  // namespace octkeep::internal::for_mfem

#endif
