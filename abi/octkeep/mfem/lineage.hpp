// Which old cells overlap which new ones after a refinement or a derefinement, and the exchange of
// those whose parent went to another rank.
#ifndef OCTKEEP_MFEM_LINEAGE_HPP
#define OCTKEEP_MFEM_LINEAGE_HPP

#include <octkeep/general.h>

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <numeric>
#include <octkeep/cxx/buffer.hpp>
#include <octkeep/cxx/collective.hpp>
#include <octkeep/mfem/rules.hpp>
#include <vector>

namespace octkeep::internal::for_mfem {

// MFEM's point matrices in the plugin's form, numbered as they are asked for.
class Placements {
 public:
  static constexpr std::int32_t whole = -1;  // for a cell that is all of its parent

  explicit Placements(const mfem::CoarseFineTransformations &transformations)
      : transformations(transformations) {}

  std::int32_t number(Geometry geometry, unsigned matrix) {
    std::vector<std::int32_t> &known = numbers[geometry];
    if (known.size() <= matrix) known.resize(matrix + 1, unknown);
    if (known[matrix] == unknown) known[matrix] = add(geometry, static_cast<int>(matrix));
    return known[matrix];
  }

  const std::vector<octkeep_placement> &all() const { return list; }

 private:
  static constexpr std::int32_t unknown = -2;

  // A point matrix has a column for each vertex.
  std::int32_t add(Geometry geometry, int matrix) {
    const mfem::DenseTensor &points = transformations.point_matrices[geometry];
    const bool is_box = geometry == mfem::Geometry::SQUARE || geometry == mfem::Geometry::CUBE;
    const std::array<int, 3> axis_ends = {1, is_box ? 3 : 2, is_box ? 4 : 3};
    octkeep_placement placement{};
    bool is_whole = true;
    for (int d = 0; d < points.SizeI(); ++d) {
      placement.origin[d] = points(d, 0, matrix);
      for (int axis = 0; axis < points.SizeI(); ++axis) {
        placement.axes[axis][d] = points(d, axis_ends[axis], matrix) - placement.origin[d];
        is_whole = is_whole && placement.axes[axis][d] == (axis == d ? 1 : 0);
      }
    }
    if (is_whole) return whole;
    list.push_back(placement);
    return static_cast<std::int32_t>(list.size()) - 1;
  }

  const mfem::CoarseFineTransformations &transformations;
  std::array<std::vector<std::int32_t>, mfem::Geometry::NumGeom> numbers;
  std::vector<octkeep_placement> list;
};

// Numbers that belong to each old cell.
struct CellData {
  std::function<int(Geometry)> width;
  std::function<void(int cell, double *values)> read;
  std::vector<double> arrived = {};  // those of each arrived cell in turn
};

// The plugin's old cells are those that stay on this rank, and then those that arrive.
class Lineage {
 public:
  Lineage(mfem::Mesh &mesh, int old_count)
      : is_refinement(mesh.GetLastOperation() == mfem::Mesh::REFINE),
        transformations(is_refinement ? mesh.GetRefinementTransforms()
                                      : mesh.ncmesh->GetDerefinementTransforms()),
        placements(transformations) {
    if (is_refinement)
      read_refinement(mesh, old_count);
    else
      read_derefinement(mesh);
  }

  const Buffer<int> &staying_cells() const { return staying; }
  const std::vector<Geometry> &arriving_cells() const { return arriving; }
  const std::vector<octkeep_placement> &all_placements() const { return placements.all(); }
  // A cell that was neither split nor merged counts as kept, until its shapes are compared.
  Buffer<octkeep_overlap> &overlaps() { return links; }
  const Buffer<octkeep_overlap> &overlaps() const { return links; }

  // Collective. Fills `arrived` of each.
  void exchange(MPI_Comm comm, std::vector<CellData> &all_data) {
    std::vector<MPI_Request> requests;
    on_all_ranks(comm, [&] {
      for (auto &entry : peers) pack(all_data, entry.second);
      for (CellData &data : all_data) data.arrived.reserve(total_width(data, arriving));
      requests.reserve(2 * peers.size());
    });
    for (auto &[rank, peer] : peers) {
      MPI_Irecv(peer.inbox.data(), static_cast<int>(peer.inbox.size()), MPI_DOUBLE, rank, tag, comm,
                &requests.emplace_back());
      MPI_Isend(peer.outbox.data(), static_cast<int>(peer.outbox.size()), MPI_DOUBLE, rank, tag,
                comm, &requests.emplace_back());
    }
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
    for (const auto &entry : peers) unpack(entry.second, all_data);
  }

 private:
  static constexpr int tag = 29417;  // none of MFEM's

  // Both ranks list the cells between them in the order of the space-filling curve.
  struct Peer {
    std::vector<int> leaving;
    std::vector<Geometry> leaving_geometries;
    std::vector<mfem::Embedding> arriving;
    std::vector<Geometry> arriving_geometries;
    std::vector<double> outbox;
    std::vector<double> inbox;
  };

