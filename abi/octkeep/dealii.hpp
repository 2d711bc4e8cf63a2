// octkeep::SolutionTransfer: deal.II's SolutionTransfer, conserving mass.
//
//     octkeep::SolutionTransfer<dim, Vector> transfer(mapping, dof_handler);
//     transfer.prepare_for_coarsening_and_refinement(old_solution);
//     ... execute_coarsening_and_refinement(), distribute_dofs(), new constraints ...
//     transfer.interpolate(new_solution, constraints);
//
// It loads the plugin with dlopen and holds no numerics. Needs C++17.
#ifndef OCTKEEP_DEALII_HPP
#define OCTKEEP_DEALII_HPP

#include <deal.II/hp/mapping_collection.h>

#include <memory>
#include <octkeep/dealii/exception.hpp>
#include <octkeep/dealii/settings.hpp>
#include <octkeep/dealii/stock.hpp>
#include <octkeep/dealii/transfer.hpp>
#include <octkeep/dealii/vectors.hpp>
#include <string>
#include <utility>
#include <vector>

namespace octkeep {

// A field is one component of one vector, or one part of it if the vector is complex. Every rank
// makes the same calls with the same settings. Failures are thrown as octkeep::Exception, on every
// rank. Objects may be reused, moved and copied; a copy of a prepared object refers to the same
// transfer.
template <int dim, class VectorType = dealii::Vector<double>, int spacedim = dim>
class SolutionTransfer {
  using DoFHandler = dealii::DoFHandler<dim, spacedim>;
  using Mapping = dealii::Mapping<dim, spacedim>;
  using MappingCollection = dealii::hp::MappingCollection<dim, spacedim>;

 public:
  // Stands for every component, or every vector, in set().
  static constexpr unsigned all = internal::SettingsOfFields<spacedim>::all;

  // For a mesh with no curved manifold, or with OCTKEEP_MAPPING_DEGREE. `average_values` matters to
  // injected components, and to deserialize().
  // NOLINTNEXTLINE(google-explicit-constructor): deal.II's is implicit too.
  SolutionTransfer(const DoFHandler &dof_handler, bool average_values = false)
      : dofs(&dof_handler), average_values(average_values) {}

  // Conserves integrals under `mapping`. It must outlive this object, and describe the new mesh
  // when interpolate() is called.
  SolutionTransfer(const Mapping &mapping, const DoFHandler &dof_handler,
                   bool average_values = false)
      : mappings{&mapping}, dofs(&dof_handler), average_values(average_values) {}
  SolutionTransfer(const Mapping &&, const DoFHandler &, bool = false) = delete;

  // The same with a mapping for each FE index.
  SolutionTransfer(const MappingCollection &collection, const DoFHandler &dof_handler,
                   bool average_values = false)
      : dofs(&dof_handler), average_values(average_values) {
    for (unsigned i = 0; i < collection.size(); ++i) mappings.push_back(&collection[i]);
  }
  SolutionTransfer(const MappingCollection &&, const DoFHandler &, bool = false) = delete;

  // Chooses the settings of a component of a vector, for this transfer and later ones. They
  // replace, as a whole, those of earlier calls.
  void set(const Settings<spacedim> &settings, unsigned component = all, unsigned vector = all) {
    table.add(settings, component, vector);
  }

  // Adds a dealii::Vector or std::vector to the next transfer; call it before preparing. Entry
  // cell->active_cell_index() * points^dim + q is the value at point q of QGauss<dim>(points),
  // or with one point the cell's average. interpolate() resizes `values`, fills the locally owned
  // cells and zeroes the others.
  template <class Array>
  void attach_cell_data(Array &values, unsigned points = 1,
                        const Settings<spacedim> &settings = {}) {
    attachments.push_back(
        {std::make_shared<internal::CellArray<dim, spacedim, Array>>(values, points, settings)});
  }

  // The same for TransferableQuadraturePointData at the points of QGauss<dim>(points). The host
  // initializes `storage` on the new mesh before interpolate().
  template <class Iterator, class Data>
  void attach_cell_data(dealii::CellDataStorage<Iterator, Data> &storage, unsigned points,
                        const Settings<spacedim> &settings = {}) {
    using History = internal::PointHistory<dim, spacedim, dealii::CellDataStorage<Iterator, Data>>;
    attachments.push_back({std::make_shared<History>(storage, points, settings)});
  }

