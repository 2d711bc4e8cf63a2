// Moves the plugin's share of the fields: it reads the host's values and constraints, takes one of
// the two ways in, and writes the result.
#ifndef OCTKEEP_DEALII_PLUGIN_TRANSFER_HPP
#define OCTKEEP_DEALII_PLUGIN_TRANSFER_HPP

#include <deque>
#include <memory>
#include <octkeep/dealii/general/way.hpp>
#include <octkeep/dealii/new_constraints.hpp>
#include <octkeep/dealii/octree/way.hpp>
#include <octkeep/dealii/old_side.hpp>
#include <optional>
#include <utility>
#include <vector>

namespace octkeep::internal {

// The reports of two projections, one after the other, as those of one.
inline Reports joined(Reports first, const Reports &second) {
  for (std::size_t f = 0; f < first.of_field.size(); ++f) {
    octkeep_report &report = first.of_field[f];
    report.mass_after = second.of_field[f].mass_after;
    report.seconds += second.of_field[f].seconds;
    report.iterations += second.of_field[f].iterations;
    report.restored_mass += second.of_field[f].restored_mass;
  }
  using Profile = octkeep_profile;
  for (const auto phase :
       {&Profile::begin_seconds, &Profile::mesh_seconds, &Profile::space_seconds,
        &Profile::inject_seconds, &Profile::defect_seconds, &Profile::system_seconds,
        &Profile::solve_seconds, &Profile::restore_seconds})
    first.profile.*phase += second.profile.*phase;
  first.profile.peak_bytes = std::max(first.profile.peak_bytes, second.profile.peak_bytes);
  first.profile.solved_dofs += second.profile.solved_dofs;
  return first;
}

enum class WayIn { octree, general };

// Its members are collective. All that it is made from must outlive it.
template <int dim, int spacedim>
class PluginTransfer {
 public:
  // Reads the old mesh. With `begins_late`, begin() may follow the mesh's change.
  PluginTransfer(const Mappings<dim, spacedim> &mappings,
                 const dealii::DoFHandler<dim, spacedim> &dofs,
                 const std::vector<Element> &elements, const Sources<dim, spacedim> &sources,
                 const Fields<spacedim> &all_fields, Context &context, WayIn way_in,
                 bool begins_late)
      : setup{mappings, dofs, elements, sources, fields, context, begins_late} {
    on_all_ranks(comm(), [&] {
      for (const auto &field : all_fields)
        if (field.by_plugin) fields.emplace_back(field, context);
    });
    old.emplace(setup, old_boundary);
    take_way(way_in);
  }

  WayIn way_in() const { return way->takes_couplings() ? WayIn::general : WayIn::octree; }
  void take_new_elements() { way->take_new_elements(); }

  // Hands over the old fields. With `may_wait`, values that are not finite are no error yet.
  void begin(const Inputs &inputs, bool may_wait) {
    old->read(inputs);
    try {
      hand_over();
    } catch (const Error &error) {
      if (!may_wait || error.status() != OCTKEEP_ERROR_ARGUMENT || old->is_finite()) throw;
    }
  }
  bool has_begun() const { return is_begun; }

  // Before the mesh changes. Reads again what the host has changed, and with no `inputs` the
  // geometry alone.
  void refresh(const Inputs *inputs, WayIn wanted) {
    const bool is_stale = inputs != nullptr && (!is_begun || !old->is_current(*inputs));
    const bool has_moved =
        on_any_rank(comm(), stamp_of_vertices(setup.dofs.get_triangulation()) != vertex_stamp);
    if (!is_stale && !has_moved && wanted == way_in() && (is_begun || setup.begins_late)) return;
    is_begun = false;
    if (is_stale) {
      old.emplace(setup, old_boundary);
      old->read(*inputs);
    }
    take_way(wanted);
    if (!setup.begins_late) hand_over();
  }

  // Not collective. After it, neither of those may be called.
  void forget_old_mesh() {
    way->forget_old_mesh();
    old.reset();
    old_boundary.boundary.faces = {};
    old_boundary.boundary.dofs = {};
  }

