// The octkeep_adaptation of one change of the mesh: the old and new cells, with their kinds.
#ifndef OCTKEEP_MFEM_ADAPTATION_HPP
#define OCTKEEP_MFEM_ADAPTATION_HPP

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <numeric>
#include <octkeep/cxx/area.hpp>
#include <octkeep/cxx/context.hpp>
#include <octkeep/mfem/lineage.hpp>
#include <octkeep/mfem/mapping.hpp>
#include <octkeep/mfem/off_centre.hpp>
#include <utility>
#include <vector>

namespace octkeep::internal::for_mfem {

// What the rules have to integrate, besides the Jacobian.
struct Integrand {
  int mass_degree = 0;      // of a field times its density, on the reference cell
  int product_degree = 0;   // of that times a basis function
  int position_degree = 0;  // of the host's functions of position
  int gauss_points = 0;     // in each direction, if the host has chosen the rule
};

// On a surface, the degree of a rule that gives each cell's area to round-off; otherwise 0.
inline int area_degree(const Shapes &shapes, int dimension) {
  if (shapes.coordinate_count() == dimension) return 0;
  Mapping mapping(shapes, dimension);
  std::map<std::pair<Geometry, unsigned>, Rule> rules;
  std::vector<double> jacobians;
  unsigned points = 0;
  for (int cell = 0; cell < shapes.count(); ++cell) {
    if (mapping.constant_jacobian(cell) != 0) continue;
    const Geometry geometry = shapes.geometry(cell);
    points = points_for_size(
        dimension, std::max<unsigned>(points, 2 * shapes.degree()), [&](unsigned count) {
          const octkeep_kind rule = rules.try_emplace({geometry, count}, geometry, 2 * count - 1)
                                        .first->second.describe();
          jacobians.resize(rule.point_count);
          mapping.map(cell, {count, rule.point_count, rule.points}, jacobians.data(), nullptr);
          return std::inner_product(jacobians.begin(), jacobians.end(), rule.weights, 0.0L);
        });
  }
  return 2 * static_cast<int>(points);
}

// Each geometry has two kinds: affine cells, and the others, which need a larger rule.
class Kinds {
 public:
  Kinds(const std::vector<Geometry> &geometries, const Integrand &integrand, int shape_degree,
        int of_area) {
    for (const Geometry geometry : geometries) {
      first[geometry] = static_cast<std::int32_t>(rules.size());
      for (const bool is_affine : {true, false}) {
        rules.emplace_back(geometry,
                           degree(geometry, integrand, is_affine ? 0 : shape_degree, of_area));
        kind_geometries.push_back(geometry);
      }
    }
    for (const Rule &rule : rules) list.push_back(rule.describe());
  }

  std::int32_t of(Geometry geometry, bool is_affine) const {
    return first[geometry] + (is_affine ? 0 : 1);
  }
  const std::vector<octkeep_kind> &all() const { return list; }
  const std::vector<Geometry> &geometries() const { return kind_geometries; }

 private:
  // `shape_degree` is 0 for an affine cell. The mass is exact on every cell, and the projection on
  // straight ones. To make it so on curved ones too would take twice the points.
  static int degree(Geometry geometry, const Integrand &integrand, int shape_degree, int of_area) {
    if (integrand.gauss_points > 0) return 2 * integrand.gauss_points - 1;
    const int affine = integrand.product_degree + integrand.position_degree;
    if (shape_degree == 0) return affine;
    const int dimension = mfem::Geometry::Dimension[geometry];
    const bool is_simplex =
        geometry == mfem::Geometry::TRIANGLE || geometry == mfem::Geometry::TETRAHEDRON;
    const int jacobian = std::max(of_area, dimension * shape_degree - (is_simplex ? dimension : 1));
    return std::max(affine + dimension - 1,
                    integrand.mass_degree + integrand.position_degree * shape_degree + jacobian);
  }

  std::array<std::int32_t, mfem::Geometry::NumGeom> first{};
  std::vector<Rule> rules;
  std::vector<Geometry> kind_geometries;
  std::vector<octkeep_kind> list;
};

// The old or the new cells. It must stay in place once described.
struct Cells {
  Cells(const Shapes &shapes, Buffer<int> numbers, int dimension, Context &context)
      : shapes(shapes),
        numbers(std::move(numbers)),
        kinds(this->numbers.size()),
        jacobians(this->numbers.size()),
        mapping(shapes, dimension),
        context(context) {}

  void classify(int cell, const Kinds &all_kinds) {
    jacobians[cell] = mapping.constant_jacobian(numbers[cell]);
    kinds[cell] = all_kinds.of(shapes.geometry(numbers[cell]), jacobians[cell] != 0);
  }

  const octkeep_cells *describe() {
    description.count = numbers.size();
    description.kinds = kinds.data();
    description.jacobians = jacobians.data();
    description.map = map;
    description.user = this;
    return &description;
  }

  static std::int32_t map(void *user, std::size_t cell, const octkeep_points *points,
                          double *jacobians, double *positions) {
    Cells &self = *static_cast<Cells *>(user);
    return self.context.guard(0, [&] {
      self.mapping.map(self.numbers[cell], *points, jacobians, positions);
      return 1;
    });
  }

