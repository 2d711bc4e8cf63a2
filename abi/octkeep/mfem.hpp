// octkeep::GridFunctionTransfer: MFEM's GridFunction::Update(), conserving mass.
//
//     octkeep::GridFunctionTransfer transfer(x);
//     mesh.DerefineByError(errors, threshold);
//     transfer.Update();    // in place of x.Update()
//
// It loads the plugin with dlopen. Needs C++17, and MFEM 4.7 or later with MPI.
#ifndef OCTKEEP_MFEM_HPP
#define OCTKEEP_MFEM_HPP

#include <mfem.hpp>

#if MFEM_VERSION < 40700 || !defined(MFEM_USE_MPI) || defined(MFEM_USE_SINGLE)
#error "octkeep needs MFEM 4.7 or later, built with MPI and in double precision"
#endif

#include <memory>
#include <octkeep/mfem/correction.hpp>
#include <string>
#include <vector>

namespace octkeep {

// Moves GridFunctions or ParGridFunctions of one mesh through its changes. They must outlive it.
// Every rank makes the same calls with the same settings. Failures are thrown as octkeep::Error,
// on every rank.
class GridFunctionTransfer {
 public:
  // <octkeep/cxx/settings.hpp> lists the members.
  using Settings = BasicSettings<mfem::Vector>;

  // Collective. Calls Prepare(). For a serial mesh, it starts MPI if the program has not.
  explicit GridFunctionTransfer(const std::vector<mfem::GridFunction *> &functions)
      : sources(internal::for_mfem::list_sources(functions)),
        mesh(functions.front()->FESpace()->GetMesh()) {
    internal::require_mpi();
    const auto *parallel = dynamic_cast<const mfem::ParMesh *>(mesh);
    comm = parallel != nullptr ? parallel->GetComm() : MPI_COMM_SELF;
    context = std::make_unique<internal::Context>(internal::Communicators{comm, comm});
    Prepare();
  }
  GridFunctionTransfer(std::initializer_list<mfem::GridFunction *> functions)
      : GridFunctionTransfer(std::vector<mfem::GridFunction *>(functions)) {}
  explicit GridFunctionTransfer(mfem::GridFunction &x) : GridFunctionTransfer({&x}) {}

  // Choose the settings of all fields, of all components of `x`, or of one. They replace, as a
  // whole, those of earlier calls, and are read by each Update().
  void SetSettings(const Settings &chosen) { settings.add(chosen, all, all); }
  void SetSettings(const mfem::GridFunction &x, const Settings &chosen, int component = -1) {
    const unsigned source = index_of(x);
    internal::for_mfem::check_component(sources[source], component);
    settings.add(chosen, component < 0 ? all : static_cast<unsigned>(component), source);
  }

  // Fix `x` on the boundaries that `bdr_attr_is_ess` marks, so that imposing the same values later
  // keeps its mass. The values are those of ProjectBdrCoefficient(), or with no coefficient those
  // of MFEM's own update. Calls add up. A coefficient must last as long as this object.
  void AddEssentialBoundary(const mfem::GridFunction &x, const mfem::Array<int> &bdr_attr_is_ess,
                            int component = -1) {
    add_condition(x, {bdr_attr_is_ess, component, nullptr, nullptr});
  }
  void AddEssentialBoundary(const mfem::GridFunction &x, const mfem::Array<int> &bdr_attr_is_ess,
                            mfem::Coefficient &value, int component = -1) {
    add_condition(x, {bdr_attr_is_ess, component, &value, nullptr});
  }
  void AddEssentialBoundary(const mfem::GridFunction &x, const mfem::Array<int> &bdr_attr_is_ess,
                            mfem::VectorCoefficient &value) {
    add_condition(x, {bdr_attr_is_ess, -1, nullptr, &value});
  }

  // Collective. Records the mesh as it is now, for one refinement or derefinement. The
  // GridFunctions' values may still change afterwards.
  void Prepare() {
    context->run([&] { snapshot = std::make_unique<Snapshot>(*mesh, sources, comm); });
    sequence = mesh->GetSequence();
  }

  // Collective. Updates the spaces, unless the host has, and the GridFunctions. Call it after each
  // change of the mesh; Rebalance() needs no Prepare(). If it throws, the GridFunctions still hold
  // their old values, and either it or their own Update() may be called again.
  void Update() {
    context->run([&] {
      internal::on_all_ranks(comm, [&] { check_sequence(); });
      if (mesh->GetSequence() == sequence) return follow_spaces();
      has_adapted() ? correct() : rebalance();
      snapshot.reset();
    });
    sequence = mesh->GetSequence();
  }

  // What the last refinement or derefinement did to a component of `x`. The masses are NaN in a
  // space that MFEM moved. Not collective.
  octkeep_report GetReport(const mfem::GridFunction &x, int component = 0) const {
    const unsigned source = index_of(x);
    require_reports();
    if (component < 0 || static_cast<std::size_t>(component) >= reports[source].size())
      internal::fail(OCTKEEP_ERROR_ARGUMENT, "there is no report of component " +
                                                 std::to_string(component) + " of " +
                                                 sources[source].role + ". They count from 0.");
    return reports[source][component];
  }

