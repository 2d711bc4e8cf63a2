// One transfer, from the plugin's `begin` to its `finish`. It knows no vector class: values come
// and go as arrays in local order.
#ifndef OCTKEEP_DEALII_TRANSFER_HPP
#define OCTKEEP_DEALII_TRANSFER_HPP

#include <array>
#include <boost/signals2/connection.hpp>
#include <cstring>
#include <functional>
#include <memory>
#include <octkeep/dealii/cell_data.hpp>
#include <octkeep/dealii/fields.hpp>
#include <octkeep/dealii/octree/constraints.hpp>
#include <octkeep/dealii/octree/geometry.hpp>
#include <octkeep/dealii/octree/numbering.hpp>
#include <optional>
#include <utility>
#include <vector>

namespace octkeep::internal {

struct Outcome {
  struct Entry {
    unsigned source;
    unsigned component;
    octkeep_report report;
  };
  std::vector<Entry> fields;
  octkeep_profile profile;
};

// The host's output vectors.
struct Outputs {
  std::function<void(unsigned vector, const LocalDofs &)> check;
  // Has deal.II's own transfer fill them.
  std::function<void()> inject;
  std::function<void(unsigned vector, const LocalDofs &, double *values)> read;
  std::function<void(unsigned vector, const LocalDofs &, const double *values)> write;
};

template <int dim, int spacedim>
class Transfer {
 public:
  using Inputs = std::function<void(unsigned vector, const LocalDofs &, double *values)>;
  using ReadRows = std::function<std::vector<ConstraintRows>(Numbering &)>;
  using Attachments = std::vector<std::shared_ptr<const CellData<dim, spacedim>>>;

  // Collective. Copies the old fields, or throws.
  Transfer(const dealii::Mapping<dim, spacedim> *mapping,
           const dealii::DoFHandler<dim, spacedim> &dofs, const SettingsTable<spacedim> &settings,
           unsigned vector_count, Inputs inputs, Attachments attachments)
      : mapping(mapping),
        dofs(dofs),
        tria(supported_triangulation(dofs)),
        comm(communicator_of(tria)),
        vector_count(vector_count),
        inputs(std::move(inputs)),
        attachments(std::move(attachments)),
        context(comm),
        fields(context) {
    on_all_ranks(comm, [&] {
      elements = describe_components(dofs.get_fe());
      old_mesh = std::make_unique<Discretization>(*this, false);
      for (const auto &data : this->attachments)
        widths.push_back(data->local_width(old_mesh->leaves));
    });
    for (unsigned &width : widths) width = dealii::Utilities::MPI::max(width, comm);
    on_all_ranks(comm, [&] {
      list_fields(settings);
      old_values = read_sources(*old_mesh);
    });
    begin();
    watches[0] = tria.signals.pre_distributed_refinement.connect([this] { catch_up(); });
    watches[1] = tria.signals.pre_distributed_repartition.connect([this] { catch_up(); });
  }
  Transfer(const Transfer &) = delete;
  Transfer &operator=(const Transfer &) = delete;
  ~Transfer() = default;

  bool is_open() const { return open; }
  bool needs_stock_transfer() const { return count_fields(false) > 0; }

  // Collective. Without `read_rows`, it makes the hanging-node constraints. If it throws, the
  // outputs are as they were and the transfer stays open.
  Outcome finish(const SettingsTable<spacedim> &settings, std::size_t output_count,
                 const Outputs &outputs, const ReadRows &read_rows) {
    std::unique_ptr<Discretization> mesh;
    std::vector<ConstraintRows> rows;
    on_all_ranks(comm, [&] {
      check_unchanged(output_count);
      fields.update(settings);
      mesh = std::make_unique<Discretization>(*this, true);
      rows = constraint_rows(mesh->numbering, read_rows);
      if (dealii::Utilities::MPI::n_mpi_processes(comm) > 1) mesh->numbering.add_global_ids();
      check_outputs(*mesh, outputs);
    });
    const auto first_equal = first_with_same_space(comm, mesh->numbering, rows);
    Values values;
    Arguments call;
    on_all_ranks(comm, [&] {
      values = allocate_sources(*mesh);
      describe_spaces(*mesh, call);
      constrain_spaces(rows, first_equal, static_cast<bool>(read_rows), call);
      describe_fields(*mesh, values, call);
    });
    if (!call.fields.empty()) context.finish(mesh->geometry.mesh(), call.fields);
    open = false;
    forget_old_mesh();
    deliver(*mesh, call, values, outputs);
    return outcome();
  }

