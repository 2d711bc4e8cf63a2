// The general way in: it keeps the old cells and their values, injects, and calls `correct`.
#ifndef OCTKEEP_DEALII_GENERAL_WAY_HPP
#define OCTKEEP_DEALII_GENERAL_WAY_HPP

#include <array>
#include <cmath>
#include <map>
#include <memory>
#include <octkeep/dealii/general/area.hpp>
#include <octkeep/dealii/general/injection.hpp>
#include <octkeep/dealii/general/migration.hpp>
#include <octkeep/dealii/general/motion.hpp>
#include <octkeep/dealii/general/tables.hpp>
#include <octkeep/dealii/hanging.hpp>
#include <octkeep/dealii/way.hpp>
#include <optional>
#include <vector>

namespace octkeep::internal {

// The field's coefficients in each of the cells, which have `count` in all.
inline Buffer<double> values_by_cell(const octkeep_field &field, std::size_t count) {
  Buffer<double> values(count);
  const std::int32_t *dofs = field.space->cell_dofs;
  const std::size_t stride = std::max<std::size_t>(field.stride, 1);
  for (std::size_t k = 0; k < count; ++k) {
    values[k] = field.values[(dofs != nullptr ? static_cast<std::size_t>(dofs[k]) : k) * stride];
    if (!std::isfinite(values[k]))
      fail(OCTKEEP_ERROR_ARGUMENT,
           std::string("field \"") + field.name + "\" has a value that is " +
               (std::isnan(values[k]) ? "NaN" : "infinite") + ". Nothing was changed.");
  }
  return values;
}

template <int dim, int spacedim>
class GeneralWay final : public Way<dim, spacedim> {
 public:
  using Mesh = Discretization<dim, spacedim>;

  // A repeat projects the result of a transfer again, on the same mesh.
  enum class Pass { first, repeat };

  GeneralWay(const Setup<dim, spacedim> &setup, const Mesh &old_mesh, Pass pass = Pass::first)
      : setup(setup), is_repeat(pass == Pass::repeat) {
    on_all_ranks(setup.comm(), [&] { kinds.emplace(setup); });
    kinds->resolve_shapes_by(points_for_shapes(setup, old_mesh, *kinds));
    old.cells = read_cells(setup, old_mesh, *kinds, placements);
    on_all_ranks(setup.comm(), [&] {
      if (is_repeat)
        now = old.cells;
      else
        reusable = reusable_cells(old_mesh.leaves, old.cells, *kinds);
    });
  }

  void begin(const Mesh &old_mesh, Arrays &arrays) override {
    std::optional<Tables> tables;
    FieldConstraints hanging;
    FieldList list;
    Ranges ranges;
    std::vector<Buffer<double>> values;
    on_all_ranks(setup.comm(), [&] {
      tables.emplace(*kinds, kinds_among({&old.cells}), setup.context);
      if (!is_repeat) hanging = hanging_marks(setup, old_mesh);
      list = list_fields(old_mesh, hanging, arrays, *tables);
    });
    if (old.values.empty()) check_settings(*tables, list.fields());
    on_all_ranks(setup.comm(), [&] {
      list.gather();
      for (std::size_t f = 0; f < setup.fields.size(); ++f) {
        const octkeep_field &field = list.fields()[f];
        values.push_back(values_by_cell(field, dof_starts(old.cells, element_of(f)).back()));
        if (field.space->constraints != nullptr) ranges[f] = unmarked_range(field);
      }
    });
    old.values = std::move(values);
    old_ranges = std::move(ranges);
  }

  void take_new_elements() override { kinds->read_collection(); }

  void read_new_mesh(const Mesh &mesh) override {
    now = read_cells(setup, mesh, *kinds, placements, old.cells, reusable);
  }
  bool takes_couplings() const override { return true; }

  Reports finish(const Mesh &mesh, const FieldConstraints &constraints, Arrays &arrays) override {
    if (mesh.leaves.kind() != MeshKind::distributed || size_of(setup.comm()) == 1)
      return correct(old, mesh, constraints, arrays);
    return correct(migrate(setup, old, now, *kinds), mesh, constraints, arrays);
  }

 private:
  using Tables = KindTables<dim, spacedim>;
  using Ranges = std::map<std::size_t, std::array<double, 2>>;

  // All that one call of `correct` points to.
  struct Call {
    Call(GeneralWay &way, const Snapshot &from, const Mesh &mesh)
        : old{from.cells, sample_starts(from.cells, *way.kinds)},
          now{way.now, sample_starts(way.now, *way.kinds)},
          overlaps(find_overlaps(old, now, mesh.leaves, way.placements)),
          tables(*way.kinds, way.kinds_among({&from.cells, &way.now}), way.setup.context),
          old_table(way.setup, old, tables, nullptr),
          new_table(way.setup, now, tables, &mesh.leaves) {}

    SampledCells old;
    SampledCells now;
    Buffer<octkeep_overlap> overlaps;
    Tables tables;
    CellTable<dim, spacedim> old_table;
    CellTable<dim, spacedim> new_table;
    FieldList list;
    std::vector<octkeep_field> fields;
  };

  const Element &element_of(std::size_t f) const { return kinds->element_of(*setup.fields[f]); }

