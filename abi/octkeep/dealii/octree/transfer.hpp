// Moves the plugin's share of the fields, on a mesh that is a forest of octrees.
#ifndef OCTKEEP_DEALII_OCTREE_TRANSFER_HPP
#define OCTKEEP_DEALII_OCTREE_TRANSFER_HPP

#include <cstring>
#include <deque>
#include <memory>
#include <octkeep/dealii/octree/discretization.hpp>
#include <octkeep/dealii/octree/field_list.hpp>
#include <octkeep/dealii/octree/inferred_constraints.hpp>
#include <octkeep/dealii/octree/passed_constraints.hpp>
#include <utility>
#include <vector>

namespace octkeep::internal {

// Its members are collective. All that it is made from must outlive it.
template <int dim, int spacedim>
class OctreeTransfer {
 public:
  // Reads the old mesh. With `keeps_old_mesh`, begin() may follow the mesh's change.
  OctreeTransfer(const dealii::Mapping<dim, spacedim> *mapping,
                 const dealii::DoFHandler<dim, spacedim> &dofs,
                 const std::vector<Element> &elements, const Sources<dim, spacedim> &sources,
                 const Fields<spacedim> &all_fields, Context &context, bool keeps_old_mesh)
      : mapping(mapping), dofs(dofs), elements(elements), sources(sources), context(context) {
    on_all_ranks(comm(), [&] {
      for (const auto &field : all_fields)
        if (field.by_plugin) fields.emplace_back(field, context);
      old_mesh = std::make_unique<Mesh>(dofs, mapping, elements, context, false);
      const auto needs_boundary = [](const auto &field) { return !field->is_cell_data; };
      if (any_field(needs_boundary) && std::any_of(elements.begin(), elements.end(), is_continuous))
        boundary = boundary_of(old_mesh->leaves);
    });
    old_mesh->geometry.complete(keeps_old_mesh);
    was_straight = old_mesh->geometry.is_straight();
    warn_of_missing_mapping();
  }

  // Gives the plugin the old fields, unless it has these very values.
  void begin(const Inputs &inputs) {
    Arrays arrays = read_arrays(comm(), *old_mesh, sources, inputs);
    if (!old_arrays.empty() && !on_any_rank(comm(), !is_same(arrays, old_arrays))) return;
    old_arrays.clear();
    FieldList list;
    on_all_ranks(comm(), [&] {
      list = FieldList(fields, sources, *old_mesh, {}, arrays);
      list.gather();
      read_all_traces(list);
    });
    context.begin(old_mesh->geometry.mesh(), list.fields());
    old_arrays = std::move(arrays);
  }

  // Not collective. After it, begin() must not be called.
  void forget_old_mesh() {
    old_mesh.reset();
    old_arrays.clear();
    boundary.faces = {};
  }

  // Null `constraints` are inferred. If it throws, the outputs are as they were.
  template <class Number>
  void finish(const Outputs &outputs, const dealii::AffineConstraints<Number> *constraints) {
    std::unique_ptr<Mesh> mesh;
    on_all_ranks(comm(), [&] {
      mesh = std::make_unique<Mesh>(dofs, mapping, elements, context, true);
      check_outputs(*mesh, sources, outputs);
    });
    mesh->geometry.complete(false);
    Arrays arrays;
    const FieldList list = constraints != nullptr ? project_under(*constraints, *mesh, arrays)
                                                  : project_under_inferred(*mesh, arrays);
    old_arrays.clear();
    if (outputs.fill_by_stock) {
      outputs.fill_by_stock();
      read_stock_results(*mesh, outputs, arrays);
    }
    list.scatter();
    write_arrays(*mesh, sources, arrays, outputs);
  }

 private:
  using Mesh = Discretization<dim, spacedim>;

  MPI_Comm comm() const { return context.communicators().host; }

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
    if (mapping == nullptr && any_field(is_conserved) &&
        on_any_rank(comm(), has_curved_manifold(old_mesh->leaves)))
      context.warn(
          "cells have a curved manifold, but the transfer was given no mapping, so it keeps the "
          "integrals over cells with straight sides. Write SolutionTransfer(mapping, dof_handler) "
          "with the mapping of your FEValues, or with a MappingQ1 if they have none.");
  }