 private:
  using Triangulation = dealii::parallel::distributed::Triangulation<dim, spacedim>;
  using Values = std::vector<Buffer<double>>;

  // The mesh and its DoFs, before or after.
  struct Discretization {
    Discretization(Transfer &owner, bool is_new)
        : leaves(owner.tria),
          numbering(owner.dofs, leaves, owner.elements, is_new),
          geometry(leaves, owner.mapping, owner.context) {}
    Leaves<dim, spacedim> leaves;
    Numbering numbering;
    Geometry<dim, spacedim> geometry;
  };

  // The arguments of `begin` or `finish`, and what they point to.
  struct Arguments {
    std::vector<octkeep_space> spaces;  // of each component, then of each attachment
    std::vector<octkeep_space> constrained_spaces;
    std::vector<octkeep_constraints> constraints;
    std::vector<const octkeep_space *> constrained;  // of each component; empty for `begin`
    bool constrain_injected = false;
    Values components;  // of a system's fields, in node order
    std::vector<octkeep_field> fields;
  };

  static const Triangulation &supported_triangulation(
      const dealii::DoFHandler<dim, spacedim> &dofs) {
    if (dofs.get_fe_collection().size() == 0)
      fail(OCTKEEP_ERROR_STATE, "the DoFHandler has no element. Call distribute_dofs() first.");
    if (dofs.get_fe_collection().size() > 1)
      fail(OCTKEEP_ERROR_UNSUPPORTED,
           "hp DoFHandlers are not supported. Use deal.II's own SolutionTransfer for this one.");
    const auto *distributed = dynamic_cast<const Triangulation *>(&dofs.get_triangulation());
    if (distributed == nullptr)
      fail(OCTKEEP_ERROR_UNSUPPORTED,
           "the DoFHandler is not on a parallel::distributed::Triangulation. Use one; it also "
           "runs on a single rank.");
    return *distributed;
  }

  void list_fields(const SettingsTable<spacedim> &settings) {
    if (vector_count == 0 && attachments.empty())
      fail(OCTKEEP_ERROR_ARGUMENT, "there is nothing to transfer. Pass at least one vector.");
    settings.check_range(elements.size(), vector_count);
    for (unsigned v = 0; v < vector_count; ++v)
      for (unsigned c = 0; c < elements.size(); ++c)
        if (elements[c].has_dofs) fields.add(settings.of(c, v), v, c, false);
    for (unsigned a = 0; a < attachments.size(); ++a)
      for (unsigned k = 0; k < widths[a]; ++k)
        fields.add(attachments[a]->settings(), vector_count + a, k, true);
    fields.resolve(elements);
  }

  std::ptrdiff_t count_fields(bool by_plugin) const {
    return std::count_if(fields.begin(), fields.end(),
                         [=](const auto &field) { return field.by_plugin == by_plugin; });
  }

  Values allocate_sources(const Discretization &mesh) const {
    Values values(vector_count);
    for (auto &vector : values) vector.resize(mesh.numbering.local_dofs().size());
    for (std::size_t a = 0; a < attachments.size(); ++a)
      values.emplace_back(mesh.leaves.size() * attachments[a]->points_per_cell() * widths[a]);
    return values;
  }

  Values read_sources(const Discretization &mesh) const {
    Values values = allocate_sources(mesh);
    for (unsigned v = 0; v < vector_count; ++v)
      inputs(v, mesh.numbering.local_dofs(), values[v].data());
    for (std::size_t a = 0; a < attachments.size(); ++a)
      attachments[a]->read(mesh.leaves, widths[a], values[vector_count + a].data());
    return values;
  }