  // Opens a transfer, and drops any that was open. Collective. The vectors must last until the mesh
  // changes or is saved, and count as they are then. If it throws, cell data stays attached for
  // another attempt.
  void prepare_for_coarsening_and_refinement(const std::vector<const VectorType *> &all_in) {
    auto fresh = start();
    fresh->transfer = open(*fresh, all_in.size(), internal::Handover::before_adaptation);
    fresh->transfer->begin(internal::inputs_from(all_in));
    if (fresh->transfer->needs_stock() || fresh->stock.can_attach()) fresh->stock.prepare(all_in);
    opened = std::move(fresh);
    attachments.clear();
  }
  void prepare_for_coarsening_and_refinement(const VectorType &in) {
    prepare_for_coarsening_and_refinement(std::vector<const VectorType *>(1, &in));
  }
  // These are templates so that a braced list of pointers means the first form. A temporary list
  // is kept until the transfer ends.
  template <class Allocator>
  void prepare_for_coarsening_and_refinement(const std::vector<VectorType, Allocator> &all_in) {
    prepare_for_coarsening_and_refinement(pointers_to(all_in));
  }
  template <class Allocator>
  void prepare_for_coarsening_and_refinement(std::vector<VectorType, Allocator> &&all_in) {
    auto list = std::make_shared<const std::vector<VectorType, Allocator>>(std::move(all_in));
    prepare_for_coarsening_and_refinement(*list);
    opened->temporary_inputs = std::move(list);
  }

  // Writes the fields onto the new mesh, such that constraints.distribute() keeps their mass.
  // Collective. If it throws, the outputs are as they were and it may be called again.
  template <class Number>
  void interpolate(const std::vector<VectorType *> &all_out,
                   const dealii::AffineConstraints<Number> &constraints) {
    finish(all_out, &constraints);
  }
  template <class Number>
  void interpolate(std::vector<VectorType> &all_out,
                   const dealii::AffineConstraints<Number> &constraints) {
    finish(pointers_to(all_out), &constraints);
  }
  template <class Number>
  void interpolate(VectorType &out, const dealii::AffineConstraints<Number> &constraints) {
    finish(std::vector<VectorType *>(1, &out), &constraints);
  }

  // The same with no constraints. Hanging nodes count, a field that was periodic stays so, and one
  // that was constant on all faces with one boundary id keeps that value there.
  void interpolate(const std::vector<VectorType *> &all_out) { finish(all_out, inferred); }
  void interpolate(std::vector<VectorType> &all_out) { finish(pointers_to(all_out), inferred); }
  void interpolate(VectorType &out) { finish(std::vector<VectorType *>(1, &out), inferred); }

  // The same again, as deal.II's serial class has it. The old vectors are those that were
  // prepared, and are not read again.
  void interpolate(const std::vector<VectorType> & /*all_in*/,
                   std::vector<VectorType> &all_out) const {
    finish(pointers_to(all_out), inferred);
  }
  void interpolate(const VectorType & /*in*/, VectorType &out) const {
    finish(std::vector<VectorType *>(1, &out), inferred);
  }

  // Opens a transfer with no vector, and drops any that was open. Collective. Once the mesh has
  // changed, refine_interpolate() takes any number of old vectors in turn, each as vector 0.
  void prepare_for_pure_refinement() {
    refuse_attachments("moved by a pure refinement. Call prepare_for_coarsening_and_refinement().");
    auto fresh = start();
    fresh->transfer = open(*fresh, 1, internal::Handover::after_refinement);
    if (fresh->transfer->needs_stock()) fresh->stock.prepare_for_pure_refinement();
    opened = std::move(fresh);
  }
  void refine_interpolate(const VectorType &in, VectorType &out) const {
    refine(in, out, inferred);
  }
  template <class Number>
  void refine_interpolate(const VectorType &in, VectorType &out,
                          const dealii::AffineConstraints<Number> &constraints) const {
    refine(in, out, &constraints);
  }

  // Drops the open transfer and attached cell data. The settings and the last reports stay.
  void clear() {
    opened.reset();
    attachments.clear();
  }

  // These four are deal.II's own, so either class reads the other's checkpoints. As there, the two
  // ways to prepare are the same, but this one checks nothing unless the mesh does change.
  void prepare_for_serialization(const std::vector<const VectorType *> &all_in) {
    refuse_attachments(not_serialized);
    opened.reset();
    auto fresh = std::make_shared<Opened>(*dofs, average_values);
    fresh->stock.attach(all_in);
    fresh->watch.start(dofs->get_triangulation(),
                       [self = *this, &own = *fresh, all_in](internal::Moment moment) {
                         self.open_late(own, all_in, moment);
                       });
    opened = std::move(fresh);
  }
  void prepare_for_serialization(const VectorType &in) {
    prepare_for_serialization(std::vector<const VectorType *>(1, &in));
  }
  void deserialize(std::vector<VectorType *> all_out) {
    refuse_attachments(not_serialized);
    Stock(*dofs, average_values).deserialize(std::move(all_out));
  }
  void deserialize(VectorType &out) { deserialize(std::vector<VectorType *>(1, &out)); }

  // What the last interpolate() did to a field. Attached cell data counts on from the last
  // vector, and part 1 is the imaginary one. The masses are NaN for a component that deal.II moved.
  // Not collective.
  octkeep_report report(unsigned component = 0, unsigned vector = 0, unsigned part = 0) const {
    for (const auto &[origin, found] : finished().fields)
      if (origin.component == component && origin.source == vector && origin.part == part)
        return found;
    internal::refuse(OCTKEEP_ERROR_ARGUMENT,
                     "the last transfer had no " +
                         (part == 0 ? "" : "part " + std::to_string(part) + " of ") + "component " +
                         std::to_string(component) + " in vector " + std::to_string(vector) + ".");
  }