  static Geometry geometry_of(const mfem::Embedding &embedding) {
    return static_cast<Geometry>(embedding.geom);
  }

  octkeep_overlap link(int new_cell, int old_cell, Geometry geometry, unsigned matrix) {
    const std::int32_t placement = placements.number(geometry, matrix);
    if (placement == Placements::whole) return {new_cell, old_cell, OCTKEEP_OVERLAP_KEPT, 0};
    return {new_cell, old_cell, is_refinement ? OCTKEEP_OVERLAP_SPLIT : OCTKEEP_OVERLAP_MERGED,
            placement};
  }

  void read_refinement(const mfem::Mesh &mesh, int old_count) {
    staying.resize(old_count);
    std::iota(staying.begin(), staying.end(), 0);
    links.resize(mesh.GetNE());
    for (int cell = 0; cell < mesh.GetNE(); ++cell) {
      const mfem::Embedding &embedding = transformations.embeddings[cell];
      links[cell] =
          link(cell, embedding.parent, mesh.GetElementBaseGeometry(cell), embedding.matrix);
    }
  }

  void read_derefinement(const mfem::Mesh &mesh) {
    sort_by_rank(dynamic_cast<const mfem::ParNCMesh *>(mesh.ncmesh), mesh);
    Buffer<mfem::Embedding> children;
    children.reserve(transformations.embeddings.Size());
    for (const int cell : staying) children.push_back(transformations.embeddings[cell]);
    for (const auto &[rank, peer] : peers) {
      children.insert(children.end(), peer.arriving.begin(), peer.arriving.end());
      arriving.insert(arriving.end(), peer.arriving_geometries.begin(),
                      peer.arriving_geometries.end());
    }
    link_to_parents(children, mesh.GetNE());
  }

  // The embeddings cover the old ghost cells too, after the rank's own.
  void sort_by_rank(const mfem::ParNCMesh *parallel, const mfem::Mesh &mesh) {
    const int here = parallel != nullptr ? static_cast<const mfem::ParMesh &>(mesh).GetMyRank() : 0;
    staying.reserve(transformations.embeddings.Size());
    for (int cell = 0; cell < transformations.embeddings.Size(); ++cell) {
      const mfem::Embedding &embedding = transformations.embeddings[cell];
      const int parent = embedding.parent;
      const int from = parallel != nullptr ? parallel->GetDerefineOldRanks()[cell] : 0;
      // A parent beyond the ghost layer is given as -1 - its rank.
      const int to = parallel == nullptr ? 0
                     : parent < 0        ? -1 - parent
                                         : parallel->ElementRank(parent);
      if (from == here && to == here) {
        staying.push_back(cell);
      } else if (from == here) {
        peers[to].leaving.push_back(cell);
        peers[to].leaving_geometries.push_back(geometry_of(embedding));
      } else if (to == here && parent >= 0) {
        peers[from].arriving.push_back(embedding);
        peers[from].arriving_geometries.push_back(geometry_of(embedding));
      }
    }
  }

  void link_to_parents(const Buffer<mfem::Embedding> &children, int parent_count) {
    Buffer<int> next(parent_count + 1, 0);
    for (const mfem::Embedding &child : children) ++next[child.parent + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    links.resize(children.size());
    int cell = 0;
    for (const mfem::Embedding &child : children)
      links[next[child.parent]++] = link(child.parent, cell++, geometry_of(child), child.matrix);
  }

  static std::size_t total_width(const CellData &data, const std::vector<Geometry> &geometries) {
    std::size_t total = 0;
    for (const Geometry geometry : geometries) total += data.width(geometry);
    return total;
  }

  static void pack(const std::vector<CellData> &all_data, Peer &peer) {
    for (const CellData &data : all_data) {
      peer.inbox.resize(peer.inbox.size() + total_width(data, peer.arriving_geometries));
      for (std::size_t i = 0; i < peer.leaving.size(); ++i) {
        const std::size_t start = peer.outbox.size();
        peer.outbox.resize(start + data.width(peer.leaving_geometries[i]));
        data.read(peer.leaving[i], &peer.outbox[start]);
      }
    }
  }

  static void unpack(const Peer &peer, std::vector<CellData> &all_data) {
    const double *next = peer.inbox.data();
    for (CellData &data : all_data) {
      const double *end = next + total_width(data, peer.arriving_geometries);
      data.arrived.insert(data.arrived.end(), next, end);
      next = end;
    }
  }

  bool is_refinement;
  const mfem::CoarseFineTransformations &transformations;
  Placements placements;
  Buffer<int> staying;
  std::vector<Geometry> arriving;
  Buffer<octkeep_overlap> links;
  std::map<int, Peer> peers;
};

}  // namespace octkeep::internal::for_mfem

#endif
