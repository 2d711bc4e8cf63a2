// Moves the plugin's share of the fields: it reads the host's values and constraints, takes one of
// the two ways in, and writes the result.
#ifndef OCTKEEP_DEALII_PLUGIN_TRANSFER_HPP
#define OCTKEEP_DEALII_PLUGIN_TRANSFER_HPP

#include <cstring>
#include <deque>
#include <memory>
#include <octkeep/dealii/boundary/inferred_constraints.hpp>
#include <octkeep/dealii/couplings.hpp>
#include <octkeep/dealii/general/way.hpp>
#include <octkeep/dealii/octree/way.hpp>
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
      old_mesh = std::make_unique<Mesh>(dofs, elements, false);
      if (any_field([&](const auto &field) { return has_traces(*field); }))
        boundary = boundary_of(dofs, old_mesh->numbering);
    });
    merge_walls(partition(), boundary);
    if constexpr (dim > 1)
      if (way_in == WayIn::octree)
        way = std::make_unique<OctreeWay<dim, spacedim>>(setup, *old_mesh);
    if (!way) take_general_way();
    warn_of_missing_mapping();
  }

  bool is_on_octrees() const { return !way->takes_couplings(); }

  // Before the mesh changes. begin() must follow.
  void take_general_way() {
    way = std::make_unique<GeneralWay<dim, spacedim>>(setup, *old_mesh);
    old_arrays.clear();
  }

  // Hands over the old fields, unless these very values were.
  void begin(const Inputs &inputs) {
    Arrays arrays = read_arrays(comm(), *old_mesh, setup.sources, inputs);
    if (!old_arrays.empty() && !on_any_rank(comm(), !is_same(arrays, old_arrays))) return;
    old_arrays.clear();
    on_all_ranks(comm(), [&] { read_all_traces(arrays); });
    second_stage.reset();
    way->begin(*old_mesh, arrays);
    old_arrays = std::move(arrays);
  }

  // Not collective. After it, begin() must not be called.
  void forget_old_mesh() {
    way->forget_old_mesh();
    old_mesh.reset();
    old_arrays.clear();
    boundary.faces = {};
    boundary.dofs = {};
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
    Arrays arrays;
    Reports reports = constraints != nullptr ? project_under(*constraints, *mesh, arrays)
                                             : project_under_inferred(*mesh, arrays);
    old_arrays.clear();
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

  static bool is_same(const Arrays &a, const Arrays &b) {
    return std::equal(a.begin(), a.end(), b.begin(), b.end(), [](const auto &x, const auto &y) {
      return x.empty() || std::memcmp(x.data(), y.data(), x.size() * sizeof(double)) == 0;
    });
  }

  void warn_of_missing_mapping() const {
    const auto is_conserved = [](const auto &field) { return !is_injected(*field); };
    if (setup.mappings.empty() && any_field(is_conserved) &&
        on_any_rank(comm(), has_curved_manifold(old_mesh->leaves)))
      setup.context.warn(
          "cells have a curved manifold, but the transfer was given no mapping, so it keeps the "
          "integrals over cells with straight sides. Write SolutionTransfer(mapping, dof_handler) "
          "with the mapping of your FEValues, or with a MappingQ1 if they have none.");
  }

  bool has_traces(const Origin &field) const {
    return !field.is_cell_data && is_continuous(setup.elements[field.component]);
  }

  void read_all_traces(const Arrays &arrays) {
    traces.assign(fields.size(), {});
    for (std::size_t f = 0; f < fields.size(); ++f)
      if (has_traces(*fields[f]))
        traces[f] = read_traces(boundary, old_mesh->numbering, fields[f]->component,
                                arrays[setup.sources.array_of(*fields[f])].data(),
                                setup.sources.vectors.epsilon);
  }

  template <class MakeConstraints>
  FieldConstraints constrain(Mesh &mesh, const MakeConstraints &make_constraints) const {
    FieldConstraints constraints;
    on_all_ranks(comm(), [&] {
      constraints = make_constraints();
      if (size_of(partition()) > 1) mesh.numbering.add_global_ids();
    });
    share_equal_sets(partition(), mesh.numbering, constraints);
    return constraints;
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

  template <class Number>
  Reports project_under(const dealii::AffineConstraints<Number> &given, Mesh &mesh,
                        Arrays &arrays) {
    dealii::AffineConstraints<Number> gathered;
    if (mesh.shared_part)
      gather_constraints(comm(), setup.dofs.locally_owned_dofs(), given, gathered);
    FieldConstraints constraints = constrain(mesh, [&] {
      return passed_constraints<Number, spacedim>(mesh.shared_part ? gathered : given, fields,
                                                  setup.sources.vectors.parts, mesh.numbering);
    });
    add_couplings<spacedim>(setup.context.communicators(), fields, setup.sources.vectors.count,
                            mesh.numbering, constraints);
    return project(mesh, constraints, arrays);
  }

  Reports project_under_inferred(Mesh &mesh, Arrays &arrays) {
    std::vector<BoundaryConditions> conditions =
        choose_conditions(fields, merge_traces(partition(), boundary, traces),
                          setup.sources.vectors.epsilon, !second_stage && way->keeps_volume());
    for (std::size_t f = 0; f < fields.size(); ++f)
      if (!conditions[f].is_periodic && needs_inferred_constraints(*fields[f], mesh.numbering))
        setup.context.warn(
            "field \"" + fields[f]->name +
            "\" differs across the periodic faces, or one of its group does, so it is "
            "moved as if the mesh had none. If constraints tie it there, they will change "
            "its mass: pass them, as interpolate(out, constraints).");
    const auto infer = [&] {
      return inferred_constraints(setup.dofs, boundary, fields, conditions, mesh.numbering);
    };
    try {
      return project(mesh, constrain(mesh, infer), arrays);
    } catch (const Error &error) {
      if (error.status() != OCTKEEP_ERROR_INFEASIBLE ||
          std::none_of(conditions.begin(), conditions.end(), holds_a_wall))
        throw;
    }
    std::for_each(conditions.begin(), conditions.end(), release_walls);
    Reports reports = project(mesh, constrain(mesh, infer), arrays);
    setup.context.warn(
        "the new mesh cannot hold the mass while the walls on which a field was constant keep "
        "their values, so those values have changed. Setting them again will change the mass.");
    return reports;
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
  std::unique_ptr<Mesh> old_mesh;
  std::unique_ptr<Way<dim, spacedim>> way;
  std::optional<SecondStage> second_stage;
  Arrays old_arrays;  // what the way was given; empty unless it still has them
  Boundary boundary;
  std::vector<Traces> traces;  // of each field, on this rank
};

}  // namespace octkeep::internal

#endif
