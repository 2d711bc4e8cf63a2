// A host on any kind of mesh, with an element and a mapping for each FE index.
#pragma once

#include <deal.II/fe/fe_nothing.h>
#include <deal.II/hp/fe_values.h>

#include "host.hpp"

enum class Mesh { serial, shared, distributed };

template <int dim>
std::unique_ptr<Triangulation<dim>> empty_mesh(Mesh kind) {
  using Shared = parallel::shared::Triangulation<dim>;
  if constexpr (dim > 1) {
    if (kind == Mesh::distributed)
      return std::make_unique<parallel::distributed::Triangulation<dim>>(MPI_COMM_WORLD);
    if (kind == Mesh::shared)
      return std::make_unique<Shared>(MPI_COMM_WORLD, Shared::none, true, Shared::partition_zorder);
  }
  return std::make_unique<Triangulation<dim>>();
}

template <int dim>
struct AnyHost {
  using Cell = typename DoFHandler<dim>::active_cell_iterator;
  using Transfer = octkeep::SolutionTransfer<dim, Field>;
  using Integrand = std::function<double(const Vector<double> &u, const Point<dim> &x)>;

  template <class... Elements>
  explicit AnyHost(Mesh kind, const Elements &...elements)
      : kind(kind), tria(empty_mesh<dim>(kind)), elements(elements...), dofs(*tria) {}

  // Refines the coarse mesh, by default a unit cube, and puts a rough field on it.
  void start(unsigned levels) {
    if (tria->n_levels() == 0) GridGenerator::hyper_cube(*tria, 0, 1, true);
    tria->refine_global(levels);
    finest = static_cast<int>(levels) + 1;
    for (unsigned i = mappings.size(); i < elements.size(); ++i)
      mappings.push_back(octkeep::internal::linear_mapping_for(elements[i]));
    if (index_at)
      for_own_cells([&](const Cell &cell) { cell->set_active_fe_index(index_of(cell)); });
    set_up_space();
    Field field = new_field();
    for (const auto i : dofs.locally_owned_dofs()) field(i) = 1 + noise(Point<1>(i), 0);
    take(field);
  }

