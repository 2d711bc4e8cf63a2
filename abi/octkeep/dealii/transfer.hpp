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
#include <octkeep/dealii/octree/transfer.hpp>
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
  Transfer(const dealii::Mapping<dim, spacedim> *mapping,
           const dealii::DoFHandler<dim, spacedim> &dofs,
           const SettingsOfFields<spacedim> &settings, Sources<dim, spacedim> given,
           Handover handover)
      : dofs(dofs),
        handover(handover),
        sources(std::move(given)),
        context(communicators_for(dofs.get_triangulation())) {
    context.run([&] {
      plan(mapping, settings);
      if constexpr (dim > 1)
        if (fields.any_moved_by_plugin())
          octree = std::make_unique<OctreeTransfer<dim, spacedim>>(
              mapping, dofs, elements, sources, fields, context, is_pure_refinement());
    });
    if (octree) watch_mesh();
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
      if (octree) return begin_octree();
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
        check_unchanged(outputs.count);
        fields.update(settings);
        for (unsigned v = 0; v < outputs.count && !octree; ++v)
          outputs.check(v, LocalDofs(dofs.locally_owned_dofs()));
      });
      if constexpr (dim > 1)
        if (octree) octree->finish(outputs, constraints);
      if (!octree && needs_stock()) outputs.fill_by_stock();
      open = is_pure_refinement();
      if (!open) forget_old_mesh();
      return outcome();
    });
  }

 private:
  template <class Step>
  auto run(const Step &step) {
    return for_host([&] { return context.run(step); });
  }

  MPI_Comm comm() const { return context.communicators().host; }
  bool is_distributed() const { return kind_of(dofs.get_triangulation()) == MeshKind::distributed; }

  void plan(const dealii::Mapping<dim, spacedim> *mapping,
            const SettingsOfFields<spacedim> &settings) {
    if (dofs.get_fe_collection().size() == 0)
      fail(OCTKEEP_ERROR_STATE, "the DoFHandler has no element. Call distribute_dofs() first.");
    const std::string obstacle = obstacle_to_octrees(comm(), dofs, mapping);
    measure_attachments(comm(), dofs.get_triangulation(), sources);
    on_all_ranks(comm(), [&] {
      old_owned = LocalDofs(dofs.locally_owned_dofs());
      elements = describe_components(dofs.get_fe_collection());
      fields = list_fields(sources, elements, settings);
      fields.assign(elements, obstacle, context);
    });
  }

  void begin_octree() {
    if constexpr (dim > 1) octree->begin(inputs);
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
    if (!is_distributed()) on_all_ranks(comm(), [&] { require_isotropy(); });
    if (is_pure_refinement()) return;
    if (is_distributed() || one_stock_class_serves_all) begin_octree();
    forget_old_mesh();
  }

  void forget_old_mesh() {
    for (auto &watch : watches) watch.disconnect();
    if constexpr (dim > 1)
      if (octree) octree->forget_old_mesh();
  }

  void require_isotropy() const {
    if (!is_isotropic(dofs.get_triangulation()))
      fail(OCTKEEP_ERROR_UNSUPPORTED,
           "anisotropic refinement is not supported. Flag cells for isotropic refinement alone.");
  }

  void check_unchanged(std::size_t output_count) const {
    if (output_count != sources.vectors.count)
      fail(OCTKEEP_ERROR_ARGUMENT, "interpolate() got " + std::to_string(output_count) +
                                       " vectors, but " + std::to_string(sources.vectors.count) +
                                       " were prepared. Pass as many, in the same order.");
    const auto is_alike = [](const Element &a, const Element &b) {
      return a.name == b.name && a.positions == b.positions;
    };
    const std::vector<Element> now = describe_components(dofs.get_fe_collection());
    if ((octree && dofs.get_fe_collection().size() > 1) ||
        !std::equal(now.begin(), now.end(), elements.begin(), elements.end(), is_alike))
      fail(OCTKEEP_ERROR_ARGUMENT, "the element has become " + dofs.get_fe().get_name() +
                                       ". Call distribute_dofs() with the one that was prepared.");
    if (octree && !is_distributed()) require_isotropy();
  }

  Outcome outcome() const {
    auto unmeasured = sized<octkeep_report>();
    unmeasured.scheme = OCTKEEP_SCHEME_INJECTION;
    unmeasured.mass_before = unmeasured.mass_after = unmeasured.injection_loss =
        unmeasured.restored_mass = unmeasured.displaced_mass =
            std::numeric_limits<double>::quiet_NaN();
    Outcome result = {{}, octree ? context.profile() : sized<octkeep_profile>()};
    std::size_t index = 0;
    for (const auto &field : fields)
      result.fields.push_back({field, field.by_plugin ? context.report(index++) : unmeasured});
    return result;
  }

  const dealii::DoFHandler<dim, spacedim> &dofs;
  Handover handover;
  Sources<dim, spacedim> sources;
  Context context;
  LocalDofs old_owned{dealii::IndexSet()};
  std::size_t old_cell_count = dofs.get_triangulation().n_active_cells();
  std::vector<Element> elements;
  Fields<spacedim> fields;
  Inputs inputs;
  std::unique_ptr<OctreeTransfer<dim, spacedim>> octree;  // null if the plugin moves nothing
  bool open = true;
  std::array<boost::signals2::scoped_connection, 2> watches;
};

}  // namespace octkeep::internal

#endif
