// A small deal.II host, with deal.II's own integrals as the judge.
#pragma once

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/numerics/vector_tools_boundary.h>

#include <cstdint>
#include <functional>
#include <random>

#include "cases.hpp"

using namespace dealii;
using Field = LinearAlgebra::distributed::Vector<double>;
using Transfer2 = octkeep::SolutionTransfer<2, Field>;
template <int dim>
using Stock = octkeep::internal::DistributedStock<dim, Field>;
using Stock2 = Stock<2>;
using octkeep::Scheme;

// In [0, 1), and the same on any number of ranks.
template <int dim>
double noise(const Point<dim> &x, unsigned seed) {
  std::uint64_t h = seed + 1;
  for (int d = 0; d < dim; ++d) {
    h = (h ^ static_cast<std::uint64_t>(std::llround(x[d] * 999983))) * 0x9e3779b97f4a7c15ULL;
    h ^= h >> 31;
  }
  return static_cast<double>(h * 0xd6e8feb86659fd93ULL >> 11) * 0x1p-53;
}

template <int dim, int spacedim = dim>
struct Host {
  using Tria = parallel::distributed::Triangulation<dim, spacedim>;
  using Cell = typename Tria::active_cell_iterator;
  using Position = Point<spacedim>;
  using Transfer = octkeep::SolutionTransfer<dim, Field, spacedim>;
  using Integrand = std::function<double(const Vector<double> &u, const Position &x)>;

  explicit Host(const FiniteElement<dim, spacedim> &element, unsigned mapping_degree = 1,
                MPI_Comm comm = MPI_COMM_WORLD, typename Tria::MeshSmoothing smoothing = Tria::none)
      : comm(comm),
        tria(comm, smoothing),
        fe(element.clone()),
        mapping(std::make_unique<MappingQ<dim, spacedim>>(mapping_degree)),
        dofs(tria),
        points(fe->degree + 2 + dim * mapping_degree / 2) {}

  // Refines the coarse mesh, by default a unit cube, and puts a rough field on it.
  void start(unsigned levels) {
    if (tria.n_levels() == 0) GridGenerator::hyper_cube(tria, 0, 1, true);
    tria.refine_global(levels);
    finest = static_cast<int>(levels) + 1;
    set_up_space();
    u = rough_field(0);
  }

  void set_up_space() {
    dofs.distribute_dofs(*fe);
    if (renumber) renumber();
    relevant = DoFTools::extract_locally_relevant_dofs(dofs);
    octkeep::internal::reinit(constraints, dofs.locally_owned_dofs(), relevant);
    DoFTools::make_hanging_node_constraints(dofs, constraints);
    if (add_constraints) add_constraints();
    constraints.close();
  }

  Field new_field() const { return {dofs.locally_owned_dofs(), relevant, comm}; }

  // Applies the constraints and updates the ghosts.
  Field completed(Field field) const {
    constraints.distribute(field);
    field.update_ghost_values();
    return field;
  }

  // Coefficients between 1 and 2, for any element.
  Field rough_field(unsigned seed) const {
    Field field = new_field();
    for (const auto i : dofs.locally_owned_dofs()) field(i) = 1 + noise(Point<1>(i), seed);
    return completed(field);
  }

  Field nodal_field(const std::function<double(const Position &)> &formula) const {
#if DEAL_II_VERSION_GTE(9, 6, 0)
    const auto nodes = DoFTools::map_dofs_to_support_points(*mapping, dofs);
#else
    std::map<types::global_dof_index, Position> nodes;
    DoFTools::map_dofs_to_support_points(*mapping, dofs, nodes);
#endif
    Field field = new_field();
    for (const auto i : dofs.locally_owned_dofs()) field(i) = formula(nodes.at(i));
    return completed(field);
  }

  // wish(cell) is positive to refine, and negative to coarsen.
  void change_mesh(const std::function<int(const Cell &)> &wish) {
    for (const auto &cell : tria.active_cell_iterators()) {
      if (!cell->is_locally_owned()) continue;
      if (wish(cell) > 0) cell->set_refine_flag();
      if (wish(cell) < 0 && cell->level() > 0) cell->set_coarsen_flag();
    }
    tria.execute_coarsening_and_refinement();
    set_up_space();
  }

  // Refines a few cells and coarsens most, differently each time.
  void change_mesh() {
    ++cycle;
    change_mesh([&](const Cell &cell) {
      const bool refine = noise(cell->center(), cycle) < (dim == 2 ? 0.12 : 0.03);
      return refine ? static_cast<int>(cell->level() < finest) : -1;
    });
  }