  // Null `constraints` are inferred. If it throws, the outputs are as they were.
  template <class Number>
  Reports finish(const Outputs &outputs, const dealii::AffineConstraints<Number> *constraints) {
    std::unique_ptr<Mesh> mesh;
    on_all_ranks(comm(), [&] {
      mesh = std::make_unique<Mesh>(setup.dofs, setup.elements, true);
      check_outputs(*mesh, setup.sources, outputs);
    });
    (second_stage ? *second_stage->way : *way).read_new_mesh(*mesh);
    std::vector<HeldWalls> walls =
        choose_walls(partition(), fields, old_boundary.boundary, old_boundary.traces,
                     setup.sources.vectors.epsilon, !second_stage && way->keeps_volume());
    for (HeldWalls &held : walls)
      if (constraints != nullptr) held.back().reset();
    Arrays arrays;
    Reports reports =
        project_with_walls(setup.context, walls, [&](const std::vector<HeldWalls> &held) {
          return project(
              *mesh, new_constraints(setup, constraints, old_boundary.boundary, walls, held, *mesh),
              arrays);
        });
    if (outputs.fill_by_stock) {
      outputs.fill_by_stock();
      read_stock_results(*mesh, outputs, arrays);
    }
    write_arrays(*mesh, setup.sources, arrays, outputs);
    return reports;
  }

 private:
  using Mesh = Discretization<dim, spacedim>;

  // The second of two projections, which lasts so that it can be tried again.
  struct SecondStage {
    std::unique_ptr<GeneralWay<dim, spacedim>> way;
    Reports earlier;
  };

  MPI_Comm comm() const { return setup.comm(); }
  MPI_Comm partition() const { return setup.context.communicators().plugin; }

  template <class Condition>
  bool any_field(const Condition &condition) const {
    return std::any_of(fields.begin(), fields.end(), condition);
  }

  void take_way([[maybe_unused]] WayIn wanted) {
    const std::size_t stamp = stamp_of_vertices(setup.dofs.get_triangulation());
    if constexpr (dim > 1)
      if (wanted == WayIn::octree)
        way = std::make_unique<OctreeWay<dim, spacedim>>(setup, old->mesh());
    if (wanted == WayIn::general)
      way = std::make_unique<GeneralWay<dim, spacedim>>(setup, old->mesh());
    vertex_stamp = stamp;
  }

  void hand_over() {
    is_begun = false;
    second_stage.reset();
    way->begin(old->mesh(), old->arrays());
    is_begun = true;
  }

  // The octree way knows no couplings. But fields that meet them are a subspace of those that need
  // not, so projecting its result once more, on the same mesh, gives the projection that is wanted.
  Reports project(const Mesh &mesh, const FieldConstraints &constraints, Arrays &arrays) {
    on_all_ranks(comm(), [&] { arrays = allocate_arrays(mesh, setup.sources); });
    if (!second_stage) {
      if (constraints.couplings.empty() || way->takes_couplings())
        return way->finish(mesh, constraints, arrays);
      using General = GeneralWay<dim, spacedim>;
      SecondStage second = {std::make_unique<General>(setup, mesh, General::Pass::repeat), {}};
      second.earlier = way->finish(mesh, constraints, arrays);
      second.way->begin(mesh, arrays);
      second_stage = std::move(second);
    }
    return joined(second_stage->earlier, second_stage->way->finish(mesh, constraints, arrays));
  }

  // Completes the arrays with the components that deal.II has written to the outputs.
  void read_stock_results(const Mesh &mesh, const Outputs &outputs, Arrays &arrays) const {
    const Sources<dim, spacedim> &sources = setup.sources;
    for (unsigned v = 0; v < sources.vectors.count; ++v) {
      const auto is_in_vector = [=](const auto &field) { return field->source == v; };
      if (mesh.numbering.is_scalar() && any_field(is_in_vector)) continue;
      Buffer<double> *parts = &arrays[sources.first_array_of(v)];
      const Arrays ours(parts, parts + sources.vectors.parts);
      outputs.read(v, dofs_to_write(mesh, outputs, v), parts);
      for (const auto &field : fields)
        if (is_in_vector(field))
          for (const std::int32_t local : mesh.numbering.locals_of(field->component))
            parts[field->part][static_cast<std::size_t>(local)] =
                ours[field->part][static_cast<std::size_t>(local)];
    }
  }

  std::deque<PluginField<spacedim>> fields;
  Setup<dim, spacedim> setup;
  OldBoundary old_boundary;
  std::optional<OldSide<dim, spacedim>> old;
  std::unique_ptr<Way<dim, spacedim>> way;
  std::size_t vertex_stamp = 0;  // of the mesh that the way has read
  bool is_begun = false;
  std::optional<SecondStage> second_stage;
};

}  // namespace octkeep::internal

#endif
