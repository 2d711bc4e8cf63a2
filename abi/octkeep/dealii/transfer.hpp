// One transfer, from its preparation to the new fields. It divides the fields between the plugin
// and deal.II's own class, chooses the way in to the plugin, and knows no vector class.
#ifndef OCTKEEP_DEALII_TRANSFER_HPP
#define OCTKEEP_DEALII_TRANSFER_HPP

#include <array>
#include <boost/signals2/connection.hpp>
#include <limits>
#include <memory>
#include <octkeep/dealii/exception.hpp>
#include <octkeep/dealii/fields.hpp>
#include <octkeep/dealii/octree/obstacles.hpp>
#include <octkeep/dealii/plugin_transfer.hpp>
#include <octkeep/dealii/sources.hpp>
#include <utility>
#include <vector>

namespace octkeep::internal {

struct Outcome {
  struct Entry {
    Origin origin;
    octkeep_report report;
  };
  std::vector<Entry> fields;
  octkeep_profile profile;
};

// When the host hands over its old vectors.
enum class Handover { before_adaptation, after_refinement };

// The constructor, begin() and finish() are collective.
template <int dim, int spacedim>
class Transfer {
 public:
  // Reads the old mesh, or refuses what cannot be done.
  Transfer(Mappings<dim, spacedim> given_mappings, const dealii::DoFHandler<dim, spacedim> &dofs,
           const SettingsOfFields<spacedim> &settings, Sources<dim, spacedim> given,
           Handover handover)
      : mappings(std::move(given_mappings)),
        dofs(dofs),
        handover(handover),
        sources(std::move(given)),
        context(communicators_for(dofs.get_triangulation())) {
    context.run([&] {
      const WayIn way_in = plan(settings);
      if (fields.any_moved_by_plugin())
        plugin = std::make_unique<PluginTransfer<dim, spacedim>>(
            mappings, dofs, elements, sources, fields, context, way_in, is_pure_refinement());
    });
    if (plugin) watch_mesh();
  }
  Transfer(const Transfer &) = delete;
  Transfer &operator=(const Transfer &) = delete;
  ~Transfer() = default;

  bool is_open() const { return open; }
  bool is_pure_refinement() const { return handover == Handover::after_refinement; }
  bool needs_stock() const { return fields.any_moved_by_stock(); }

  // The plugin's copy of the old fields and leaves.
  std::size_t memory_consumption() const {
    return sizeof *this +
           old_owned.owned_count() * sources.array_of_attachment(0) * sizeof(double) +
           old_cell_count * sizeof(octkeep_leaf);
  }

  // Copies the old fields.
  void begin(Inputs given) {
    inputs = std::move(given);
    run([&] {
      if (plugin) return plugin->begin(inputs);
      on_all_ranks(comm(), [&] {
        for (unsigned v = 0; v < sources.vectors.count; ++v) inputs.check(v, old_owned);
      });
    });
  }

  // Null `constraints` are inferred. If it throws, the outputs are as they were and the transfer
  // stays open. So does a pure refinement in any case, for the next vector.
  template <class Number>
  Outcome finish(const SettingsOfFields<spacedim> &settings, Outputs outputs,
                 const dealii::AffineConstraints<Number> *constraints) {
    if (!needs_stock()) outputs.fill_by_stock = nullptr;
    return run([&] {
      on_all_ranks(comm(), [&] {
        check_count(outputs.count);
        reread_elements();
        fields.update(settings);
        for (unsigned v = 0; v < outputs.count && !plugin; ++v)
          outputs.check(v, LocalDofs(dofs.locally_owned_dofs()));
      });
      const Reports reports = plugin ? plugin->finish(outputs, constraints) : Reports();
      if (!plugin && needs_stock()) outputs.fill_by_stock();
      open = is_pure_refinement();
      if (!open) forget_old_mesh();
      return outcome(reports);
    });
  }

 private:
  template <class Step>
  auto run(const Step &step) {
    return for_host([&] { return context.run(step); });
  }

  MPI_Comm comm() const { return context.communicators().host; }
  bool is_distributed() const { return kind_of(dofs.get_triangulation()) == MeshKind::distributed; }

