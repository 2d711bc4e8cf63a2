// All that differs between the releases of deal.II, from 9.4 on. No other file tests the version.
#ifndef OCTKEEP_DEALII_VERSION_HPP
#define OCTKEEP_DEALII_VERSION_HPP

#include <deal.II/base/config.h>
#include <deal.II/base/index_set.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/numerics/solution_transfer.h>
#if !DEAL_II_VERSION_GTE(9, 7, 0)
#include <deal.II/distributed/solution_transfer.h>
#endif

namespace octkeep::internal {

// deal.II's own transfer class for distributed meshes.
template <int dim, class Vector, int spacedim = dim>
#if DEAL_II_VERSION_GTE(9, 7, 0)
using DistributedStock = dealii::SolutionTransfer<dim, Vector, spacedim>;
#else
using DistributedStock = dealii::parallel::distributed::SolutionTransfer<dim, Vector, spacedim>;
#endif

template <int dim, int spacedim>
MPI_Comm communicator_of(const dealii::Triangulation<dim, spacedim> &tria) {
#if DEAL_II_VERSION_GTE(9, 7, 0)
  return tria.get_mpi_communicator();
#else
  return tria.get_communicator();
#endif
}

// Empties the constraints, and makes room for those of the `relevant` DoFs.
template <class Number>
void reinit(dealii::AffineConstraints<Number> &constraints,
            [[maybe_unused]] const dealii::IndexSet &owned, const dealii::IndexSet &relevant) {
  constraints.clear();
#if DEAL_II_VERSION_GTE(9, 6, 0)
  constraints.reinit(owned, relevant);
#else
  constraints.reinit(relevant);
#endif
}

}  // namespace octkeep::internal

#endif