  void read_all_traces(const FieldList &list) {
    traces.assign(fields.size(), {});
    for (std::size_t f = 0; f < fields.size(); ++f)
      if (!fields[f]->is_cell_data && is_continuous(elements[fields[f]->component]))
        traces[f] = read_traces(dim, boundary, elements[fields[f]->component], list.fields()[f],
                                sources.vectors.epsilon);
  }

  // The plugin's `finish`. The new values are in the result and in `arrays`.
  template <class MakeConstraints>
  FieldList project(Mesh &mesh, Arrays &arrays, const MakeConstraints &make_constraints) {
    const MPI_Comm partition = context.communicators().plugin;
    FieldConstraints constraints;
    on_all_ranks(comm(), [&] {
      constraints = make_constraints();
      if (dealii::Utilities::MPI::n_mpi_processes(partition) > 1) mesh.numbering.add_global_ids();
    });
    share_equal_sets(partition, mesh.numbering, constraints);
    FieldList list;
    on_all_ranks(comm(), [&] {
      arrays = allocate_arrays(mesh, sources);
      list = FieldList(fields, sources, mesh, constraints, arrays);
    });
    context.finish(mesh.geometry.mesh(), list.fields());
    return list;
  }

  template <class Number>
  FieldList project_under(const dealii::AffineConstraints<Number> &given, Mesh &mesh,
                          Arrays &arrays) {
    dealii::AffineConstraints<Number> gathered;
    if (mesh.shared_part) gather_constraints(comm(), dofs.locally_owned_dofs(), given, gathered);
    return project(mesh, arrays, [&] {
      return passed_constraints(mesh.shared_part ? gathered : given, fields, sources.vectors.parts,
                                mesh.numbering);
    });
  }

  FieldList project_under_inferred(Mesh &mesh, Arrays &arrays) {
    std::vector<BoundaryConditions> conditions =
        choose_conditions(fields, merge_traces(context.communicators().plugin, boundary, traces),
                          sources.vectors.epsilon, was_straight && mesh.geometry.is_straight());
    for (std::size_t f = 0; f < fields.size(); ++f)
      if (!conditions[f].is_periodic && needs_inferred_constraints(*fields[f], mesh.numbering))
        context.warn("field \"" + fields[f]->name +
                     "\" differs across the periodic faces, or one of its group does, so it is "
                     "moved as if the mesh had none. If constraints tie it there, they will change "
                     "its mass: pass them, as interpolate(out, constraints).");
    const auto infer = [&] {
      return inferred_constraints(dofs, mesh.leaves, boundary, fields, conditions, mesh.numbering);
    };
    try {
      return project(mesh, arrays, infer);
    } catch (const Error &error) {
      if (error.status() != OCTKEEP_ERROR_INFEASIBLE ||
          std::none_of(conditions.begin(), conditions.end(), holds_a_wall))
        throw;
    }
    std::for_each(conditions.begin(), conditions.end(), release_walls);
    FieldList list = project(mesh, arrays, infer);
    context.warn(
        "the new mesh cannot hold the mass while the walls on which a field was constant keep "
        "their values, so those values have changed. Setting them again will change the mass.");
    return list;
  }

  // The plugin writes a scalar field straight into its array, which must then be left alone.
  void read_stock_results(const Mesh &mesh, const Outputs &outputs, Arrays &arrays) const {
    for (unsigned v = 0; v < sources.vectors.count; ++v)
      if (!mesh.numbering.is_scalar() ||
          !any_field([=](const auto &field) { return field->source == v; }))
        outputs.read(v, dofs_to_write(mesh, outputs, v), &arrays[sources.first_array_of(v)]);
  }

  const dealii::Mapping<dim, spacedim> *mapping;
  const dealii::DoFHandler<dim, spacedim> &dofs;
  const std::vector<Element> &elements;
  const Sources<dim, spacedim> &sources;
  Context &context;
  std::deque<PluginField<spacedim>> fields;

  std::unique_ptr<Mesh> old_mesh;
  Arrays old_arrays;  // what the plugin was given; empty unless its transfer is open
  bool was_straight = false;
  Boundary boundary;
  std::vector<Traces> traces;  // of each field, on this rank
};

}  // namespace octkeep::internal

#endif
