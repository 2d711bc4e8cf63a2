// octkeep::SolutionTransfer: deal.II's parallel::distributed::SolutionTransfer, conserving mass.
//
//     octkeep::SolutionTransfer<dim, Vector> transfer(mapping, dof_handler);
//     transfer.prepare_for_coarsening_and_refinement(old_solution);
//     ... execute_coarsening_and_refinement(), distribute_dofs(), new constraints ...
//     transfer.interpolate(new_solution, constraints);
//
// It loads the plugin with dlopen and holds no numerics. Needs C++17.
#ifndef OCTKEEP_DEALII_HPP
#define OCTKEEP_DEALII_HPP

#include <memory>
#include <octkeep/dealii/exception.hpp>
#include <octkeep/dealii/settings.hpp>
#include <octkeep/dealii/transfer.hpp>
#include <octkeep/dealii/vectors.hpp>
#include <octkeep/dealii/version.hpp>
#include <string>
#include <type_traits>
#include <vector>

namespace octkeep {

// A field is one component of one vector. Every rank makes the same calls with the same settings.
// Failures are thrown as octkeep::Exception, on every rank. Objects may be reused, moved and
// copied; a copy of a prepared object refers to the same transfer.
template <int dim, class VectorType, int spacedim = dim>
class SolutionTransfer {
  static_assert(dim == 2 || dim == 3, "octkeep supports 2D and 3D meshes");
  static_assert(std::is_floating_point_v<typename VectorType::value_type>,
                "octkeep transfers real vectors: pass the real and imaginary parts separately");
  using DoFHandler = dealii::DoFHandler<dim, spacedim>;
  using Mapping = dealii::Mapping<dim, spacedim>;

 public:
  // Stands for every component, or every vector, in set().
  static constexpr unsigned all = internal::SettingsTable<spacedim>::all;

  // Conserves integrals under the multilinear mapping. `average_values` matters only to the
  // components that deal.II moves, and to deserialize().
  // NOLINTNEXTLINE(google-explicit-constructor): deal.II's is implicit too.
  SolutionTransfer(const DoFHandler &dof_handler, bool average_values = false)
      : dofs(&dof_handler), average_values(average_values) {}

  // Conserves integrals under `mapping`: a MappingCartesian, a MappingQ or a class derived from
  // it. It must outlive this object, and describe the new mesh when interpolate() is called.
  SolutionTransfer(const Mapping &mapping, const DoFHandler &dof_handler,
                   bool average_values = false)
      : mapping(&mapping), dofs(&dof_handler), average_values(average_values) {}
  SolutionTransfer(const Mapping &&, const DoFHandler &, bool = false) = delete;

  // Chooses the settings of a component of a vector, for this transfer and later ones. They
  // replace, as a whole, those of earlier calls.
  void set(const Settings<spacedim> &chosen, unsigned component = all, unsigned vector = all) {
    settings.add(chosen, component, vector);
  }

  // Adds a dealii::Vector or std::vector to the next transfer; call it before preparing. Entry
  // cell->active_cell_index() * points^dim + q is the value at point q of QGauss<dim>(points),
  // or with one point the cell's average. interpolate() resizes `values`, fills the locally owned
  // cells and zeroes the others.
  template <class Array>
  void attach_cell_data(Array &values, unsigned points = 1,
                        const Settings<spacedim> &settings = {}) {
    attachments.push_back(
        std::make_shared<internal::CellArray<dim, spacedim, Array>>(values, points, settings));
  }

  // The same for TransferableQuadraturePointData at the points of QGauss<dim>(points). The host
  // initializes `storage` on the new mesh before interpolate().
  template <class Iterator, class Data>
  void attach_cell_data(dealii::CellDataStorage<Iterator, Data> &storage, unsigned points,
                        const Settings<spacedim> &settings = {}) {
    using History = internal::PointHistory<dim, spacedim, dealii::CellDataStorage<Iterator, Data>>;
    attachments.push_back(std::make_shared<History>(storage, points, settings));
  }

  // Opens a transfer, and drops any that was open. Collective. The vectors need their ghost
  // values and constrained entries up to date, and must last until the mesh changes. If it throws,
  // cell data stays attached for another attempt.
  void prepare_for_coarsening_and_refinement(const std::vector<const VectorType *> &all_in) {
    const auto read = [all_in](unsigned v, const internal::LocalDofs &locals, double *values) {
      const std::string role = "input vector " + std::to_string(v);
      internal::check_layout(all_in[v], locals, role);
      internal::read_owned(*all_in[v], locals, values);
      internal::read_ghosts(*all_in[v], locals, values, role);
    };
    transfer.reset();
    outcome = {};
    transfer = std::make_shared<Transfer>(mapping, *dofs, settings,
                                          static_cast<unsigned>(all_in.size()), read, attachments);
    attachments.clear();
    if (transfer->needs_stock_transfer()) own_stock().prepare_for_coarsening_and_refinement(all_in);
  }
  void prepare_for_coarsening_and_refinement(const VectorType &in) {
    prepare_for_coarsening_and_refinement(std::vector<const VectorType *>(1, &in));
  }