  // What the last transfer cost this rank inside the plugin. Not collective.
  octkeep_profile profile() const { return finished().profile; }

  // In bytes: this object, and an estimate of the old fields and mesh that an open transfer holds.
  std::size_t memory_consumption() const {
    return sizeof *this + (transfer() ? transfer()->memory_consumption() : 0);
  }

 private:
  using Transfer = internal::Transfer<dim, spacedim>;
  using Stock = internal::Stock<dim, VectorType, spacedim>;

  // One transfer or checkpoint, from its preparation on.
  struct Opened {
    Opened(const DoFHandler &dofs, bool average_values) : stock(dofs, average_values) {}

    std::shared_ptr<const void> temporary_inputs;
    Stock stock;
    std::unique_ptr<Transfer> transfer;
    internal::MeshWatch watch;  // of a checkpoint
  };

  static constexpr const dealii::AffineConstraints<double> *inferred = nullptr;
  static constexpr const char *not_serialized =
      "serialized. Save it with deal.II's CellDataTransfer, and attach it only for an adaptation.";

  template <class List>
  static auto pointers_to(List &list) {
    std::vector<decltype(list.data())> pointers;
    pointers.reserve(list.size());
    for (auto &vector : list) pointers.push_back(&vector);
    return pointers;
  }

  Transfer *transfer() const { return opened ? opened->transfer.get() : nullptr; }

  std::shared_ptr<Opened> start() {
    opened.reset();
    outcome = {};
    return std::make_shared<Opened>(*dofs, average_values);
  }

  std::unique_ptr<Transfer> open(Opened &own, std::size_t vector_count,
                                 internal::Handover handover) const {
    internal::Sources<dim, spacedim> sources = {internal::shape_of<VectorType>(vector_count),
                                                attachments};
    return internal::for_host([&] {
      return std::make_unique<Transfer>(mappings, *dofs, table, std::move(sources), handover,
                                        own.stock, own.stock.averages());
    });
  }

  // For vectors that were prepared for a checkpoint, when the mesh changes instead.
  void open_late(Opened &own, const std::vector<const VectorType *> &all_in,
                 internal::Moment moment) const {
    if (moment != internal::Moment::after_change && own.stock.is_attached()) {
      auto made = open(own, all_in.size(), internal::Handover::before_adaptation);
      made->begin(internal::inputs_from(all_in));
      own.transfer = std::move(made);
    }
    own.watch.stop();
  }

  template <class Number>
  void finish(const std::vector<VectorType *> &all_out,
              const dealii::AffineConstraints<Number> *constraints) const {
    if (!transfer() || !transfer()->is_open() || transfer()->is_pure_refinement())
      internal::refuse(OCTKEEP_ERROR_STATE,
                       "interpolate() has no open transfer. Call "
                       "prepare_for_coarsening_and_refinement() before the mesh changes, and after "
                       "any save().");
    const auto by_stock = [&] { opened->stock.interpolate(all_out); };
    outcome = transfer()->finish(table, internal::outputs_to(all_out, by_stock), constraints);
    opened.reset();
  }

  template <class Number>
  void refine(const VectorType &in, VectorType &out,
              const dealii::AffineConstraints<Number> *constraints) const {
    if (!transfer() || !transfer()->is_pure_refinement())
      internal::refuse(OCTKEEP_ERROR_STATE,
                       "refine_interpolate() has no open transfer. Call "
                       "prepare_for_pure_refinement() before the mesh changes.");
    const std::vector<VectorType *> all_out(1, &out);
    const auto by_stock = [&] { opened->stock.refine_interpolate(in, out); };
    transfer()->begin(internal::inputs_from(std::vector<const VectorType *>(1, &in)));
    outcome = transfer()->finish(table, internal::outputs_to(all_out, by_stock), constraints);
  }

  void refuse_attachments(const char *rest_of_message) const {
    if (!attachments.empty())
      internal::refuse(OCTKEEP_ERROR_UNSUPPORTED,
                       std::string("attached cell data is not ") + rest_of_message);
  }

  const internal::Outcome &finished() const {
    if (outcome.fields.empty())
      internal::refuse(OCTKEEP_ERROR_STATE,
                       "there is no report until interpolate() has succeeded.");
    return outcome;
  }

  internal::Mappings<dim, spacedim> mappings;
  const DoFHandler *dofs;
  bool average_values;
  internal::SettingsOfFields<spacedim> table;
  std::vector<internal::Attachment<dim, spacedim>> attachments;
  // Mutable because deal.II's serial class ends a transfer in members that are const.
  mutable std::shared_ptr<Opened> opened;
  mutable internal::Outcome outcome{};
};

template <int dim, int spacedim>
SolutionTransfer(const dealii::DoFHandler<dim, spacedim> &, bool = false)
    -> SolutionTransfer<dim, dealii::Vector<double>, spacedim>;

}  // namespace octkeep

#endif
