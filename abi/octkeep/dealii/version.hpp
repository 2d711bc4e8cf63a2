// All that differs between the releases of deal.II, from 9.4 on. No other file tests the version.
#ifndef OCTKEEP_DEALII_VERSION_HPP
#define OCTKEEP_DEALII_VERSION_HPP

#include <deal.II/base/config.h>
#include <deal.II/base/index_set.h>
#include <deal.II/distributed/tria_base.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/block_vector_base.h>
#include <deal.II/lac/la_parallel_block_vector.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/solution_transfer.h>
#if DEAL_II_VERSION_GTE(9, 7, 0)
#include <deal.II/fe/mapping_p1.h>
#else
#include <deal.II/distributed/solution_transfer.h>
#endif

#include <boost/container/small_vector.hpp>
#include <type_traits>
#include <typeinfo>
#include <vector>

namespace octkeep::internal {

// deal.II's own transfer classes. From 9.7 the first serves every mesh, and the second is needed
// for pure refinement alone. AttachingMesh is the kind of mesh that the first works on.
#if DEAL_II_VERSION_GTE(9, 7, 0)
inline constexpr bool one_stock_class_serves_all = true;
template <int dim, class Vector, int spacedim = dim>
using DistributedStock = dealii::SolutionTransfer<dim, Vector, spacedim>;
template <int dim, class Vector, int spacedim = dim>
using SerialStock = dealii::Legacy::SolutionTransfer<dim, Vector, spacedim>;
template <int dim, int spacedim>
using AttachingMesh = dealii::Triangulation<dim, spacedim>;
#else
inline constexpr bool one_stock_class_serves_all = false;
template <int dim, class Vector, int spacedim = dim>
using DistributedStock = dealii::parallel::distributed::SolutionTransfer<dim, Vector, spacedim>;
template <int dim, class Vector, int spacedim = dim>
using SerialStock = dealii::SolutionTransfer<dim, Vector, spacedim>;
template <int dim, int spacedim>
using AttachingMesh = dealii::parallel::DistributedTriangulationBase<dim, spacedim>;
#endif

// Trilinos's and PETSc's vectors, which set many entries in one call and are read-only when
// ghosted.
template <class Vector, class = void>
constexpr bool is_wrapper = false;
template <class Vector>
inline constexpr bool is_wrapper<Vector, std::void_t<decltype(std::declval<Vector &>().set(
                                             std::vector<dealii::types::global_dof_index>(),
                                             std::vector<typename Vector::value_type>()))>> = true;

// Whether deal.II's library holds DistributedStock for this vector class.
template <class Vector>
constexpr bool has_distributed_stock() {
  using Number = typename Vector::value_type;
  namespace distributed = dealii::LinearAlgebra::distributed;
  if (one_stock_class_serves_all || std::is_same_v<Vector, dealii::Vector<double>>) return true;
  if (std::is_same_v<Vector, distributed::Vector<Number>> ||
      std::is_same_v<Vector, distributed::BlockVector<Number>>)
    return std::is_floating_point_v<Number>;
  if constexpr (dealii::IsBlockVector<Vector>::value)
    return is_wrapper<typename Vector::BlockType>;
  else
    return is_wrapper<Vector>;
}

template <int dim, int spacedim>
MPI_Comm communicator_of(const dealii::Triangulation<dim, spacedim> &tria) {
#if DEAL_II_VERSION_GTE(9, 7, 0)
  return tria.get_mpi_communicator();
#else
  return tria.get_communicator();
#endif
}

template <int dim, int spacedim>
const dealii::Mapping<dim, spacedim> &linear_mapping_for(
    const dealii::FiniteElement<dim, spacedim> &fe) {
#if DEAL_II_VERSION_GTE(9, 8, 0)
  return fe.reference_cell().template get_default_linear_mapping<spacedim>();
#else
  return fe.reference_cell().template get_default_linear_mapping<dim, spacedim>();
#endif
}

template <int dim, int spacedim>
bool is_mapping_p1([[maybe_unused]] const dealii::Mapping<dim, spacedim> &mapping) {
#if DEAL_II_VERSION_GTE(9, 7, 0)
  return typeid(mapping) == typeid(dealii::MappingP1<dim, spacedim>);
#else
  return false;
#endif
}

// The points that define a cell's map, as FEValues takes them, at a fraction of its cost. A
// MappingQ shows them to derived classes alone. From 9.8 it fills an array of the caller's.
template <int dim, int spacedim>
struct SupportPoints : dealii::MappingQ<dim, spacedim> {
  using Mapping = dealii::MappingQ<dim, spacedim>;
  using Cell = typename dealii::Triangulation<dim, spacedim>::cell_iterator;

  template <class Use>
  static void visit(const Mapping &mapping, const Cell &cell, const Use &use) {
    if (DEAL_II_VERSION_GTE(9, 6, 0) && mapping.get_degree() == 1)
      return use(mapping.get_vertices(cell));
    constexpr auto compute = &SupportPoints::compute_mapping_support_points;
    if constexpr (std::is_invocable_v<decltype(compute), const Mapping &, const Cell &>) {
      use((mapping.*compute)(cell));
    } else {
      boost::container::small_vector<dealii::Point<spacedim>, 200> points;
      (mapping.*compute)(cell, points);
      use(points);
    }
  }
};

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

// Ties two coarse faces together. `orientation` is theirs in the mesh's periodic face map.
template <class Face, class Orientation>
void make_periodicity_constraints(const Face &first, const Face &second,
                                  const Orientation &orientation,
                                  dealii::AffineConstraints<double> &constraints) {
#if DEAL_II_VERSION_GTE(9, 6, 0)
  dealii::DoFTools::make_periodicity_constraints(first, second, constraints, {}, orientation);
#else
  dealii::DoFTools::make_periodicity_constraints(first, second, constraints, {}, orientation[0],
                                                 orientation[1], orientation[2]);
#endif
}

}  // namespace octkeep::internal

#endif