  // What it cost this rank inside the plugin. Not collective.
  octkeep_profile GetProfile() const {
    require_reports();
    return profile;
  }

 private:
  using Snapshot = internal::for_mfem::Snapshot;
  using Source = internal::for_mfem::Source;
  static constexpr unsigned all = internal::for_mfem::FieldSettings::all;

  unsigned index_of(const mfem::GridFunction &x) const {
    for (unsigned i = 0; i < sources.size(); ++i)
      if (sources[i].function == &x) return i;
    internal::fail(OCTKEEP_ERROR_ARGUMENT,
                   "this GridFunction is not in the transfer. Pass it to the constructor.");
  }

  void add_condition(const mfem::GridFunction &x,
                     const internal::for_mfem::EssentialCondition &condition) {
    Source &source = sources[index_of(x)];
    internal::for_mfem::check_condition(source, condition);
    source.conditions.push_back(condition);
  }

  void require_reports() const {
    if (reports.empty())
      internal::fail(
          OCTKEEP_ERROR_STATE,
          "there is no report until Update() has followed a refinement or derefinement.");
  }

  bool has_adapted() const {
    return mesh->GetSequence() != sequence && mesh->GetLastOperation() != mfem::Mesh::REBALANCE;
  }

  void check_sequence() const {
    const auto refuse = [](const std::string &text) { internal::fail(OCTKEEP_ERROR_STATE, text); };
    const long changes = mesh->GetSequence() - sequence;
    if (changes != 0 && changes != 1)
      refuse("the mesh has changed " + std::to_string(changes) +
             " times since the transfer last saw it. Call Prepare() before each refinement or "
             "derefinement, and Update() right after.");
    if (!has_adapted()) return;
    if (mesh->GetLastOperation() == mfem::Mesh::NONE)
      refuse(
          "the mesh's last change was no refinement, derefinement or Rebalance(). Make the "
          "transfer after such a change.");
    if (!snapshot)
      refuse(
          "the transfer has no record of the old mesh. Call Prepare() before each refinement "
          "or derefinement.");
    snapshot->check_old_values(sources);
  }

  void update_spaces() {
    for (const Source &source : sources) source.function->FESpace()->Update();
  }

  // Rebalance() only moves cells between ranks, so MFEM's own update is exact.
  void rebalance() {
    update_spaces();
    check_operators();
    for (const Source &source : sources) source.function->Update();
  }

  // On the same mesh, a space changes only by p-refinement. Updating it again would discard the
  // operator for that.
  void follow_spaces() {
    bool has_changed = false;
    for (const Source &source : sources) {
      if (source.function->GetSequence() == source.function->FESpace()->GetSequence()) continue;
      context->warn(
          "MFEM's own update moves fields through a change of order, and their integrals may "
          "change. To say that this is meant, call their own Update().");
      source.function->Update();
      has_changed = true;
    }
    if (snapshot && internal::on_any_rank(comm, has_changed)) Prepare();
  }

  void check_operators() {
    std::string lacking;
    for (const Source &source : sources) {
      mfem::FiniteElementSpace &space = *source.function->FESpace();
      const mfem::Operator *update = space.GetUpdateOperator();  // collective
      if (source.function->GetSequence() == space.GetSequence()) continue;
      if (update == nullptr || update->Width() != source.function->Size()) lacking = source.role;
    }
    internal::throw_if_any_failed(
        comm, lacking.empty() ? OCTKEEP_OK : OCTKEEP_ERROR_STATE,
        "octkeep: the space of " + lacking +
            " has no operator from the old mesh. Call the transfer's Update() before the space's "
            "Update(false) or UpdatesFinished().");
  }

  void correct() {
    internal::for_mfem::check_ranks_agree(sources, comm);
    std::unique_ptr<internal::for_mfem::Fields> fields;
    internal::on_all_ranks(comm, [&] {
      fields = std::make_unique<internal::for_mfem::Fields>(sources, *snapshot, settings, *context);
    });
    update_spaces();
    check_operators();
    internal::for_mfem::Correction correction(*mesh, sources, *snapshot, *fields, *context);
    reports = correction.reports();
    profile = context->profile();
    correction.deliver();
  }

  std::vector<Source> sources;
  mfem::Mesh *mesh;
  MPI_Comm comm = MPI_COMM_NULL;
  std::unique_ptr<internal::Context> context;
  internal::for_mfem::FieldSettings settings;
  std::unique_ptr<Snapshot> snapshot;  // from Prepare() until Update()
  long sequence = 0;                   // the mesh's, at the last of those calls
  internal::for_mfem::Reports reports;
  octkeep_profile profile{};
};

}  // namespace octkeep

#endif
