// One transfer, from its preparation to the new fields. It divides the fields between the plugin
// and deal.II's own class, chooses the way in to the plugin, and knows no vector class.
#ifndef OCTKEEP_DEALII_TRANSFER_HPP
#define OCTKEEP_DEALII_TRANSFER_HPP

#include <limits>
#include <memory>
#include <octkeep/dealii/exception.hpp>
#include <octkeep/dealii/fields.hpp>
#include <octkeep/dealii/mesh_watch.hpp>
#include <octkeep/dealii/missing_mapping.hpp>
#include <octkeep/dealii/octree/obstacles.hpp>
#include <octkeep/dealii/plugin_transfer.hpp>
#include <octkeep/dealii/sources.hpp>
#include <octkeep/dealii/stock.hpp>
#include <optional>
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
  // Reads the old mesh, or refuses what cannot be done. `stock` must outlive it.
  Transfer(Mappings<dim, spacedim> given_mappings, const dealii::DoFHandler<dim, spacedim> &dofs,
           const SettingsOfFields<spacedim> &settings, Sources<dim, spacedim> given,
           Handover handover, Standby &stock, bool averages)
      : mappings(std::move(given_mappings)),
        dofs(dofs),
        handover(handover),
        stock(stock),
        sources(std::move(given)),
        context(communicators_for(dofs.get_triangulation())) {
    context.run([&] {
      const WayIn way_in = plan(settings, averages);
      if (fields.any_moved_by_plugin())
        plugin = std::make_unique<PluginTransfer<dim, spacedim>>(
            mappings, dofs, elements, sources, fields, context, way_in, is_pure_refinement());
    });
    if (plugin)
      watch.start(dofs.get_triangulation(), [this](Moment moment) { follow_mesh(moment); });
  }
  Transfer(const Transfer &) = delete;
  Transfer &operator=(const Transfer &) = delete;
  ~Transfer() = default;

  bool is_open() const { return open && !stock.has_lapsed(); }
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
      if (plugin) return plugin->begin(inputs, reads_late());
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
    return run([&] {
      on_all_ranks(comm(), [&] {
        check_count(outputs.count);
        reread_elements();
        fields.update(settings);
      });
      if (missed) fall_back(*missed);
      if (plugin && !plugin->has_begun()) plugin->refresh(&inputs, plugin->way_in());
      if (plugin && is_pure_refinement() && way_in_now() != plugin->way_in())
        fail(OCTKEEP_ERROR_UNSUPPORTED,
             "the mesh's first refinement was isotropic, and a later one was not. Call "
             "prepare_for_pure_refinement() before each.");
      on_all_ranks(comm(), [&] {
        for (unsigned v = 0; v < outputs.count && !plugin; ++v)
          outputs.check(v, LocalDofs(dofs.locally_owned_dofs()));
      });
      if (!needs_stock()) outputs.fill_by_stock = nullptr;
      const Reports reports = plugin ? plugin->finish(outputs, constraints) : Reports();
      if (!plugin && needs_stock()) outputs.fill_by_stock();
      open = is_pure_refinement();
      if (!open) close();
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

  // deal.II's classes read their vectors when the mesh changes. The serial class before 9.7 is the
  // exception, and its vectors may be gone by then.
  bool reads_late() const {
    return !is_pure_refinement() && (is_distributed() || one_stock_class_serves_all);
  }

  void require_mappings() const {
    const std::size_t count = dofs.get_fe_collection().size();
    if (mappings.size() > 1 && mappings.size() < count)
      fail(OCTKEEP_ERROR_ARGUMENT, "there are " + std::to_string(mappings.size()) +
                                       " mappings for " + std::to_string(count) +
                                       " elements. Give one, or one for each.");
  }

  WayIn plan(const SettingsOfFields<spacedim> &settings, bool averages) {
    if (dofs.get_fe_collection().size() == 0)
      fail(OCTKEEP_ERROR_STATE, "the DoFHandler has no element. Call distribute_dofs() first.");
    require_mappings();
    bool on_octrees = is_forest_of_octrees(comm(), dofs, mappings);
    measure_attachments(comm(), dofs.get_triangulation(), sources);
    on_all_ranks(comm(), [&] {
      old_owned = LocalDofs(dofs.locally_owned_dofs());
      elements = describe_components(dofs.get_fe_collection());
      fields = list_fields(sources, elements, settings, context);
      on_octrees = fields.assign(elements, on_octrees, averages, context);
    });
    if (mappings.empty() &&
        !std::all_of(fields.begin(), fields.end(), is_injected<dealii::Point<spacedim>>)) {
      own_mappings = mappings_from_environment(dofs, context);
      for (const auto &mapping : own_mappings) mappings.push_back(mapping.get());
    }
    return on_octrees ? WayIn::octree : WayIn::general;
  }

  // Anisotropic flags may be set after preparing.
  WayIn way_in_now() const {
    const bool stays = is_distributed() || plugin->way_in() == WayIn::general ||
                       !on_any_rank(comm(), !is_isotropic(dofs.get_triangulation()));
    return stays ? plugin->way_in() : WayIn::general;
  }

  void follow_mesh(Moment moment) {
    if (moment != Moment::after_change && is_open()) {
      try {
        run([&] {
          on_all_ranks(comm(), [&] { reread_elements(); });
          plugin->refresh(reads_late() ? &inputs : nullptr, way_in_now());
        });
      } catch (const Exception &error) {
        if (moment == Moment::before_change) throw;
        missed.emplace(error.status(), error.what());
      }
      if (!missed && !needs_stock()) stock.detach();
    }
    watch.stop();
    if (!is_pure_refinement()) plugin->forget_old_mesh();
    if (!is_pure_refinement() && !missed && !plugin->has_begun())
      missed.emplace(OCTKEEP_ERROR_ARGUMENT,
                     "octkeep: an input vector had a value that is NaN or infinite.");
  }

  // The plugin has no old fields, but deal.II's class has packed them.
  void fall_back(const Error &cause) {
    if (!stock.is_attached() || !sources.attachments.empty()) throw cause;
    if (!std::all_of(fields.begin(), fields.end(), is_injected<dealii::Point<spacedim>>))
      throw Error(cause.status(),
                  std::string(cause.what()) +
                      " The mesh has changed all the same. To get deal.II's own result, set() "
                      "Scheme::injection and call interpolate() again.");
    plugin.reset();
    for (auto &field : fields) field.by_plugin = false;
  }

  void close() {
    watch.stop();
    stock.detach();
    if (plugin) plugin->forget_old_mesh();
  }

  void check_count(std::size_t output_count) const {
    if (output_count != sources.vectors.count)
      fail(OCTKEEP_ERROR_ARGUMENT, "interpolate() got " + std::to_string(output_count) +
                                       " vectors, but " + std::to_string(sources.vectors.count) +
                                       " were prepared. Pass as many, in the same order.");
  }

  // distribute_dofs() may have replaced the collection that the elements point into, and by a
  // longer one.
  void reread_elements() {
    const auto extends = [](const Element &a, const Element &b) {
      const auto is_alike = [](const Basis &x, const Basis &y) {
        return x == y && x.positions == y.positions;
      };
      return std::tie(a.has_dofs, a.has_mass, a.is_shared) ==
                 std::tie(b.has_dofs, b.has_mass, b.is_shared) &&
             (b.bases.size() > 1 ? a.bases.size() >= b.bases.size() : a.bases.size() == 1) &&
             std::equal(b.bases.begin(), b.bases.end(), a.bases.begin(), is_alike);
    };
    std::vector<Element> now = describe_components(dofs.get_fe_collection());
    if (!std::equal(now.begin(), now.end(), elements.begin(), elements.end(), extends))
      fail(OCTKEEP_ERROR_ARGUMENT, "the element has become " + dofs.get_fe().get_name() +
                                       ". Call distribute_dofs() with the one that was prepared.");
    require_mappings();
    const bool has_grown = now[0].bases.size() > elements[0].bases.size();
    elements = std::move(now);
    if (has_grown && plugin) plugin->take_new_elements();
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

  std::vector<std::unique_ptr<const dealii::Mapping<dim, spacedim>>> own_mappings;
  Mappings<dim, spacedim> mappings;
  const dealii::DoFHandler<dim, spacedim> &dofs;
  Handover handover;
  Standby &stock;
  Sources<dim, spacedim> sources;
  Context context;
  LocalDofs old_owned{dealii::IndexSet()};
  std::size_t old_cell_count = dofs.get_triangulation().n_active_cells();
  std::vector<Element> elements;
  Fields<spacedim> fields;
  Inputs inputs;
  std::unique_ptr<PluginTransfer<dim, spacedim>> plugin;  // null if the plugin moves nothing
  bool open = true;
  std::optional<Error> missed;  // why the plugin could not read the old fields in time
  MeshWatch watch;
};

}  // namespace octkeep::internal

#endif
