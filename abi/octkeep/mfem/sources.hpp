// The host's GridFunctions, and the checks that keep a misuse from reaching MFEM, which would
// abort.
#ifndef OCTKEEP_MFEM_SOURCES_HPP
#define OCTKEEP_MFEM_SOURCES_HPP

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

}  // namespace octkeep::internal::for_mfem

#endif
