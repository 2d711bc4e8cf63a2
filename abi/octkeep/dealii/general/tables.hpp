// The kinds, elements and cells of one adaptation, in the structs of <octkeep/general.h>.
#ifndef OCTKEEP_DEALII_GENERAL_TABLES_HPP
#define OCTKEEP_DEALII_GENERAL_TABLES_HPP

#include <algorithm>
#include <deque>
#include <octkeep/dealii/general/lineage.hpp>
#include <vector>

namespace octkeep::internal {

// The kinds that occur on this rank, numbered without gaps, so that the plugin tabulates no others.
// It must stay in place, and `kinds` and `context` must outlive it.
template <int dim, int spacedim>
class KindTables {
 public:
  KindTables(Kinds<dim, spacedim> &kinds, const std::vector<bool> &occurs, Context &context)
      : kinds(kinds),
        context(context),
        numbers(kinds.size(), -1),
        element_tables(kinds.element_count()) {
    for (std::size_t kind = 0; kind < kinds.size(); ++kind)
      if (occurs[kind]) add(static_cast<std::int32_t>(kind));
    if (rules.empty()) add(0);
  }
  KindTables(const KindTables &) = delete;
  KindTables &operator=(const KindTables &) = delete;
  ~KindTables() = default;

  const std::vector<octkeep_kind> &all() const { return rules; }
  std::int32_t number_of(std::int32_t kind) const {
    return numbers[static_cast<std::size_t>(kind)];
  }

  void describe(octkeep_space &space, std::size_t e) {
    const Element &element = kinds.element(e);
    if (!is_conservable(element)) return;  // no field has this space
    ElementTable &table = element_tables[e];
    table.context = &context;
    for (std::size_t k = table.bases.size(); k < fe_indices.size(); ++k) {
      table.bases.push_back(&element.bases[fe_indices[k]]);
      table.of_kind.push_back(element_for(*table.bases.back()));
    }
    table.whole.of_kind = table.of_kind.data();
    table.whole.evaluate = evaluate;
    table.whole.user = &table;
    space.element = element.is_shared ? OCTKEEP_ELEMENT_CONTINUOUS : OCTKEEP_ELEMENT_DISCONTINUOUS;
    space.elements = &table.whole;
  }

 private:
  struct ElementTable {
    Context *context = nullptr;
    std::vector<const Basis *> bases;
    std::vector<octkeep_element> of_kind;
    octkeep_elements whole = sized<octkeep_elements>();
  };

  void add(std::int32_t kind) {
    const Rule &rule = kinds.rule(kind);
    numbers[static_cast<std::size_t>(kind)] = static_cast<std::int32_t>(rules.size());
    rules.push_back({rule.points.size(), rule.points[0].data(), rule.weights.data()});
    fe_indices.push_back(fe_index_of(kind));
  }

  static octkeep_element element_for(const Basis &basis) {
    if (basis.size() == 0) return {};
    const bool has_nodes = is_nodal(basis);
    return {static_cast<std::int32_t>(basis.size()), basis.is_positive ? OCTKEEP_BASIS_POSITIVE
                                                     : has_nodes       ? OCTKEEP_BASIS_NODAL
                                                                       : OCTKEEP_BASIS_MODAL};
  }

  static std::int32_t evaluate(void *user, std::int32_t kind, const double *point, double *values) {
    const ElementTable &table = *static_cast<const ElementTable *>(user);
    const Basis &basis = *table.bases[static_cast<std::size_t>(kind)];
    return table.context->guard(std::int32_t{0}, [&] {
      if (basis.size() > 0) basis.evaluate(point, values);
      return 1;
    });
  }

  Kinds<dim, spacedim> &kinds;
  Context &context;
  std::vector<std::int32_t> numbers;  // of each kind, or -1
  std::vector<octkeep_kind> rules;    // by that number, as are fe_indices
  std::vector<unsigned> fe_indices;
  std::vector<ElementTable> element_tables;
};

// The old cells, or with `leaves` the new ones. It must stay in place.
template <int dim, int spacedim>
class CellTable {
 public:
  CellTable(const Setup<dim, spacedim> &setup, const SampledCells &list,
            const KindTables<dim, spacedim> &kinds, const Leaves<dim, spacedim> *leaves)
      : context(setup.context),
        list(list),
        leaves(leaves),
        maps(setup),
        numbers(list.cells.size()) {
    std::transform(list.cells.kinds.begin(), list.cells.kinds.end(), numbers.begin(),
                   [&](std::int32_t kind) { return kinds.number_of(kind); });
    whole.count = numbers.size();
    whole.kinds = numbers.data();
    whole.jacobians = list.cells.jacobians.data();
    whole.map = map;
    whole.user = this;
    if (leaves != nullptr) find_shares();
  }
  CellTable(const CellTable &) = delete;
  CellTable &operator=(const CellTable &) = delete;
  ~CellTable() = default;