  std::vector<bool> kinds_among(std::initializer_list<const Cells *> lists) const {
    std::vector<bool> occurs(kinds->size());
    for (const Cells *cells : lists)
      for (const std::int32_t kind : cells->kinds) occurs[static_cast<std::size_t>(kind)] = true;
    return occurs;
  }

  FieldList list_fields(const Mesh &mesh, const FieldConstraints &constraints, Arrays &arrays,
                        Tables &tables) const {
    return FieldList(setup.fields, setup.sources, mesh, constraints, arrays,
                     [&](octkeep_space &space, std::size_t e) { tables.describe(space, e); });
  }

  octkeep_adaptation adaptation_of(const Tables &tables) const {
    auto adaptation = sized<octkeep_adaptation>();
    adaptation.dimension = dim;
    adaptation.kinds = tables.all().data();
    adaptation.kind_count = tables.all().size();
    adaptation.placements = placements.all().data();
    adaptation.placement_count = placements.all().size();
    return adaptation;
  }

  // The rules already follow the numbers of quadrature points.
  static std::vector<octkeep_field> without_points(std::vector<octkeep_field> fields) {
    for (octkeep_field &field : fields) field.quadrature_points = field.fine_quadrature_points = 0;
    return fields;
  }

  // With no cells, `correct` only checks, so bad settings are refused before the mesh changes.
  void check_settings(const Tables &tables, const std::vector<octkeep_field> &given) const {
    std::vector<octkeep_field> fields = without_points(given);
    std::map<const octkeep_space *, octkeep_space> empty;
    for (octkeep_field &field : fields) {
      octkeep_space &space = empty[field.space] = sized<octkeep_space>();
      space.element = field.space->element;
      space.elements = field.space->elements;
      field.space = &space;
      field.values = nullptr;
    }
    setup.context.correct(adaptation_of(tables), fields);
  }

  Reports correct(const Snapshot &from, const Mesh &mesh, const FieldConstraints &constraints,
                  Arrays &arrays) {
    std::optional<Call> call;
    bool is_moved = false;
    on_all_ranks(setup.comm(), [&] {
      call.emplace(*this, from, mesh);
      call->list = list_fields(mesh, constraints, arrays, call->tables);
      call->fields = without_points(call->list.fields());
      for (std::size_t f = 0; f < from.values.size(); ++f)
        call->fields[f].old_values = from.values[f].data();
      for (const auto &[f, range] : old_ranges) call->fields[f].old_range = range.data();
      // The first transfer has applied the true old range, which its result no longer shows.
      for (std::size_t f = 0; is_repeat && f < call->fields.size(); ++f)
        if (has_automatic_bounds(setup.fields[f]->settings.bounds, setup.context))
          call->fields[f].bounds = OCTKEEP_BOUNDS_NONE;
      is_moved = !is_motion_meant() &&
                 has_moved(call->old, call->now, call->overlaps, mesh.leaves, *kinds);
    });
    if (on_any_rank(setup.comm(), is_moved)) fail(OCTKEEP_ERROR_STATE, cells_have_moved);
    inject(*call, mesh);

    octkeep_adaptation adaptation = adaptation_of(call->tables);
    adaptation.old_cells = call->old_table.get();
    adaptation.new_cells = call->new_table.get();
    adaptation.overlaps = call->overlaps.data();
    adaptation.overlap_count = call->overlaps.size();
    const CoupledFields coupled(call->fields, constraints);
    setup.context.correct(adaptation, coupled.fields());
    call->list.scatter();
    return coupled.reports(setup.context);
  }

  void inject(const Call &call, const Mesh &mesh) const {
    const MPI_Comm partition = setup.context.communicators().plugin;
    std::vector<std::optional<Injection>> injections(kinds->element_count());
    for (std::size_t f = 0; f < call.fields.size(); ++f) {
      const Element &element = element_of(f);
      Buffer<Standing> standings;
      on_all_ranks(setup.comm(), [&] {
        const Origin &origin = *setup.fields[f];
        auto &injection = injections[origin.is_cell_data
                                         ? kinds->element_index(origin)
                                         : mesh.numbering.first_with_same_basis(origin.component)];
        if (!injection)
          injection.emplace(element, call.old.cells, now, call.overlaps, placements.all());
        standings = injection->apply(call.fields[f]);
      });
      const auto is_inactive = [](const Basis &basis) { return basis.size() == 0; };
      if (element.is_shared && size_of(partition) > 1 &&
          std::any_of(element.bases.begin(), element.bases.end(), is_inactive))
        complete_from_neighbours(partition, mesh.leaves.ghost_owners(), call.fields[f], standings);
      restore_guessed_walls(call.fields[f], standings);
    }
  }

  bool is_motion_meant() const {
    return setup.context.setting("OCTKEEP_DISPLACED_MASS") != "default" ||
           std::all_of(setup.fields.begin(), setup.fields.end(), [](const auto &field) {
             return is_injected(*field) ||
                    field->settings.displaced_mass != DisplacedMass::from_environment;
           });
  }

  Setup<dim, spacedim> setup;
  bool is_repeat;
  std::optional<Kinds<dim, spacedim>> kinds;
  Placements<dim> placements;
  Snapshot old;
  Ranges old_ranges;  // for automatic bounds, of the fields whose hanging nodes may overshoot
  Buffer<Fingerprint> reusable;  // of the old cells
  Cells now;
};

}  // namespace octkeep::internal

#endif