  // Writes the fields onto the new mesh, such that constraints.distribute() keeps their mass.
  // Collective. If it throws, the outputs are as they were and it may be called again.
  template <class Number>
  void interpolate(const std::vector<VectorType *> &all_out,
                   const dealii::AffineConstraints<Number> &constraints) {
    finish(all_out, [&](internal::Numbering &numbering) {
      return internal::ConstraintReader<Number>(constraints, numbering).read();
    });
  }
  template <class Number>
  void interpolate(VectorType &out, const dealii::AffineConstraints<Number> &constraints) {
    interpolate(std::vector<VectorType *>(1, &out), constraints);
  }

  // The same, for hosts whose only constraints are hanging nodes. Throws on a periodic mesh.
  void interpolate(const std::vector<VectorType *> &all_out) { finish(all_out, nullptr); }
  void interpolate(VectorType &out) { interpolate(std::vector<VectorType *>(1, &out)); }

  // These four are deal.II's own, so either class reads the other's checkpoints.
  void prepare_for_serialization(const std::vector<const VectorType *> &all_in) {
    refuse_attachments();
    own_stock().prepare_for_serialization(all_in);
  }
  void prepare_for_serialization(const VectorType &in) {
    prepare_for_serialization(std::vector<const VectorType *>(1, &in));
  }
  void deserialize(std::vector<VectorType *> all_out) {
    refuse_attachments();
    own_stock().deserialize(all_out);
  }
  void deserialize(VectorType &out) { deserialize(std::vector<VectorType *>(1, &out)); }

  // What the last interpolate() did to a field. Attached cell data counts on from the last
  // vector. The masses are NaN for a component that deal.II moved. Not collective.
  octkeep_report report(unsigned component = 0, unsigned vector = 0) const {
    for (const auto &field : finished().fields)
      if (field.component == component && field.source == vector) return field.report;
    internal::fail(OCTKEEP_ERROR_ARGUMENT, "the last transfer had no component " +
                                               std::to_string(component) + " in vector " +
                                               std::to_string(vector) + ".");
  }

  // What the last transfer cost this rank inside the plugin. Not collective.
  octkeep_profile profile() const { return finished().profile; }

 private:
  using Transfer = internal::Transfer<dim, spacedim>;
  using Stock = internal::DistributedStock<dim, VectorType, spacedim>;

  // The triangulation keeps this object's address, so it lives on the heap, and a copy of ours
  // makes its own before using it anew.
  Stock &own_stock() {
    if (stock.use_count() != 1) stock = std::make_shared<Stock>(*dofs, average_values);
    return *stock;
  }

  void finish(std::vector<VectorType *> all_out, const typename Transfer::ReadRows &read_rows) {
    if (!transfer || !transfer->is_open())
      internal::fail(OCTKEEP_ERROR_STATE,
                     "interpolate() has no open transfer. Call "
                     "prepare_for_coarsening_and_refinement() before the mesh changes.");
    using internal::LocalDofs;
    const internal::Outputs outputs = {
        [&](unsigned v, const LocalDofs &locals) {
          internal::check_writable(all_out[v], locals, "output vector " + std::to_string(v));
        },
        [&] { stock->interpolate(all_out); },
        [&](unsigned v, const LocalDofs &locals, double *values) {
          internal::read_owned(*all_out[v], locals, values);
        },
        [&](unsigned v, const LocalDofs &locals, const double *values) {
          internal::write_owned(*all_out[v], locals, values);
        }};
    outcome = transfer->finish(settings, all_out.size(), outputs, read_rows);
    transfer.reset();
  }

  void refuse_attachments() const {
    if (!attachments.empty())
      internal::fail(OCTKEEP_ERROR_UNSUPPORTED,
                     "attached cell data is not serialized. Save it with deal.II's "
                     "CellDataTransfer, and attach it only for an adaptation.");
  }

  const internal::Outcome &finished() const {
    if (outcome.fields.empty())
      internal::fail(OCTKEEP_ERROR_STATE, "there is no report until interpolate() has succeeded.");
    return outcome;
  }

  const Mapping *mapping = nullptr;
  const DoFHandler *dofs;
  bool average_values;
  internal::SettingsTable<spacedim> settings;
  typename Transfer::Attachments attachments;
  std::shared_ptr<Transfer> transfer;
  std::shared_ptr<Stock> stock;
  internal::Outcome outcome{};
};

}  // namespace octkeep

#endif
