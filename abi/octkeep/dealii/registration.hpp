// The callback with which deal.II's own transfer packs its data. The triangulation keeps it in a
// list, and has no call that takes it out again: it would run after its owner has gone.
#ifndef OCTKEEP_DEALII_REGISTRATION_HPP
#define OCTKEEP_DEALII_REGISTRATION_HPP

#include <boost/signals2/connection.hpp>
#include <octkeep/dealii/version.hpp>
#include <utility>
#include <vector>

namespace octkeep::internal {

// No member communicates. It must stay in place.
template <int dim, int spacedim>
class Registration {
 public:
  // `attach` registers one callback.
  template <class Attach>
  Registration(const dealii::Triangulation<dim, spacedim> &given, const Attach &attach)
      : tria(const_cast<Mesh &>(static_cast<const Mesh &>(given))) {
    const std::size_t fixed_count = data().pack_callbacks_fixed.size();
    attach();
    is_fixed = data().pack_callbacks_fixed.size() > fixed_count;
    index = list().size() - 1;
    list().back() = Marked{std::move(list().back()), this};
    watch = tria.signals.post_refinement.connect([this] { is_packed = true; },
                                                 boost::signals2::at_front);
  }
  Registration(const Registration &) = delete;
  Registration &operator=(const Registration &) = delete;
  ~Registration() { withdraw(); }

  // Saving, clearing or destroying the mesh ends it.
  bool is_pending() const {
    if (!watch.connected() || index >= list().size()) return false;
    const Marked *marked = list()[index].template target<Marked>();
    return marked != nullptr && marked->owner == this;
  }

  // Its data has been unpacked.
  void forget() { watch.disconnect(); }

 private:
  using Mesh = AttachingMesh<dim, spacedim>;
  struct Access : Mesh {
    static auto member() { return &Access::cell_attached_data; }
  };
  using Callback =
      typename std::decay_t<decltype(std::declval<Mesh &>().*Access::member())>::pack_callback_t;

  struct Marked {
    template <class Cell, class Status>
    std::vector<char> operator()(const Cell &cell, Status status) const {
      return callback(cell, status);
    }

    Callback callback;
    const Registration *owner;
  };

  auto &data() const { return tria.*Access::member(); }
  std::vector<Callback> &list() const {
    return is_fixed ? data().pack_callbacks_fixed : data().pack_callbacks_variable;
  }

  // The handles of later callbacks are their places in the list, so those have to stay.
  void withdraw() {
    if (!is_pending()) return;
    list()[index] = [](const auto & /*cell*/, auto /*status*/) { return std::vector<char>(); };
    if (is_packed)
      return tria.notify_ready_to_unpack(
          static_cast<unsigned>(2 * index + (is_fixed ? 1 : 0)),
          [](const auto & /*cell*/, auto /*status*/, const auto & /*data*/) {});
    if (index + 1 == list().size()) list().pop_back();
    if (--data().n_attached_data_sets > 0) return;
    data().pack_callbacks_fixed.clear();
    data().pack_callbacks_variable.clear();
  }

  Mesh &tria;
  bool is_fixed = true;
  std::size_t index = 0;
  bool is_packed = false;
  boost::signals2::scoped_connection watch;
};

}  // namespace octkeep::internal

#endif
