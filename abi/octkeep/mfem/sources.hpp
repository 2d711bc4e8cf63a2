// The host's GridFunctions, what is recorded of them before the mesh changes, and the checks that
// keep a misuse from reaching MFEM, which would abort.
#ifndef OCTKEEP_MFEM_SOURCES_HPP
#define OCTKEEP_MFEM_SOURCES_HPP

#include <algorithm>
#include <array>
#include <limits>
#include <map>
#include <memory>
#include <octkeep/mfem/essential.hpp>
#include <string>
#include <vector>

namespace octkeep::internal::for_mfem {

struct Source {
  mfem::GridFunction *function;
  std::string role;  // for messages
  std::vector<EssentialCondition> conditions = {};
};

inline void check_function(const Source &source, const std::vector<Source> &earlier) {
  const auto refuse = [&](const std::string &text) {
    fail(OCTKEEP_ERROR_ARGUMENT, source.role + " " + text);
  };
  const mfem::GridFunction *function = source.function;
  if (function == nullptr) refuse("is a null pointer.");
  if (function->FESpace() == nullptr || function->FESpace()->GetMesh() == nullptr)
    refuse("has no space. Call SetSpace() first.");
  const mfem::Mesh *mesh = function->FESpace()->GetMesh();
  if (mesh->NURBSext != nullptr)
    fail(OCTKEEP_ERROR_UNSUPPORTED, source.role +
                                        " is on a NURBS mesh, on which MFEM transfers no values. "
                                        "Turn it into a polynomial one with SetCurvature().");
  if (function == mesh->GetNodes())
    refuse("holds the mesh's nodes, which the mesh updates by itself. Leave it out.");
  if (dynamic_cast<const mfem::ParMesh *>(mesh) != nullptr &&
      dynamic_cast<const mfem::ParFiniteElementSpace *>(function->FESpace()) == nullptr)
    refuse("has a serial space on a ParMesh. Give it a ParFiniteElementSpace.");
  for (const Source &other : earlier) {
    if (other.function == function) refuse("is " + other.role + " again. List each once.");
    if (other.function->FESpace()->GetMesh() != mesh)
      refuse("is on another mesh than " + other.role + ". Make a transfer for each mesh.");
  }
}

inline std::vector<Source> list_sources(const std::vector<mfem::GridFunction *> &functions) {
  if (functions.empty())
    fail(OCTKEEP_ERROR_ARGUMENT, "there is nothing to transfer. Pass at least one GridFunction.");
  std::vector<Source> sources;
  for (mfem::GridFunction *function : functions) {
    const Source source = {function, "GridFunction " + std::to_string(sources.size())};
    check_function(source, sources);
    sources.push_back(source);
  }
  return sources;
}

inline void check_component(const Source &source, int component) {
  const int count = source.function->FESpace()->GetVDim();
  if (component < -1 || component >= count)
    fail(OCTKEEP_ERROR_ARGUMENT, source.role + " has no component " + std::to_string(component) +
                                     ". Its " + std::to_string(count) + " count from 0.");
}

inline void check_condition(const Source &source, const EssentialCondition &condition) {
  const auto refuse = [&](const std::string &text) {
    fail(OCTKEEP_ERROR_ARGUMENT, "an essential boundary of " + source.role + " " + text);
  };
  const mfem::FiniteElementSpace &space = *source.function->FESpace();
  const mfem::Array<int> &attributes = space.GetMesh()->bdr_attributes;
  check_component(source, condition.component);
  if (!is_continuous(space))
    refuse(std::string("needs an H1 space, and not ") + space.FEColl()->Name() + ". Leave it out.");
  if (attributes.Size() > 0 && condition.is_essential.Size() < attributes.Max())
    refuse("has a marker of size " + std::to_string(condition.is_essential.Size()) +
           ". Give it an entry for each boundary attribute up to " +
           std::to_string(attributes.Max()) + ".");
  if (condition.vector != nullptr && condition.vector->GetVDim() != space.GetVDim())
    refuse("has a coefficient with " + std::to_string(condition.vector->GetVDim()) +
           " components. Give it the space's " + std::to_string(space.GetVDim()) + ".");
}

// Collective. MFEM's calls for a boundary are collective too, so a rank that had one more would
// hang.
inline void check_ranks_agree(const std::vector<Source> &sources, MPI_Comm comm) {
  std::vector<int> outline;
  for (const Source &source : sources) {
    outline.push_back(static_cast<int>(source.conditions.size()));
    for (const EssentialCondition &condition : source.conditions)
      outline.insert(outline.end(), {condition.component, condition.scalar != nullptr ? 1 : 0,
                                     condition.vector != nullptr ? 1 : 0});
  }
  if (!is_same_on_all_ranks(comm, outline))
    fail(OCTKEEP_ERROR_ARGUMENT,
         "the ranks differ in their essential boundaries. Call AddEssentialBoundary() alike on "
         "all, whether or not they touch the boundary.");
}

// The mesh and the spaces before the change. The old values stay in the GridFunctions.
class Snapshot {
 public:
  struct Space {
    std::string obstacle;  // why the plugin cannot take it; empty if it can
    CellTable dofs;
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
      if (space_of(source).obstacle.empty()) record_ranges(*source.function);
    on_all_ranks(comm, [&] {
      for (auto &[space, record] : spaces) {
        if (!record.obstacle.empty()) continue;
        record.dofs = CellTable(space->GetElementToDofTable());
        if (!shapes) shapes = std::make_unique<Shapes>(mesh);
      }
    });
    cell_count = mesh.GetNE();
  }

  const Space &space_of(const Source &source) const {
    return spaces.at(source.function->FESpace());
  }

  // For automatic bounds. Null where the plugin's own range will do.
  const double *range_of(const Source &source, int component) const {
    const auto found = ranges.find(source.function);
    return found == ranges.end() ? nullptr
                                 : found->second[static_cast<std::size_t>(component)].data();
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

  // Collective. Above order 1, a hanging DoF can lie outside the range of the true ones.
  void record_ranges(const mfem::GridFunction &function) {
    const mfem::FiniteElementSpace &space = *function.FESpace();
    if (!is_continuous(space) || space.Conforming() || space.FEColl()->GetOrder() < 2) return;
    mfem::Vector values;
    restrict_to_true_dofs(space, function, values);
    const Layout layout(space, values.Size());
    const double *at = values.HostRead();
    const double infinity = std::numeric_limits<double>::infinity();
    auto &own = ranges[&function];
    own.assign(static_cast<std::size_t>(space.GetVDim()), {infinity, -infinity});
    for (int i = 0; i < values.Size(); ++i) {
      auto &range = own[static_cast<std::size_t>(layout.component(i))];
      range = {std::min(range[0], at[i]), std::max(range[1], at[i])};
    }
  }

  std::map<const mfem::GridFunction *, std::vector<std::array<double, 2>>> ranges;
  std::vector<Function> functions;
  std::map<const mfem::FiniteElementSpace *, Space> spaces;
};

}  // namespace octkeep::internal::for_mfem

#endif
