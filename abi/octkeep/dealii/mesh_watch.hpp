// Calls back at the moment when deal.II's own transfer would read its vectors, or as near to it as
// the mesh's signals allow.
#ifndef OCTKEEP_DEALII_MESH_WATCH_HPP
#define OCTKEEP_DEALII_MESH_WATCH_HPP

#include <boost/signals2/connection.hpp>
#include <functional>
#include <list>
#include <octkeep/dealii/context.hpp>

namespace octkeep::internal {

enum class Moment {
  before_change,  // an exception leaves the mesh as it is
  during_change,  // the cells are still the old ones, but an exception would ruin the mesh
  after_change
};

// It must stay in place.
class MeshWatch {
 public:
  // A forest fires one signal after the slots that the host connects for its own preparations. So
  // if any of those comes after ours, ours waits for that.
  template <int dim, int spacedim>
  void start(const dealii::Triangulation<dim, spacedim> &tria,
             const std::function<void(Moment)> &call) {
    auto &signals = tria.signals;
    const auto before = [=] { call(Moment::before_change); };
    if (kind_of(tria) == MeshKind::distributed) {
      const std::size_t count = signals.pre_distributed_refinement.num_slots() + 1;
      MPI_Comm comm = communicator_of(tria);
      connections.emplace_back(
          signals.pre_distributed_refinement.connect([this, &signals, before, count, comm] {
            is_read = !on_any_rank(comm, signals.pre_distributed_refinement.num_slots() != count);
            if (is_read) before();
          }));
      connections.emplace_back(signals.post_p4est_refinement.connect([this, call] {
        if (!is_read) call(Moment::during_change);
      }));
      connections.emplace_back(signals.pre_distributed_repartition.connect(before));
    } else {
      connections.emplace_back(signals.pre_refinement.connect(before));
    }
    connections.emplace_back(signals.post_refinement.connect([=] { call(Moment::after_change); },
                                                             boost::signals2::at_front));
  }

  void stop() { connections.clear(); }

 private:
  std::list<boost::signals2::scoped_connection> connections;
  bool is_read = false;
};

}  // namespace octkeep::internal

#endif
