// The octree way in: the plugin's `begin` and `finish`. It leaves couplings out.
#ifndef OCTKEEP_DEALII_OCTREE_WAY_HPP
#define OCTKEEP_DEALII_OCTREE_WAY_HPP

#include <memory>
#include <octkeep/dealii/hanging.hpp>
#include <octkeep/dealii/octree/geometry.hpp>
#include <octkeep/dealii/way.hpp>

namespace octkeep::internal {

inline std::int32_t family_of(const std::vector<double> &nodes) {
  const auto are_those_of = [&](const dealii::Quadrature<1> &rule) {
    return std::equal(nodes.begin(), nodes.end(), rule.get_points().begin(),
                      [](double x, const auto &point) { return std::abs(x - point[0]) < 1e-15; });
  };
  const auto count = static_cast<unsigned>(nodes.size());
  if (count < 2 || are_those_of(dealii::QGaussLobatto<1>(count)))
    return OCTKEEP_NODES_GAUSS_LOBATTO;
  return are_those_of(dealii::QGauss<1>(count)) ? OCTKEEP_NODES_GAUSS : OCTKEEP_NODES_GIVEN;
}

inline void describe_element(const Basis &basis, octkeep_space &space) {
  if (!basis.octree_element) return;  // no field has this space
  space.element = *basis.octree_element;
  space.degree = static_cast<std::int32_t>(basis.degree);
  space.nodes = family_of(basis.line_nodes);
  if (space.nodes == OCTKEEP_NODES_GIVEN) space.given_nodes = basis.line_nodes.data();
}

inline void describe_gauss_points(unsigned count, octkeep_space &space) {
  space.element = OCTKEEP_ELEMENT_DGQ;
  space.degree = static_cast<std::int32_t>(count - 1);
  space.nodes = OCTKEEP_NODES_GAUSS;
}

template <int dim, int spacedim>
class OctreeWay final : public Way<dim, spacedim> {
 public:
  using Mesh = Discretization<dim, spacedim>;

  OctreeWay(const Setup<dim, spacedim> &setup, const Mesh &old_mesh)
      : setup(setup),
        old_geometry(geometry_of(old_mesh)),
        old_shapes(old_geometry->read_old(setup.begins_late)),
        was_straight(old_geometry->is_straight()) {}

  void begin(const Mesh &old_mesh, Arrays &arrays) override {
    FieldConstraints hanging;
    FieldList list;
    on_all_ranks(setup.comm(), [&] {
      hanging = hanging_marks(setup, old_mesh);
      list = list_fields(old_mesh, hanging, arrays);
      list.gather();
    });
    setup.context.begin(old_geometry->mesh(), list.fields());
  }

  void forget_old_mesh() override { old_geometry.reset(); }
  void read_new_mesh(const Mesh &mesh) override {
    geometry = geometry_of(mesh);
    geometry->read_new(old_shapes);
  }

  bool keeps_volume() const override { return was_straight && geometry->is_straight(); }
  bool takes_couplings() const override { return false; }

  Reports finish(const Mesh &mesh, const FieldConstraints &constraints, Arrays &arrays) override {
    FieldList list;
    on_all_ranks(setup.comm(), [&] { list = list_fields(mesh, constraints, arrays); });
    octkeep_mesh described = geometry->mesh();
    described.refuses_motion = 1;
    try {
      setup.context.finish(described, list.fields());
    } catch (const Error &error) {
      if (std::string_view(error.what()).find("have moved") == std::string_view::npos) throw;
      fail(error.status(), cells_have_moved);
    }
    list.scatter();
    Reports reports = {{}, setup.context.profile()};
    for (std::size_t f = 0; f < setup.fields.size(); ++f)
      reports.of_field.push_back(setup.context.report(f));
    return reports;
  }

 private:
  std::unique_ptr<Geometry<dim, spacedim>> geometry_of(const Mesh &mesh) const {
    std::unique_ptr<Geometry<dim, spacedim>> result;
    on_all_ranks(setup.comm(), [&] {
      result = std::make_unique<Geometry<dim, spacedim>>(
          mesh.leaves, mapping_for(setup.mappings, 0, setup.dofs.get_fe()), setup.context);
    });
    return result;
  }

  FieldList list_fields(const Mesh &mesh, const FieldConstraints &constraints,
                        Arrays &arrays) const {
    const std::size_t count = setup.elements.size();
    const auto describe = [&](octkeep_space &space, std::size_t e) {
      if (e < count) return describe_element(setup.elements[e].bases[0], space);
      describe_gauss_points(setup.sources.attachments[e - count].data->points_per_direction(),
                            space);
    };
    return FieldList(setup.fields, setup.sources, mesh, constraints, arrays, describe);
  }

  Setup<dim, spacedim> setup;
  std::unique_ptr<Geometry<dim, spacedim>> old_geometry;
  std::shared_ptr<const StoredShapes> old_shapes;
  bool was_straight;
  std::unique_ptr<Geometry<dim, spacedim>> geometry;
};

}  // namespace octkeep::internal

#endif