  WayIn plan(const SettingsOfFields<spacedim> &settings) {
    const std::size_t element_count = dofs.get_fe_collection().size();
    if (element_count == 0)
      fail(OCTKEEP_ERROR_STATE, "the DoFHandler has no element. Call distribute_dofs() first.");
    if (mappings.size() > 1 && mappings.size() < element_count)
      fail(OCTKEEP_ERROR_ARGUMENT, "there are " + std::to_string(mappings.size()) +
                                       " mappings for " + std::to_string(element_count) +
                                       " elements. Give one, or one for each.");
    bool on_octrees = is_forest_of_octrees(comm(), dofs, mappings);
    measure_attachments(comm(), dofs.get_triangulation(), sources);
    on_all_ranks(comm(), [&] {
      old_owned = LocalDofs(dofs.locally_owned_dofs());
      elements = describe_components(dofs.get_fe_collection());
      fields = list_fields(sources, elements, settings);
      on_octrees = fields.assign(elements, on_octrees, context);
    });
    return on_octrees ? WayIn::octree : WayIn::general;
  }

  void watch_mesh() {
    auto &signals = dofs.get_triangulation().signals;
    const auto slot = [this] { run([this] { before_mesh_changes(); }); };
    if (is_distributed()) {
      watches[0] = signals.pre_distributed_refinement.connect(slot);
      watches[1] = signals.pre_distributed_repartition.connect(slot);
    } else {
      watches[0] = signals.pre_refinement.connect(slot);
    }
  }

  // deal.II's classes read their vectors only now, so a host may still have written to them. The
  // serial class before 9.7 is the exception, and its vectors may be gone.
  void before_mesh_changes() {
    const bool has_inputs = is_distributed() || one_stock_class_serves_all;
    if (!is_distributed() && plugin->is_on_octrees() &&
        on_any_rank(comm(), !is_isotropic(dofs.get_triangulation()))) {
      if (!has_inputs && !is_pure_refinement())
        fail(OCTKEEP_ERROR_STATE,
             "cells were flagged for anisotropic refinement after "
             "prepare_for_coarsening_and_refinement(). Flag them before it.");
      plugin->take_general_way();
    }
    if (is_pure_refinement()) return;
    if (has_inputs) plugin->begin(inputs);
    forget_old_mesh();
  }

  void forget_old_mesh() {
    for (auto &watch : watches) watch.disconnect();
    if (plugin) plugin->forget_old_mesh();
  }

  void check_count(std::size_t output_count) const {
    if (output_count != sources.vectors.count)
      fail(OCTKEEP_ERROR_ARGUMENT, "interpolate() got " + std::to_string(output_count) +
                                       " vectors, but " + std::to_string(sources.vectors.count) +
                                       " were prepared. Pass as many, in the same order.");
  }

  // distribute_dofs() may have replaced the collection that the elements point into.
  void reread_elements() {
    const auto is_alike = [](const Element &a, const Element &b) {
      return std::equal(
          a.bases.begin(), a.bases.end(), b.bases.begin(), b.bases.end(),
          [](const Basis &x, const Basis &y) { return x == y && x.positions == y.positions; });
    };
    std::vector<Element> now = describe_components(dofs.get_fe_collection());
    if (!std::equal(now.begin(), now.end(), elements.begin(), elements.end(), is_alike))
      fail(OCTKEEP_ERROR_ARGUMENT, "the element has become " + dofs.get_fe().get_name() +
                                       ". Call distribute_dofs() with the one that was prepared.");
    elements = std::move(now);
  }

  Outcome outcome(const Reports &reports) const {
    auto unmeasured = sized<octkeep_report>();
    unmeasured.scheme = OCTKEEP_SCHEME_INJECTION;
    unmeasured.mass_before = unmeasured.mass_after = unmeasured.injection_loss =
        unmeasured.restored_mass = unmeasured.displaced_mass =
            std::numeric_limits<double>::quiet_NaN();
    Outcome result = {{}, reports.profile};
    std::size_t index = 0;
    for (const auto &field : fields)
      result.fields.push_back({field, field.by_plugin ? reports.of_field[index++] : unmeasured});
    return result;
  }

  Mappings<dim, spacedim> mappings;
  const dealii::DoFHandler<dim, spacedim> &dofs;
  Handover handover;
  Sources<dim, spacedim> sources;
  Context context;
  LocalDofs old_owned{dealii::IndexSet()};
  std::size_t old_cell_count = dofs.get_triangulation().n_active_cells();
  std::vector<Element> elements;
  Fields<spacedim> fields;
  Inputs inputs;
  std::unique_ptr<PluginTransfer<dim, spacedim>> plugin;  // null if the plugin moves nothing
  bool open = true;
  std::array<boost::signals2::scoped_connection, 2> watches;
};

}  // namespace octkeep::internal

#endif
