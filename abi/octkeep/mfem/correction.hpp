// One refinement or derefinement: MFEM's own update of each GridFunction, and its correction by
// the plugin. The GridFunctions are written last, when nothing can fail any more.
#ifndef OCTKEEP_MFEM_CORRECTION_HPP
#define OCTKEEP_MFEM_CORRECTION_HPP

#include <deque>
#include <limits>
#include <map>
#include <memory>
#include <octkeep/mfem/bernstein.hpp>
#include <octkeep/mfem/fields.hpp>
#include <optional>
#include <utility>
#include <vector>

namespace octkeep::internal::for_mfem {

// What GridFunction::Update() does, but with the given values.
inline void replace_values(mfem::GridFunction &function, mfem::Vector &values) {
  // No public function tells whether a GridFunction keeps a true vector.
  struct Access : mfem::GridFunction {
    static auto true_vector() { return &Access::t_vec; }
  };
  static_cast<mfem::Vector &>(function).Swap(values);
  function.UseDevice(true);
  function.SetSpace(function.FESpace());
  if ((function.*Access::true_vector()).Size() > 0) function.SetTrueVector();
}

// Of each component of each GridFunction.
using Reports = std::vector<std::vector<octkeep_report>>;

class Correction {
 public:
  // Collective. The spaces must be up to date, and the GridFunctions not yet.
  Correction(mfem::Mesh &mesh, const std::vector<Source> &sources, Snapshot &snapshot,
             const Fields &fields, Context &context)
      : sources(sources), snapshot(snapshot), fields(fields), context(context) {
    if (!snapshot.shapes) return;
    MPI_Comm comm = context.communicators().host;
    on_all_ranks(comm, [&] {
      lineage = std::make_unique<Lineage>(mesh, snapshot.cell_count);
      list_cell_data();
    });
    lineage->exchange(comm, cell_data);
    on_all_ranks(comm, [&] {
      gather_old_values();
      describe_cells(mesh);
    });
    for (const Source &source : sources)
      if (snapshot.space_of(source).obstacle.empty()) update_by_mfem(source);
    on_all_ranks(comm, [&] {
      for (auto &[original, space] : spaces) describe_space(*original, space);
    });
    project_with_walls(context, choose_walls(comm), [&](const std::vector<HeldWalls> &held) {
      find_wall_dofs(held);
      on_all_ranks(comm, [&] { describe_fields(held); });
      context.correct(adaptation->describe(), descriptions);
      return true;
    });
  }

  Reports reports() const {
    auto unmeasured = sized<octkeep_report>();
    unmeasured.scheme = OCTKEEP_SCHEME_INJECTION;
    unmeasured.mass_before = unmeasured.mass_after = unmeasured.injection_loss =
        std::numeric_limits<double>::quiet_NaN();
    Reports result(sources.size());
    std::size_t index = 0;
    for (const Field &field : fields)
      result[field.source].push_back(field.by_plugin ? context.report(index++) : unmeasured);
    return result;
  }

  // Collective.
  void deliver() {
    for (const Component &component : components) {
      const Source &source = sources[component.field->source];
      space_of(source).numbering->write(component.values, component.index(),
                                        updates.at(&source).values.HostWrite());
    }
    for (const Source &source : sources) {
      const auto update = updates.find(&source);
      if (update != updates.end())
        replace_values(*source.function, update->second.values);
      else
        source.function->Update();
    }
  }

 private:
  // In place of a space's shared description, for fields that have rows of their own.
  struct Constrained {
    ConstraintRows rows;
    octkeep_space description{};
  };

  struct Walls {
    std::vector<int> dofs;
    std::optional<Constrained> shared;  // by the fields that have no essential boundary
  };

  struct Space {
    explicit Space(const mfem::FiniteElementSpace &space) : prolongation(space) {}
    Prolongation prolongation;
    std::unique_ptr<Numbering> numbering;
    std::unique_ptr<Elements> elements;
    octkeep_space description{};
    std::map<HeldWalls, Walls> walls;
  };

  // What MFEM's own update makes of a GridFunction.
  struct Update {
    mfem::Vector values;
    mfem::Vector true_values;
    std::unique_ptr<EssentialValues> essential;
  };

  struct Component {
    Component(const Field &field, Context &context) : field(field, context) {}
    int index() const { return static_cast<int>(field->component); }

    BasicPluginField<mfem::Vector> field;
    Buffer<double> old_values;
    Buffer<double> values;
    std::optional<std::array<double, 2>> old_range;
    std::optional<Constrained> own;
  };

  Space &space_of(const Source &source) { return spaces.at(source.function->FESpace()); }

  // That of each component, and last the nodes.
  void list_cell_data() {
    for (const Field &field : fields) {
      if (!field.by_plugin) continue;
      const int component = components.emplace_back(field, context).index();
      cell_data.push_back(coefficients_of(sources[field.source], component));
    }
    const Shapes &shapes = *snapshot.shapes;
    cell_data.push_back({[&](Geometry geometry) { return 3 * shapes.element(geometry).GetDof(); },
                         [&](int cell, double *values) { shapes.read(cell, values); }});
  }

  CellData coefficients_of(const Source &source, int component) const {
    const mfem::FiniteElementSpace &space = *source.function->FESpace();
    const CellTable &dofs = snapshot.space_of(source).dofs;
    const Layout layout(space, source.function->Size());
    const double *old = source.function->HostRead();
    return {[&](Geometry geometry) {
              return space.FEColl()->FiniteElementForGeometry(geometry)->GetDof();
            },
            [&dofs, layout, old, component](int cell, double *values) {
              for (int i = 0; i < dofs.row_size(cell); ++i)
                values[i] = old[layout.index(dofs.row(cell)[i], component)];
            }};
  }

