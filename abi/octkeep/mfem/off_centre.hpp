// From 4.8, a refinement may cut a cell off its centre, while its point matrices still say the
// middle. On a mesh with nodes the cells follow those. On any other they follow the cut.
#ifndef OCTKEEP_MFEM_OFF_CENTRE_HPP
#define OCTKEEP_MFEM_OFF_CENTRE_HPP

#include <octkeep/general.h>

#include <cmath>
#include <map>
#include <octkeep/mfem/shapes.hpp>
#include <vector>

namespace octkeep::internal::for_mfem {

inline bool has_cuts_off_centre([[maybe_unused]] const mfem::Mesh &mesh) {
#if MFEM_VERSION >= 40800
  struct Access : mfem::NCMesh {
    static auto all_nodes() { return &Access::nodes; }
  };
  if (mesh.ncmesh == nullptr || mesh.GetNodes() != nullptr) return false;
  const auto &nodes = mesh.ncmesh->*Access::all_nodes();
  for (auto node = nodes.cbegin(); node != nodes.cend(); ++node)
    if (node->GetScale() != 0.5) return true;
#endif
  return false;
}

// Moves `at` to where the cell has the point `target`, by Newton's method.
inline void locate(const Shapes &shapes, int cell, const Point &target, Point &at) {
  const mfem::FiniteElement &element = shapes.element(shapes.geometry(cell));
  mfem::DenseMatrix nodes(shapes.coordinate_count(), element.GetDof());
  for (int i = 0; i < nodes.Width(); ++i)
    for (int d = 0; d < nodes.Height(); ++d) nodes(d, i) = shapes.node(cell, i)[d] - target[d];
  mfem::Vector values(nodes.Width());
  mfem::Vector miss(nodes.Height());
  mfem::Vector step(element.GetDim());
  mfem::DenseMatrix slopes(nodes.Width(), step.Size());
  mfem::DenseMatrix tangents(nodes.Height(), step.Size());
  mfem::DenseMatrix inverse(step.Size(), nodes.Height());
  for (int steps = 0; steps < 12 && (steps == 0 || step.Normlinf() > 1e-9); ++steps) {
    element.CalcShape(point_at(at.data()), values);
    element.CalcDShape(point_at(at.data()), slopes);
    nodes.Mult(values, miss);
    mfem::Mult(nodes, slopes, tangents);
    mfem::CalcInverse(tangents, inverse);
    inverse.Mult(miss, step);
    for (int d = 0; d < step.Size(); ++d) at[d] -= step[d];
  }
}

// The placements that the cells' vertices show, numbered as they are asked for.
class TruePlacements {
 public:
  // `stated` is MFEM's, of the small cell in the large one.
  std::int32_t number(octkeep_placement stated, const Shapes &small, int small_cell,
                      const Shapes &large, int large_cell) {
    const Geometry geometry = large.geometry(large_cell);
    if (mfem::Geometry::IsTensorProduct(geometry)) {
      const int dimension = mfem::Geometry::Dimension[geometry];
      const std::array<int, 3> opposite = {1, 2, 6};
      Point first{};
      Point last{};
      for (int d = 0; d < dimension; ++d)
        last[d] = (first[d] = stated.origin[d]) + stated.axes[d][d];
      find_corner(large, large_cell, small.node(small_cell, 0), first);
      find_corner(large, large_cell, small.node(small_cell, opposite[dimension - 1]), last);
      for (int d = 0; d < dimension; ++d)
        stated.axes[d][d] = last[d] - (stated.origin[d] = first[d]);
    }
    std::vector<long long> key;
    for (int d = 0; d < 3; ++d)
      for (const double x :
           {stated.origin[d], stated.axes[0][d], stated.axes[1][d], stated.axes[2][d]})
        key.push_back(std::llround(x * 1e12));
    const auto [at, is_new] = numbers.try_emplace(key, static_cast<std::int32_t>(list.size()));
    if (is_new) list.push_back(stated);
    return at->second;
  }

  const std::vector<octkeep_placement> &all() const { return list; }

 private:
  // A coordinate that lies on the large cell's boundary stays there.
  static void find_corner(const Shapes &large, int cell, const Point &vertex, Point &corner) {
    Point found = corner;
    locate(large, cell, vertex, found);
    for (int d = 0; d < 3; ++d)
      if (corner[d] != 0 && corner[d] != 1) corner[d] = found[d];
  }

  std::map<std::vector<long long>, std::int32_t> numbers;
  std::vector<octkeep_placement> list;
};

}  // namespace octkeep::internal::for_mfem

#endif
