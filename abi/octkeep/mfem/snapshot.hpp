// What is recorded of the mesh and the spaces before they change.
#ifndef OCTKEEP_MFEM_SNAPSHOT_HPP
#define OCTKEEP_MFEM_SNAPSHOT_HPP

#include <algorithm>
#include <array>
#include <limits>
#include <map>
#include <memory>
#include <octkeep/mfem/off_centre.hpp>
#include <octkeep/mfem/sources.hpp>
#include <octkeep/mfem/walls.hpp>
#include <optional>
#include <string>
#include <vector>

namespace octkeep::internal::for_mfem {

// The old values stay in the GridFunctions.
class Snapshot {
 public:
  struct Space {
    std::string obstacle;  // why the plugin cannot take it; empty if it can
    CellTable dofs;
    WallDofs walls;
    // Its true DoFs, where hanging ones can lie outside their range, as above order 1.
    std::optional<std::vector<int>> free_dofs;
  };

  // Collective.
  Snapshot(mfem::Mesh &mesh, const std::vector<Source> &sources, MPI_Comm comm) {
    on_all_ranks(comm, [&] {
      for (const Source &source : sources) record(source, mesh);
    });
    geometries = geometries_of(mesh, comm);
    if (std::count(geometries.begin(), geometries.end(), mfem::Geometry::PYRAMID) > 0)
      fail(OCTKEEP_ERROR_UNSUPPORTED,
           "the mesh has pyramids, through whose refinement MFEM transfers no values. Split them "
           "into tetrahedra.");
    for (const Function &function : functions)
      if (spaces.count(function.space) == 0)
        spaces[function.space].obstacle = obstacle_of(*function.space, geometries, comm);
    for (const Source &source : sources)
      if (Space &record = spaces.at(source.function->FESpace());
          record.obstacle.empty() && !record.free_dofs)
        record.free_dofs = find_free_dofs(*source.function->FESpace());
    on_all_ranks(comm, [&] {
      for (auto &[space, record] : spaces) {
        if (!record.obstacle.empty()) continue;
        record.dofs = CellTable(space->GetElementToDofTable());
        if (is_continuous(*space)) record.walls = WallDofs(*space);
        if (!shapes) shapes = std::make_unique<Shapes>(mesh);
      }
    });
    cell_count = mesh.GetNE();
    attributes.assign(mesh.bdr_attributes.begin(), mesh.bdr_attributes.end());
    is_cut_off_centre = has_cuts_off_centre(mesh);
    if (!is_same_on_all_ranks(comm, attributes))
      fail(OCTKEEP_ERROR_ARGUMENT,
           "the ranks differ in the mesh's bdr_attributes. Call its SetAttributes().");
  }

  const Space &space_of(const Source &source) const {
    return spaces.at(source.function->FESpace());
  }

  // For automatic bounds. Empty where the plugin's own range will do.
  std::optional<std::array<double, 2>> range_of(const Source &source, int component) const {
    const auto &dofs = space_of(source).free_dofs;
    if (!dofs) return std::nullopt;
    const Layout layout(*source.function->FESpace(), source.function->Size());
    const double *values = source.function->HostRead();
    Interval range;
    for (const int dof : *dofs) range.include(values[layout.index(dof, component)]);
    return std::array<double, 2>{range.lowest(), range.highest()};
  }

  void check_old_values(const std::vector<Source> &sources) const {
    for (std::size_t i = 0; i < sources.size(); ++i) {
      const mfem::GridFunction &now = *sources[i].function;
      const Function &then = functions[i];
      if (now.FESpace() != then.space || now.GetSequence() != then.sequence ||
          now.Size() != then.size)
        fail(OCTKEEP_ERROR_STATE,
             sources[i].role +
                 " no longer holds its values on the old mesh. Remove the call of its own "
                 "Update() or SetSpace(): the transfer's Update() takes its place.");
    }
  }

  std::vector<Geometry> geometries;
  std::unique_ptr<Shapes> shapes;
  int cell_count = 0;
  std::vector<int> attributes;  // of the boundary, one for each wall
  bool is_cut_off_centre = false;

 private:
  struct Function {
    const mfem::FiniteElementSpace *space;
    long sequence;
    int size;
  };

  void record(const Source &source, const mfem::Mesh &mesh) {
    check_function(source, {});
    const mfem::GridFunction &function = *source.function;
    const mfem::FiniteElementSpace &space = *function.FESpace();
    if (space.GetMesh() != &mesh)
      fail(OCTKEEP_ERROR_ARGUMENT, source.role + " is on another mesh now. Make a new transfer.");
    if (space.GetElementToDofTable().Size() != mesh.GetNE() ||
        function.GetSequence() != space.GetSequence() || function.Size() != space.GetVSize())
      fail(OCTKEEP_ERROR_STATE, source.role +
                                    " is out of date with its mesh. Make the transfer, or call "
                                    "Prepare(), before the mesh changes.");
    functions.push_back({&space, function.GetSequence(), function.Size()});
  }

  // Collective.
  static std::optional<std::vector<int>> find_free_dofs(const mfem::FiniteElementSpace &space) {
    if (!is_continuous(space) || space.Conforming() || space.FEColl()->GetOrder() < 2)
      return std::nullopt;
    mfem::Vector numbers(space.GetVSize());
    std::iota(numbers.HostWrite(), numbers.HostWrite() + numbers.Size(), 0);
    mfem::Vector chosen;
    restrict_to_true_dofs(space, numbers, chosen);
    const Layout layout(space, numbers.Size());
    std::vector<int> dofs;
    const double *at = chosen.HostRead();
    for (int i = 0; i < chosen.Size(); ++i)
      if (const auto index = static_cast<int>(at[i]); layout.component(index) == 0)
        dofs.push_back(layout.dof(index));
    return dofs;
  }

  std::vector<Function> functions;
  std::map<const mfem::FiniteElementSpace *, Space> spaces;
};

}  // namespace octkeep::internal::for_mfem

#endif