  void gather_old_values() {
    for (std::size_t i = 0; i < components.size(); ++i) {
      const CellData &data = cell_data[i];
      const CellTable &dofs = snapshot.space_of(sources[components[i].field->source]).dofs;
      components[i].old_values.resize(dofs.entries.size() + data.arrived.size());
      double *next = components[i].old_values.data();
      for (const int cell : lineage->staying_cells()) {
        data.read(cell, next);
        next += dofs.row_size(cell);
      }
      std::copy(data.arrived.begin(), data.arrived.end(), next);
    }
  }

  // Collective.
  void update_by_mfem(const Source &source) {
    mfem::FiniteElementSpace &space = *source.function->FESpace();
    Update &update = updates[&source];
    update.values.SetSize(space.GetVSize());
    update.values.UseDevice(true);
    space.GetUpdateOperator()->Mult(*source.function, update.values);
    if (is_continuous_bernstein(space)) inject_bernstein(source, update.values);
    restrict_to_true_dofs(space, update.values, update.true_values);
    update.essential = std::make_unique<EssentialValues>(space, source.conditions, update.values);
    spaces.try_emplace(&space, space);
  }

  void inject_bernstein(const Source &source, mfem::Vector &values) const {
    BernsteinInjection injection(*source.function->FESpace(), *lineage);
    for (const Component &component : components)
      if (&sources[component.field->source] == &source)
        injection.apply(component.old_values.data(), component.index(), values);
  }

  void describe_cells(const mfem::Mesh &mesh) {
    const double *nodes = cell_data.back().arrived.data();
    for (const Geometry geometry : lineage->arriving_cells())
      nodes = snapshot.shapes->append(geometry, nodes);
    adaptation =
        std::make_unique<Adaptation>(mesh, snapshot.geometries, *snapshot.shapes, *lineage,
                                     fields.integrand(), snapshot.is_cut_off_centre, context);
  }

  // Collective.
  std::vector<HeldWalls> choose_walls(MPI_Comm comm) const {
    const std::size_t count = snapshot.attributes.size();
    std::vector<WallValues> seen(components.size());
    on_all_ranks(comm, [&] {
      for (std::size_t f = 0; f < seen.size(); ++f)
        if (const Source &source = sources[components[f].field->source];
            is_continuous(*source.function->FESpace()))
          seen[f] =
              snapshot.space_of(source).walls.read(*source.function, components[f].index(), count);
    });
    merge_wall_values(comm, count, seen);
    std::vector<HeldWalls> held;
    for (std::size_t f = 0; f < seen.size(); ++f)
      held.push_back(walls_to_hold(*components[f].field, seen[f], epsilon, false));
    hold_alike_in_groups(
        [&](std::size_t f) -> const auto & { return components[f].field->group; }, held);
    return held;
  }

  // Collective.
  void find_wall_dofs(const std::vector<HeldWalls> &held) {
    for (std::size_t f = 0; f < held.size(); ++f) {
      const Source &source = sources[components[f].field->source];
      const auto [walls, is_new] = space_of(source).walls.try_emplace(held[f]);
      if (is_new && holds_a_wall(held[f]))
        walls->second.dofs =
            dofs_on_walls(*source.function->FESpace(), snapshot.attributes, held[f]);
    }
  }

  void describe_fields(const std::vector<HeldWalls> &held) {
    descriptions.clear();
    for (Component &component : components) {
      const Source &source = sources[component.field->source];
      const Numbering &numbering = *space_of(source).numbering;
      component.values = numbering.values_of(updates.at(&source).true_values, component.index());
      component.old_range = snapshot.range_of(source, component.index());
      octkeep_field description = component.field.describe();
      description.space = constrained_space(source, held[descriptions.size()], component);
      description.old_values = component.old_values.data();
      if (component.old_range) description.old_range = component.old_range->data();
      description.values = component.values.data();
      descriptions.push_back(description);
    }
  }

  void describe_space(const mfem::FiniteElementSpace &original, Space &space) {
    space.numbering = std::make_unique<Numbering>(original, space.prolongation);
    Numbering &numbering = *space.numbering;
    space.elements =
        std::make_unique<Elements>(*original.FEColl(), adaptation->kind_geometries(), context);
    space.description = numbering.describe();
    space.description.elements = space.elements->describe();
    if (is_continuous(original))
      space.description.constraints = numbering.hanging_rows().describe();
  }

  const octkeep_space *constrained_space(const Source &source, const HeldWalls &held,
                                         Component &component) {
    Space &space = space_of(source);
    const EssentialValues &essential = *updates.at(&source).essential;
    const bool is_fixed = essential.fix(component.index());
    if (!is_fixed && !holds_a_wall(held)) return &space.description;
    Walls &walls = space.walls.at(held);
    if (!is_fixed && walls.shared) return &walls.shared->description;
    Constrained &made =
        (is_fixed ? component.own : walls.shared)
            .emplace(Constrained{space.numbering->hanging_rows(), space.description});
    if (is_fixed)
      essential.add_rows(component.index(), space.numbering->layout_of_true_dofs(), made.rows);
    add_guesses(walls.dofs, held, component.values, made.rows);
    made.description.constraints = made.rows.describe();
    return &made.description;
  }

  const std::vector<Source> &sources;
  Snapshot &snapshot;
  const Fields &fields;
  Context &context;
  std::unique_ptr<Lineage> lineage;
  std::unique_ptr<Adaptation> adaptation;
  std::map<const mfem::FiniteElementSpace *, Space> spaces;
  std::map<const Source *, Update> updates;
  std::deque<Component> components;  // those that the plugin moves
  std::vector<CellData> cell_data;
  std::vector<octkeep_field> descriptions;
};

}  // namespace octkeep::internal::for_mfem

#endif
