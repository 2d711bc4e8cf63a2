// A mesh and its DoFs as they are at one moment, before or after adaptation, and the host's values
// on them.
#ifndef OCTKEEP_DEALII_DISCRETIZATION_HPP
#define OCTKEEP_DEALII_DISCRETIZATION_HPP

#include <octkeep/dealii/ghosts.hpp>
#include <octkeep/dealii/leaves.hpp>
#include <octkeep/dealii/numbering.hpp>
#include <octkeep/dealii/sources.hpp>
#include <optional>
#include <vector>

namespace octkeep::internal {

template <int dim, int spacedim>
struct Discretization {
  Discretization(const dealii::DoFHandler<dim, spacedim> &dofs,
                 const std::vector<Element> &elements, bool with_ghost_cells)
      : leaves(dofs.get_triangulation()), numbering(dofs, leaves, elements, with_ghost_cells) {
    if (leaves.kind() == MeshKind::shared)
      shared_part = LocalDofs::within_all(dofs.locally_owned_dofs());
  }

  // Where the entries that this rank's vectors must have lie in the arrays.
  const LocalDofs &vector_dofs() const {
    return shared_part ? *shared_part : numbering.local_dofs();
  }

  Leaves<dim, spacedim> leaves;
  Numbering numbering;
  std::optional<LocalDofs> shared_part;  // the DoFs that this rank owns of a shared mesh
};

template <int dim, int spacedim>
Arrays allocate_arrays(const Discretization<dim, spacedim> &mesh,
                       const Sources<dim, spacedim> &sources) {
  Arrays arrays(sources.array_of_attachment(0));
  for (auto &array : arrays) array.resize(mesh.numbering.local_dofs().size());
  for (const auto &attachment : sources.attachments)
    arrays.emplace_back(mesh.leaves.size() * attachment.data->points_per_cell() * attachment.width);
  return arrays;
}

// Collective.
template <int dim, int spacedim>
Arrays read_arrays(MPI_Comm comm, const Discretization<dim, spacedim> &mesh,
                   const Sources<dim, spacedim> &sources, const Inputs &inputs) {
  Arrays arrays;
  bool has_ghosts = true;
  on_all_ranks(comm, [&] {
    arrays = allocate_arrays(mesh, sources);
    if (mesh.shared_part)
      for (auto &array : arrays) std::fill(array.begin(), array.end(), 0);
    for (unsigned v = 0; v < sources.vectors.count; ++v) {
      inputs.check(v, mesh.vector_dofs());
      has_ghosts &= inputs.read(v, mesh.vector_dofs(), &arrays[sources.first_array_of(v)]);
    }
    for (std::size_t a = 0; a < sources.attachments.size(); ++a) {
      const auto &[data, width] = sources.attachments[a];
      data->read(mesh.leaves, width, arrays[sources.array_of_attachment(a)].data());
    }
  });
  if (mesh.shared_part)
    for (auto &array : arrays) merge_over_ranks(comm, array.data(), array.size());
  if (is_partitioned(mesh.leaves.kind()) && on_any_rank(comm, !has_ghosts)) {
    const GhostFetcher fetcher(comm, mesh.numbering.local_dofs());
    for (std::size_t a = 0; a < sources.array_of_attachment(0); ++a)
      fetcher.fetch(arrays[a].data());
  }
  return arrays;
}

template <int dim, int spacedim>
void check_outputs(const Discretization<dim, spacedim> &mesh, const Sources<dim, spacedim> &sources,
                   const Outputs &outputs) {
  for (unsigned v = 0; v < sources.vectors.count; ++v) outputs.check(v, mesh.vector_dofs());
  for (const auto &[data, width] : sources.attachments) data->check_writable(mesh.leaves, width);
}

// On a shared mesh, a host may keep a whole copy of a vector on every rank.
template <int dim, int spacedim>
const LocalDofs &dofs_to_write(const Discretization<dim, spacedim> &mesh, const Outputs &outputs,
                               unsigned v) {
  return mesh.shared_part && !outputs.holds_all_entries(v) ? *mesh.shared_part
                                                           : mesh.numbering.local_dofs();
}

// Collective.
template <int dim, int spacedim>
void write_arrays(const Discretization<dim, spacedim> &mesh, const Sources<dim, spacedim> &sources,
                  const Arrays &arrays, const Outputs &outputs) {
  for (unsigned v = 0; v < sources.vectors.count; ++v)
    outputs.write(v, dofs_to_write(mesh, outputs, v), mesh.numbering.ghosts_in_own_cells(),
                  &arrays[sources.first_array_of(v)]);
  for (std::size_t a = 0; a < sources.attachments.size(); ++a) {
    const auto &[data, width] = sources.attachments[a];
    data->write(mesh.leaves, width, arrays[sources.array_of_attachment(a)].data());
  }
}

}  // namespace octkeep::internal

#endif
