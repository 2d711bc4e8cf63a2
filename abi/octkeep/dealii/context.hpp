// Which ranks share the work on each kind of mesh, and so in a plugin's context.
#ifndef OCTKEEP_DEALII_CONTEXT_HPP
#define OCTKEEP_DEALII_CONTEXT_HPP

#include <deal.II/base/mpi.h>
#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/distributed/tria_base.h>

#include <octkeep/cxx/context.hpp>
#include <octkeep/dealii/version.hpp>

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

// While it lives, no cell of a shared mesh is artificial, so the DoFs of all can be read.
template <int dim, int spacedim>
using WholeSharedMesh =
    dealii::internal::parallel::shared::TemporarilyRestoreSubdomainIds<dim, spacedim>;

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