  void receive(Transfer &transfer) {
    Field moved = new_field();
    transfer.interpolate(moved, constraints);
    replace(u, moved);
  }

  void replace(Field &field, const Field &moved) const {
    field.reinit(moved);
    field = completed(moved);
    field.update_ghost_values();
  }

  void adapt(Transfer &transfer) {
    transfer.prepare_for_coarsening_and_refinement(u);
    change_mesh();
    receive(transfer);
  }

  double integral(const Field &field, const Integrand &f) const {
    FEValues<dim, spacedim> values(*mapping, *fe, QGauss<dim>(points),
                                   update_values | update_JxW_values | update_quadrature_points);
    std::vector<Vector<double>> at(values.n_quadrature_points, Vector<double>(fe->n_components()));
    long double sum = 0;
    for (const auto &cell : dofs.active_cell_iterators()) {
      if (!cell->is_locally_owned()) continue;
      values.reinit(cell);
      values.get_function_values(field, at);
      for (unsigned q = 0; q < at.size(); ++q)
        sum += static_cast<long double>(f(at[q], values.quadrature_point(q))) * values.JxW(q);
    }
    return Utilities::MPI::sum(static_cast<double>(sum), comm);
  }

  double mass(const Field &field, unsigned component = 0) const {
    return integral(field, [=](const Vector<double> &v, const Position &) { return v[component]; });
  }

  std::vector<double> masses() const {
    std::vector<double> result(fe->n_components());
    for (unsigned c = 0; c < result.size(); ++c) result[c] = mass(u, c);
    return result;
  }

  void expect_masses(const std::vector<double> &before) const {
    for (unsigned c = 0; c < before.size(); ++c)
      expect_kept(before[c], mass(u, c), "component " + std::to_string(c) + "'s mass");
  }

  void expect_conservation(unsigned cycles = 3) {
    const std::vector<double> before = masses();
    for (unsigned i = 0; i < cycles; ++i) {
      Transfer transfer(*mapping, dofs);
      adapt(transfer);
    }
    expect_masses(before);
  }

  MPI_Comm comm;
  Tria tria;
  std::unique_ptr<FiniteElement<dim, spacedim>> fe;
  std::unique_ptr<Mapping<dim, spacedim>> mapping;
  DoFHandler<dim, spacedim> dofs;
  unsigned points;  // of a Gauss rule that is exact for the mass, with two degrees to spare
  std::function<void()> renumber;
  std::function<void()> add_constraints;  // beyond hanging nodes
  IndexSet relevant;
  AffineConstraints<double> constraints;
  Field u;
  int finest = 0;
  unsigned cycle = 0;
};

inline double distance(const Field &a, const Field &b) {
  double largest = 0;
  for (unsigned i = 0; i < a.locally_owned_size(); ++i) {
    const double gap = std::abs(a.local_element(i) - b.local_element(i));
    largest = std::isnan(gap) ? INFINITY : std::max(largest, gap);
  }
  return Utilities::MPI::max(largest, a.get_mpi_communicator());
}

struct Results {
  Field moved;
  Field injected;
};

// Adapts with octkeep and with the stock class at once, neither given constraints. The host goes on
// with octkeep's result.
inline Results adapt_both_ways(Host<2> &host, Transfer2 &transfer) {
  Stock2 stock(host.dofs);
  stock.prepare_for_coarsening_and_refinement(host.u);
  transfer.prepare_for_coarsening_and_refinement(host.u);
  host.change_mesh();
  Results results = {host.new_field(), host.new_field()};
  stock.interpolate(results.injected);
  transfer.interpolate(results.moved);
  host.replace(host.u, results.moved);
  return results;
}

inline octkeep::Settings<2> with_scheme(Scheme scheme) {
  octkeep::Settings<2> settings;
  settings.scheme = scheme;
  return settings;
}

// DoFRenumbering::random works on one rank only.
inline void at_random(DoFHandler<2> &dofs) {
  std::vector<types::global_dof_index> numbers;
  for (const auto i : dofs.locally_owned_dofs()) numbers.push_back(i);
  std::shuffle(numbers.begin(), numbers.end(), std::mt19937(1));
  dofs.renumber_dofs(numbers);
}

inline unsigned this_rank() { return Utilities::MPI::this_mpi_process(MPI_COMM_WORLD); }
inline unsigned rank_count() { return Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD); }