  const octkeep_cells *get() const { return &whole; }

 private:
  void find_shares() {
    shares.resize(numbers.size());
    typename dealii::Triangulation<dim, spacedim>::cell_iterator latest;
    for (std::size_t i = 0; i < shares.size(); ++i) {
      auto cell = leaves->iterator(i);
      const bool follows_sibling = i > 0 && cell->level() > 0 && latest->level() == cell->level() &&
                                   latest->parent_index() == cell->parent_index();
      latest = cell;
      shares[i] = follows_sibling ? shares[i - 1] : 1;
      while (!follows_sibling && cell->level() > 0) {
        cell = cell->parent();
        shares[i] /= cell->n_children();
      }
    }
    whole.shares = shares.data();
  }

  static std::int32_t map(void *user, std::size_t cell, const octkeep_points *points,
                          double *jacobians, double *positions) {
    auto &self = *static_cast<CellTable *>(user);
    return self.context.guard(
        std::int32_t{0}, [&] { return self.answer(cell, *points, jacobians, positions) ? 1 : 0; });
  }

  bool answer(std::size_t cell, const octkeep_points &points, double *jacobians,
              double *positions) {
    const std::size_t stored = list.starts[cell + 1] - list.starts[cell];
    if (points.id == static_cast<std::size_t>(numbers[cell]) &&
        stored >= points.count * (positions != nullptr ? 4 : 1)) {
      std::copy_n(list.samples_of(cell), points.count, jacobians);
      if (positions != nullptr)
        std::copy_n(list.samples_of(cell) + points.count, 3 * points.count, positions);
      return true;
    }
    if (leaves == nullptr) return false;
    maps.evaluate(leaves->iterator(cell), fe_index_of(list.cells.kinds[cell]), points, jacobians,
                  positions);
    return true;
  }

  Context &context;
  const SampledCells &list;
  const Leaves<dim, spacedim> *leaves;
  CellMaps<dim, spacedim> maps;
  Buffer<std::int32_t> numbers;  // of each cell's kind
  Buffer<double> shares;
  octkeep_cells whole = sized<octkeep_cells>();
};

// Fields in the order that `correct` wants, in which coupled ones follow each other and have a
// space of their own. The constraints must outlive it.
class CoupledFields {
 public:
  CoupledFields(std::vector<octkeep_field> given, const FieldConstraints &constraints) {
    std::vector<bool> is_coupled(given.size());
    for (const Coupling &coupling : constraints.couplings) {
      const octkeep_space *space = space_for(coupling, *given[coupling.fields[0]].space);
      for (const std::size_t f : coupling.fields) {
        given[f].space = space;
        is_coupled[f] = true;
        order.push_back(f);
      }
    }
    for (std::size_t f = 0; f < given.size(); ++f)
      if (!is_coupled[f]) order.push_back(f);
    for (const std::size_t f : order) list.push_back(given[f]);
  }

  const std::vector<octkeep_field> &fields() const { return list; }

  // In the order in which the fields were given.
  Reports reports(const Context &context) const {
    Reports result = {std::vector<octkeep_report>(order.size()), context.profile()};
    for (std::size_t k = 0; k < order.size(); ++k) result.of_field[order[k]] = context.report(k);
    return result;
  }

 private:
  struct Space {
    octkeep_space whole;
    octkeep_elements elements;
    octkeep_constraints rows;
  };

  const octkeep_space *space_for(const Coupling &coupling, const octkeep_space &plain) {
    Space &space =
        spaces.emplace_back(Space{plain, *plain.elements, constraints_of(coupling.rows)});
    space.elements.coupled_count = static_cast<std::int32_t>(coupling.fields.size());
    space.whole.elements = &space.elements;
    space.whole.constraints = &space.rows;
    return &space.whole;
  }

  std::deque<Space> spaces;
  std::vector<std::size_t> order;
  std::vector<octkeep_field> list;
};

}  // namespace octkeep::internal

#endif