  void begin() {
    Arguments call;
    on_all_ranks(comm, [&] {
      describe_spaces(*old_mesh, call);
      describe_fields(*old_mesh, old_values, call);
      for_each_node(*old_mesh, call, old_values, [](double &node, double local) { node = local; });
    });
    if (!call.fields.empty()) context.begin(old_mesh->geometry.mesh(), call.fields);
  }

  // deal.II's own class reads its vectors when the mesh is about to change, so a host may still
  // write to them after prepare_for_coarsening_and_refinement().
  void catch_up() {
    Values now;
    on_all_ranks(comm, [&] { now = read_sources(*old_mesh); });
    if (on_any_rank(comm, !is_same(now, old_values))) {
      old_values = std::move(now);
      try {
        begin();
      } catch (...) {
        old_values.clear();  // so that the next attempt begins again
        throw;
      }
    }
    forget_old_mesh();
  }

  static bool is_same(const Values &a, const Values &b) {
    return std::equal(a.begin(), a.end(), b.begin(), b.end(), [](const auto &x, const auto &y) {
      return x.empty() || std::memcmp(x.data(), y.data(), x.size() * sizeof(double)) == 0;
    });
  }

  void forget_old_mesh() {
    for (auto &watch : watches) watch.disconnect();
    old_mesh.reset();
    old_values.clear();
  }

  void check_unchanged(std::size_t output_count) const {
    if (output_count != vector_count)
      fail(OCTKEEP_ERROR_ARGUMENT, "interpolate() got " + std::to_string(output_count) +
                                       " vectors, but " + std::to_string(vector_count) +
                                       " were prepared. Pass as many, in the same order.");
    const auto is_alike = [](const Element &a, const Element &b) {
      return a.name == b.name && a.positions == b.positions;
    };
    const std::vector<Element> now = describe_components(dofs.get_fe());
    if (dofs.get_fe_collection().size() > 1 ||
        !std::equal(now.begin(), now.end(), elements.begin(), elements.end(), is_alike))
      fail(OCTKEEP_ERROR_ARGUMENT, "the element has become " + dofs.get_fe().get_name() +
                                       ". Call distribute_dofs() with the one that was prepared.");
  }

  void check_outputs(const Discretization &mesh, const Outputs &outputs) const {
    for (unsigned v = 0; v < vector_count; ++v) outputs.check(v, mesh.numbering.local_dofs());
    for (std::size_t a = 0; a < attachments.size(); ++a)
      attachments[a]->check_writable(mesh.leaves, widths[a]);
  }

  std::vector<ConstraintRows> constraint_rows(Numbering &numbering,
                                              const ReadRows &read_rows) const {
    const auto can_hang = [&](const auto &field) {
      return needs_constraints(field) && is_continuous(elements[field.component]);
    };
    std::vector<ConstraintRows> rows(elements.size());
    if (read_rows)
      rows = read_rows(numbering);
    else if (std::any_of(fields.begin(), fields.end(), can_hang))
      rows = hanging_node_rows(dofs, numbering);
    for (const auto &field : fields)
      if (needs_constraints(field) && !rows[field.component].left_out.empty())
        fail(OCTKEEP_ERROR_UNSUPPORTED,
             "field \"" + field.name + "\" can be neither conserved nor a weight: " +
                 rows[field.component].left_out + ". set() Scheme::injection for component " +
                 std::to_string(field.component) + ", and call interpolate() again.");
    return rows;
  }

  void describe_spaces(const Discretization &mesh, Arguments &call) const {
    for (unsigned c = 0; c < elements.size(); ++c) call.spaces.push_back(mesh.numbering.space(c));
    for (const auto &data : attachments) call.spaces.push_back(data->space(mesh.leaves));
  }

