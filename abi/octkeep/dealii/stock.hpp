// deal.II's own transfer, which we call the stock one: for checkpoints, and for the components that
// the plugin does not move. It picks the class that suits the mesh and the release.
#ifndef OCTKEEP_DEALII_STOCK_HPP
#define OCTKEEP_DEALII_STOCK_HPP

#include <deal.II/dofs/dof_handler.h>

#include <octkeep/dealii/context.hpp>
#include <octkeep/dealii/exception.hpp>
#include <octkeep/dealii/registration.hpp>
#include <octkeep/dealii/version.hpp>
#include <optional>
#include <string>
#include <vector>

namespace octkeep::internal {

// What a transfer asks of it, whatever the class of the vectors.
class Standby {
 public:
  Standby() = default;
  Standby(const Standby &) = delete;
  Standby &operator=(const Standby &) = delete;
  virtual ~Standby() = default;

  // Whether the mesh will pack the vectors, or has done so.
  virtual bool is_attached() const = 0;
  // Whether it would have, but has been saved or cleared since.
  virtual bool has_lapsed() const = 0;
  virtual void detach() = 0;
};

// It serves one transfer or one checkpoint.
template <int dim, class Vector, int spacedim>
class Stock final : public Standby {
 public:
  Stock(const dealii::DoFHandler<dim, spacedim> &dofs, bool average_values)
      : dofs(dofs), average_values(average_values) {}

  bool is_attached() const override { return registration && registration->is_pending(); }
  bool has_lapsed() const override { return registration && !registration->is_pending(); }
  void detach() override {
    registration.reset();
    distributed.reset();
  }

  bool can_attach() const { return has_distributed_class && !needs_serial_class(); }
  bool averages() const { return average_values && can_attach(); }

  // Has the mesh pack the vectors when it next changes or is saved.
  void attach(const std::vector<const Vector *> &all_in) {
    with_distributed_class([&](auto &stock) {
      registration.emplace(dofs.get_triangulation(),
                           [&] { stock.prepare_for_coarsening_and_refinement(all_in); });
    });
  }

  void prepare(const std::vector<const Vector *> &all_in) {
    if (!needs_serial_class()) return attach(all_in);
    copies.resize(all_in.size());
    for (std::size_t v = 0; v < copies.size(); ++v) {
      copies[v].reinit(*all_in[v]);
      copies[v] = *all_in[v];
    }
    serial.emplace(dofs).prepare_for_coarsening_and_refinement(copies);
  }

  void interpolate(std::vector<Vector *> all_out) {
    if (!needs_serial_class()) {
      with_distributed_class([&](auto &stock) { stock.interpolate(all_out); });
      if (registration) registration->forget();
      return detach();
    }
    std::vector<Vector> results(all_out.size());
    for (std::size_t v = 0; v < results.size(); ++v) results[v].reinit(*all_out[v]);
    serial->interpolate(copies, results);
    for (std::size_t v = 0; v < results.size(); ++v) *all_out[v] = results[v];
  }

  void prepare_for_pure_refinement() {
    if (is_distributed())
      refuse(OCTKEEP_ERROR_UNSUPPORTED,
             "deal.II's own class, which moves some of the components, has no pure refinement on a "
             "distributed mesh. Call prepare_for_coarsening_and_refinement().");
    serial.emplace(dofs).prepare_for_pure_refinement();
  }

  void refine_interpolate(const Vector &in, Vector &out) const {
    serial->refine_interpolate(in, out);
  }

  void deserialize(std::vector<Vector *> all_out) {
    with_distributed_class([&](auto &stock) { stock.deserialize(all_out); });
  }

 private:
  static constexpr bool has_distributed_class = has_distributed_stock<Vector>();
  using Distributed =
      std::conditional_t<has_distributed_class, DistributedStock<dim, Vector, spacedim>, bool>;

  bool is_distributed() const { return is_partitioned(kind_of(dofs.get_triangulation())); }
  bool needs_serial_class() const { return !one_stock_class_serves_all && !is_distributed(); }

  template <class Work>
  void with_distributed_class([[maybe_unused]] const Work &work) {
    if (needs_serial_class())
      refuse(OCTKEEP_ERROR_UNSUPPORTED,
             "before deal.II 9.7, only the vectors of a distributed mesh are serialized this way. "
             "Save the vector itself.");
    if constexpr (has_distributed_class) {
      if (!distributed) distributed.emplace(dofs, average_values);
      work(*distributed);
    } else {
      refuse(OCTKEEP_ERROR_UNSUPPORTED,
             "this needs deal.II's own SolutionTransfer, which before 9.7 does not take this class "
             "of vector on a distributed mesh. Use real vectors of LinearAlgebra::distributed.");
    }
  }

  const dealii::DoFHandler<dim, spacedim> &dofs;
  bool average_values;
  std::optional<Distributed> distributed;
  std::optional<Registration<dim, spacedim>> registration;
  std::optional<SerialStock<dim, Vector, spacedim>> serial;
  std::vector<Vector> copies;  // the serial class wants the old vectors again on the new mesh
};

}  // namespace octkeep::internal

#endif