  const Shapes &shapes;
  Buffer<int> numbers;  // in `shapes`
  Buffer<std::int32_t> kinds;
  Buffer<double> jacobians;
  Mapping mapping;
  Context &context;
  octkeep_cells description = sized<octkeep_cells>();
};

class Adaptation {
 public:
  // The last cells of `old_shapes` are those that have arrived.
  Adaptation(const mfem::Mesh &mesh, const std::vector<Geometry> &geometries,
             const Shapes &old_shapes, Lineage &lineage, const Integrand &integrand,
             bool was_cut_off_centre, Context &context)
      : dimension(mesh.Dimension()),
        lineage(lineage),
        new_shapes(mesh),
        kinds(geometries, integrand, std::max(old_shapes.degree(), new_shapes.degree()),
              integrand.gauss_points > 0 ? 0
                                         : std::max(area_degree(old_shapes, dimension),
                                                    area_degree(new_shapes, dimension))),
        old_cells(old_shapes, old_numbers(old_shapes, lineage), dimension, context),
        new_cells(new_shapes, range(0, mesh.GetNE()), dimension, context) {
    for (int cell = 0; cell < mesh.GetNE(); ++cell) new_cells.classify(cell, kinds);
    classify_old_cells();
    if (was_cut_off_centre || has_cuts_off_centre(mesh)) find_true_placements();
    for (int cell = 0; mesh.ncmesh != nullptr && cell < mesh.GetNE(); ++cell)
      shares.push_back(share_of(*mesh.ncmesh, cell));
  }

  const std::vector<Geometry> &kind_geometries() const { return kinds.geometries(); }

  octkeep_adaptation describe() {
    auto result = sized<octkeep_adaptation>();
    result.dimension = dimension;
    result.kinds = kinds.all().data();
    result.kind_count = kinds.all().size();
    const auto &placements =
        true_placements.all().empty() ? lineage.all_placements() : true_placements.all();
    result.placements = placements.data();
    result.placement_count = placements.size();
    if (!shares.empty()) new_cells.description.shares = shares.data();
    result.old_cells = old_cells.describe();
    result.new_cells = new_cells.describe();
    result.overlaps = lineage.overlaps().data();
    result.overlap_count = lineage.overlaps().size();
    return result;
  }

 private:
  // MFEM's own count overflows past 30 halvings. Cells that deep are taken as isotropic.
  double share_of(const mfem::NCMesh &tree, int cell) const {
    const int halvings = dimension * tree.GetElementDepth(cell);
    return halvings > 30 ? std::ldexp(1.0, -halvings) : 1.0 / tree.GetElementSizeReduction(cell);
  }

  static Buffer<int> range(int first, int end) {
    Buffer<int> numbers(end - first);
    std::iota(numbers.begin(), numbers.end(), first);
    return numbers;
  }

  static Buffer<int> old_numbers(const Shapes &old_shapes, const Lineage &lineage) {
    Buffer<int> numbers = lineage.staying_cells();
    const int arrived = static_cast<int>(lineage.arriving_cells().size());
    for (const int cell : range(old_shapes.count() - arrived, old_shapes.count()))
      numbers.push_back(cell);
    return numbers;
  }

  // On a curved mesh, the neighbours of a merged cell change shape as their nodes come to hang.
  void classify_old_cells() {
    std::int32_t previous = -1;
    for (octkeep_overlap &overlap : lineage.overlaps()) {
      const std::int32_t old = overlap.old_cell;
      const std::int32_t now = overlap.new_cell;
      if (overlap.relation == OCTKEEP_OVERLAP_KEPT) {
        if (have_same_shape(old_cells.shapes, old_cells.numbers[old], new_shapes, now)) {
          old_cells.kinds[old] = new_cells.kinds[now];
          old_cells.jacobians[old] = new_cells.jacobians[now];
          continue;
        }
        overlap.relation = OCTKEEP_OVERLAP_CHANGED;
      }
      if (std::exchange(previous, old) != old) old_cells.classify(old, kinds);
      // The smaller cell's rule has to serve both Jacobians.
      const std::int32_t larger = std::max(old_cells.kinds[old], new_cells.kinds[now]);
      if (overlap.relation != OCTKEEP_OVERLAP_SPLIT) old_cells.kinds[old] = larger;
      if (overlap.relation != OCTKEEP_OVERLAP_MERGED) new_cells.kinds[now] = larger;
    }
  }

  void find_true_placements() {
    for (octkeep_overlap &overlap : lineage.overlaps()) {
      const int old = old_cells.numbers[overlap.old_cell];
      const auto stated = [&] { return lineage.all_placements()[overlap.placement]; };
      if (overlap.relation == OCTKEEP_OVERLAP_SPLIT)
        overlap.placement =
            true_placements.number(stated(), new_shapes, overlap.new_cell, old_cells.shapes, old);
      if (overlap.relation == OCTKEEP_OVERLAP_MERGED)
        overlap.placement =
            true_placements.number(stated(), old_cells.shapes, old, new_shapes, overlap.new_cell);
    }
  }

  int dimension;
  Lineage &lineage;
  Shapes new_shapes;
  Kinds kinds;
  Cells old_cells;
  Cells new_cells;
  TruePlacements true_placements;
  Buffer<double> shares;  // of the new cells
};

}  // namespace octkeep::internal::for_mfem

#endif
