// Fetches ghost values that the host's vector cannot give.
#ifndef OCTKEEP_DEALII_GHOSTS_HPP
#define OCTKEEP_DEALII_GHOSTS_HPP

#include <deal.II/base/mpi_noncontiguous_partitioner.h>

#include <octkeep/cxx/collective.hpp>
#include <octkeep/dealii/local_dofs.hpp>
#include <vector>

namespace octkeep::internal {

// Its members are collective.
class GhostFetcher {
 public:
  GhostFetcher(MPI_Comm comm, const LocalDofs &dofs)
      : owned_count(dofs.owned_count()),
        ghost_count(dofs.ghosts().size()),
        is_alone(size_of(comm) == 1) {
    if (is_alone) return;
    const Buffer<std::int64_t> indices = dofs.global_indices();
    const std::int64_t *ghosts = indices.data() + owned_count;
    plan.reinit(std::vector<GlobalIndex>(indices.data(), ghosts),
                std::vector<GlobalIndex>(ghosts, ghosts + ghost_count), comm);
  }

  // `values` is by local index.
  void fetch(double *values) const {
    if (is_alone) return;
    plan.export_to_ghosted_array(dealii::ArrayView<const double>(values, owned_count),
                                 dealii::ArrayView<double>(values + owned_count, ghost_count));
  }

 private:
  std::size_t owned_count;
  std::size_t ghost_count;
  bool is_alone;
  dealii::Utilities::MPI::NoncontiguousPartitioner plan;
};

}  // namespace octkeep::internal

#endif