  // For nodal elements.
  void set_field(const std::function<double(const Point<dim> &, unsigned component)> &formula) {
    Field field = new_field();
    for_own_cells([&](const Cell &cell) {
      const FiniteElement<dim> &fe = cell->get_fe();
      std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());
      cell->get_dof_indices(indices);
      for (unsigned i = 0; i < indices.size(); ++i)
        if (field.in_local_range(indices[i]))
          field(indices[i]) = formula(mappings[cell->active_fe_index()].transform_unit_to_real_cell(
                                          cell, fe.unit_support_point(i)),
                                      fe.system_to_component_index(i).first);
    });
    take(field);
  }

  void for_own_cells(const std::function<void(const Cell &)> &work) const {
    for (const auto &cell : dofs.active_cell_iterators())
      if (cell->is_locally_owned()) work(cell);
  }

  unsigned index_of(const Cell &cell) const { return index_at(cell->center(), cycle); }

  // The same on every rank count: a few cells are refined, and most merge.
  int wish_for(const Cell &cell) const {
    if (wish) return wish(cell);
    const bool refine = noise(cell->center(), cycle) < (dim == 3 ? 0.04 : 0.15);
    return refine ? static_cast<int>(cell->level() < finest) : -1;
  }

  void flag() {
    ++cycle;
    for (const auto &cell : dofs.active_cell_iterators()) {
      if (kind == Mesh::distributed && !cell->is_locally_owned()) continue;
      if (wish_for(cell) > 0)
        cell->set_refine_flag(cut ? cut(cell) : RefinementCase<dim>::isotropic_refinement);
      if (wish_for(cell) < 0 && cell->level() > 0) cell->set_coarsen_flag();
      if (index_at && cell->is_locally_owned()) cell->set_future_fe_index(index_of(cell));
    }
    tria->prepare_coarsening_and_refinement();
  }

  void change_mesh() {
    tria->execute_coarsening_and_refinement();
    set_up_space();
  }

  void set_up_space() {
    dofs.distribute_dofs(elements);
    constrain_space();
  }

  void constrain_space() {
    relevant = DoFTools::extract_locally_relevant_dofs(dofs);
    octkeep::internal::reinit(constraints, dofs.locally_owned_dofs(), relevant);
    DoFTools::make_hanging_node_constraints(dofs, constraints);
    if (add_constraints) add_constraints();
    constraints.close();
  }

  Field new_field() const {
    if (kind == Mesh::serial) return Field(dofs.n_dofs());
    return {dofs.locally_owned_dofs(), relevant, MPI_COMM_WORLD};
  }

  void take(Field &field) {
    constraints.distribute(field);
    u.reinit(field);
    u.copy_locally_owned_data_from(field);
    u.update_ghost_values();
  }

  void receive(Transfer &transfer) {
    Field moved = new_field();
    if (passes_constraints)
      transfer.interpolate(moved, constraints);
    else
      transfer.interpolate(moved);
    take(moved);
  }

  void adapt(Transfer &transfer) {
    flag();
    transfer.prepare_for_coarsening_and_refinement(u);
    change_mesh();
    receive(transfer);
  }

  // Calls visit(u, x, JxW) at the rule's points in the cells that have DoFs.
  void visit_points(
      const hp::QCollection<dim> &rules,
      const std::function<void(const Vector<double> &, const Point<dim> &, double)> &visit) const {
    hp::FEValues<dim> all(mappings, elements, rules,
                          update_values | update_JxW_values | update_quadrature_points);
    std::vector<Vector<double>> at;
    for_own_cells([&](const Cell &cell) {
      if (cell->get_fe().n_dofs_per_cell() == 0) return;
      all.reinit(cell);
      const FEValues<dim> &values = all.get_present_fe_values();
      at.resize(values.n_quadrature_points, Vector<double>(elements.n_components()));
      values.get_function_values(u, at);
      for (unsigned q = 0; q < at.size(); ++q)
        visit(at[q], values.quadrature_point(q), values.JxW(q));
    });
  }

  double integral(const Integrand &f) const {
    hp::QCollection<dim> rules;
    for (unsigned i = 0; i < elements.size(); ++i)
      rules.push_back(elements[i].reference_cell().is_hyper_cube()
                          ? rule
                          : Quadrature<dim>(QWitherdenVincentSimplex<dim>(4)));
    long double sum = 0;
    visit_points(rules, [&](const auto &v, const auto &x, double w) {
      sum += static_cast<long double>(f(v, x)) * w;
    });
    const auto own = static_cast<double>(sum);
    return kind == Mesh::serial ? own : Utilities::MPI::sum(own, MPI_COMM_WORLD);
  }

  double mass(unsigned c = 0) const {
    return integral([=](const auto &v, const auto & /*x*/) { return v[c]; });
  }

  // On a lattice with this many intervals in each direction of each cell.
  double largest(const Integrand &f, unsigned intervals = 2) const {
    double most = -INFINITY;
    visit_points(hp::QCollection<dim>(QIterated<dim>(QTrapezoid<1>(), intervals)),
                 [&](const auto &v, const auto &x, double /*w*/) {
                   most = std::isnan(f(v, x)) ? INFINITY : std::max(most, f(v, x));
                 });
    return kind == Mesh::serial ? most : Utilities::MPI::max(most, MPI_COMM_WORLD);
  }

  void expect_conservation(Transfer &transfer, unsigned cycles = 2) {
    std::vector<double> before;
    for (unsigned c = 0; c < elements.n_components(); ++c) before.push_back(mass(c));
    for (unsigned i = 0; i < cycles; ++i) adapt(transfer);
    for (unsigned c = 0; c < before.size(); ++c)
      expect_at_most(change(before[c], mass(c)), 5e-14, "the drift in " + elements[0].get_name());
  }

  // An L2 projection keeps the product with any function of the new space, such as a linear one.
  void expect_projection(unsigned cycles = 2) {
    const Integrand product = [](const auto &v, const Point<dim> &x) {
      return v[v.size() - 1] * (x[0] + 2.3 * x[dim / 2] + 4.1 * x[dim - 1]);
    };
    const double before = integral(product);
    octkeep::Settings<dim> tight;
    tight.rtol = 1e-12;
    Transfer transfer(mappings, dofs);
    transfer.set(tight);
    expect_conservation(transfer, cycles);
    expect_at_most(change(before, integral(product)), 1e-11,
                   "the product's change in " + elements[0].get_name());
  }

  // The old field lies in the new space, so it is its own projection.
  void expect_exact_refinement(double share = 0.3) {
    const Integrand square = [](const auto &v, const Point<dim> &x) {
      return v[0] * v[0] * (1 + x[0]);
    };
    const double before = integral(square);
    wish = [=](const Cell &cell) { return static_cast<int>(noise(cell->center(), 3) < share); };
    Transfer transfer(mappings, dofs);
    expect_conservation(transfer, 1);
    expect_at_most(change(before, integral(square)), 1e-12,
                   "the square's change in " + elements[0].get_name());
    wish = nullptr;
  }

  Mesh kind;
  std::unique_ptr<Triangulation<dim>> tria;
  hp::FECollection<dim> elements;
  hp::MappingCollection<dim> mappings;
  DoFHandler<dim> dofs;
  Quadrature<dim> rule = QGauss<dim>(4);  // on cubes

  std::function<unsigned(const Point<dim> &, unsigned cycle)> index_at;
  std::function<int(const Cell &)> wish;  // positive to refine, negative to coarsen
  std::function<RefinementCase<dim>(const Cell &)> cut;

  std::function<void()> add_constraints;  // beyond hanging nodes
  bool passes_constraints = false;

  IndexSet relevant;
  AffineConstraints<double> constraints;
  Field u;
  int finest = 0;
  unsigned cycle = 0;
};

// FE indices below `count`, which differ from cell to cell and from cycle to cycle.
template <int dim>
auto at_random_below(unsigned count) {
  return [=](const Point<dim> &x, unsigned cycle) {
    return static_cast<unsigned>(count * noise(x, 100 + cycle));
  };
}

inline const auto keep_cells = [](const auto & /*cell*/) { return 0; };