  void constrain_spaces(const std::vector<ConstraintRows> &rows,
                        const std::vector<unsigned> &first_equal, bool constrain_injected,
                        Arguments &call) const {
    call.constrain_injected = constrain_injected;
    call.constrained_spaces = call.spaces;
    call.constraints.resize(rows.size());
    for (std::size_t c = 0; c < rows.size(); ++c) {
      call.constraints[c] = constraints_of(rows[c]);
      if (is_continuous(elements[c])) call.constrained_spaces[c].constraints = &call.constraints[c];
      call.constrained.push_back(&call.constrained_spaces[first_equal[c]]);
    }
  }

  const octkeep_space *space_for(const Field<spacedim> &field, const Discretization &mesh,
                                 const Arguments &call) const {
    if (field.is_cell_data) return &call.spaces[elements.size() + field.source - vector_count];
    if (!call.constrained.empty() && (call.constrain_injected || needs_constraints(field)))
      return call.constrained[field.component];
    return &call.spaces[mesh.numbering.first_with_same_basis(field.component)];
  }

  static bool is_gathered(const Field<spacedim> &field, const Discretization &mesh) {
    return field.by_plugin && !field.is_cell_data && !mesh.numbering.is_scalar();
  }

  void describe_fields(const Discretization &mesh, Values &sources, Arguments &call) const {
    for (const auto &field : fields) {
      if (!field.by_plugin) continue;
      octkeep_field &entry = call.fields.emplace_back(field_of(field));
      entry.space = space_for(field, mesh, call);
      Buffer<double> &source = sources[field.source];
      if (is_gathered(field, mesh)) {
        entry.values = call.components.emplace_back(entry.space->dof_count).data();
      } else if (!source.empty()) {
        entry.values = source.data() + field.component;
        if (field.is_cell_data) entry.stride = widths[field.source - vector_count];
      }
    }
  }

  // Calls visit(the value in node order, the value in local order) throughout a system.
  template <class Visit>
  void for_each_node(const Discretization &mesh, Arguments &call, Values &sources,
                     const Visit &visit) const {
    auto nodes = call.components.begin();
    for (const auto &field : fields) {
      if (!is_gathered(field, mesh)) continue;
      const std::int32_t *local = mesh.numbering.locals_of(field.component).data();
      double *source = sources[field.source].data();
      for (double &value : *nodes++) visit(value, source[*local++]);
    }
  }

  void deliver(const Discretization &mesh, Arguments &call, Values &values,
               const Outputs &outputs) const {
    const LocalDofs &locals = mesh.numbering.local_dofs();
    if (needs_stock_transfer()) {
      outputs.inject();
      for (const auto &field : fields)
        if (!field.by_plugin) outputs.read(field.source, locals, values[field.source].data());
    }
    for_each_node(mesh, call, values, [](double node, double &local) { local = node; });
    for (unsigned v = 0; v < vector_count; ++v) outputs.write(v, locals, values[v].data());
    for (std::size_t a = 0; a < attachments.size(); ++a)
      attachments[a]->write(mesh.leaves, widths[a], values[vector_count + a].data());
  }

  Outcome outcome() const {
    auto unmeasured = sized<octkeep_report>();
    unmeasured.scheme = OCTKEEP_SCHEME_INJECTION;
    unmeasured.mass_before = unmeasured.mass_after = unmeasured.injection_loss =
        std::numeric_limits<double>::quiet_NaN();
    Outcome result = {{}, context.profile()};
    std::size_t index = 0;
    for (const auto &field : fields)
      result.fields.push_back(
          {field.source, field.component, field.by_plugin ? context.report(index++) : unmeasured});
    return result;
  }

  const dealii::Mapping<dim, spacedim> *mapping;
  const dealii::DoFHandler<dim, spacedim> &dofs;
  const Triangulation &tria;
  MPI_Comm comm;
  unsigned vector_count;
  Inputs inputs;
  Attachments attachments;
  std::vector<unsigned> widths;  // values at a point, of each attachment
  std::vector<Element> elements;
  Context context;
  Fields<spacedim> fields;
  bool open = true;

  // Kept until the mesh is about to change.
  std::unique_ptr<Discretization> old_mesh;
  Values old_values;
  std::array<boost::signals2::scoped_connection, 2> watches;
};

}  // namespace octkeep::internal

#endif
