// Which ranks share the work on each kind of mesh, and so in a plugin's context.
#ifndef OCTKEEP_DEALII_CONTEXT_HPP
#define OCTKEEP_DEALII_CONTEXT_HPP

#include <deal.II/base/mpi.h>
#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/distributed/tria_base.h>

#include <octkeep/cxx/context.hpp>
#include <octkeep/dealii/version.hpp>
#include <vector>

namespace octkeep::internal {

enum class MeshKind { serial, shared, distributed, fully_distributed };

template <int dim, int spacedim>
MeshKind kind_of(const dealii::Triangulation<dim, spacedim> &tria) {
  namespace parallel = dealii::parallel;
  if constexpr (dim > 1)
    if (dynamic_cast<const parallel::distributed::Triangulation<dim, spacedim> *>(&tria))
      return MeshKind::distributed;
  if (dynamic_cast<const parallel::DistributedTriangulationBase<dim, spacedim> *>(&tria))
    return MeshKind::fully_distributed;
  if (dynamic_cast<const parallel::shared::Triangulation<dim, spacedim> *>(&tria))
    return MeshKind::shared;
  return MeshKind::serial;
}

// Whether a rank has only some of the cells.
inline bool is_partitioned(MeshKind kind) {
  return kind == MeshKind::distributed || kind == MeshKind::fully_distributed;
}

// While it lives, this rank owns every cell of a shared mesh. deal.II hides the DoFs of artificial
// cells, and leaves out some hanging-node constraints between ghost cells.
template <int dim, int spacedim>
class WholeSharedMesh {
 public:
  explicit WholeSharedMesh(const dealii::Triangulation<dim, spacedim> &tria) : tria(tria) {
    if (kind_of(tria) != MeshKind::shared) return;
    owners.reserve(tria.n_active_cells());
    for (const auto &cell : tria.active_cell_iterators()) {
      owners.push_back(cell->subdomain_id());
      cell->set_subdomain_id(tria.locally_owned_subdomain());
    }
  }
  WholeSharedMesh(const WholeSharedMesh &) = delete;
  WholeSharedMesh &operator=(const WholeSharedMesh &) = delete;
  ~WholeSharedMesh() {
    if (owners.empty()) return;
    auto owner = owners.begin();
    for (const auto &cell : tria.active_cell_iterators()) cell->set_subdomain_id(*owner++);
  }

 private:
  const dealii::Triangulation<dim, spacedim> &tria;
  std::vector<dealii::types::subdomain_id> owners;
};

// Starts MPI for a serial mesh, unless it is running.
template <int dim, int spacedim>
Communicators communicators_for(const dealii::Triangulation<dim, spacedim> &tria) {
  const MeshKind kind = kind_of(tria);
  if (kind == MeshKind::serial) {
    require_mpi();
    return {MPI_COMM_SELF, MPI_COMM_SELF};
  }
  return {communicator_of(tria), kind == MeshKind::shared ? MPI_COMM_SELF : communicator_of(tria)};
}

}  // namespace octkeep::internal

#endif
