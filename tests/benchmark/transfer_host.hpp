// A deal.II host that follows a workload's front, and times one adaptation step.
#pragma once

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/fe/mapping_q_cache.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/hp/fe_values.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <cmath>
#include <ctime>
#include <memory>
#include <octkeep/dealii/version.hpp>

#include "transfer_workloads.hpp"

using namespace dealii;
using Field = LinearAlgebra::distributed::Vector<double>;
using Inputs = std::vector<const Field *>;
using Outputs = std::vector<Field *>;

inline clockid_t chosen_clock = CLOCK_MONOTONIC;

inline double now() {
  timespec time{};
  clock_gettime(chosen_clock, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

template <int dim>
class Host {
 public:
  explicit Host(const Workload &workload)
      : workload(workload),
        comm(workload.variant == Variant::serial ? MPI_COMM_SELF : MPI_COMM_WORLD),
        mesh(workload.variant == Variant::serial
                 ? std::make_unique<Triangulation<dim>>()
                 : std::make_unique<parallel::distributed::Triangulation<dim>>(comm)),
        tria(*mesh),
        fe(workload.degree),
        mapping(is_curved(workload) ? 2 : 1),
        cache(mapping.get_degree()),
        dofs(tria),
        fields(workload.variant == Variant::five_fields ? 5
               : has_fractions(workload)                ? 3
                                                        : 1),
        h(std::ldexp(1.0, -workload.front_level)) {
    for (int d = 0; d < dim; ++d) centre[d] = 0.42 + 0.03 * d;
    if (is_curved(workload))
      GridGenerator::hyper_shell(tria, Point<dim>(), 0.25, 1.25, dim == 2 ? 8 : 6);
    else
      GridGenerator::hyper_cube(tria);
    tria.refine_global(workload.bulk_level);
    for (int level = workload.bulk_level; level < workload.front_level; ++level) {
      flag(false);
      tria.execute_coarsening_and_refinement();
    }
    for (unsigned more = 0; more < (workload.variant == Variant::hp ? 3 : 1); ++more)
      elements.push_back(FE_Q<dim>(workload.degree + more));
    choose_degrees([](const auto &cell, unsigned index) { cell->set_active_fe_index(index); });
    set_up_space();
    for (Field &field : fields) field.reinit(dofs.locally_owned_dofs(), relevant, comm);
  }

  void set_fields() {
    std::vector<types::global_dof_index> indices;
    hp::QCollection<dim> points;
    for (unsigned i = 0; i < elements.size(); ++i)
      points.push_back(Quadrature<dim>(elements[i].get_unit_support_points()));
    hp::FEValues<dim> all(mappings, elements, points, update_quadrature_points);
    std::vector<double> distances(fields[0].locally_owned_size());
    const auto &partitioner = *fields[0].get_partitioner();
    for (const auto &cell : dofs.active_cell_iterators()) {
      if (!cell->is_locally_owned()) continue;
      all.reinit(cell);
      const FEValues<dim> &nodes = all.get_present_fe_values();
      indices.resize(nodes.dofs_per_cell);
      cell->get_dof_indices(indices);
      for (unsigned i = 0; i < indices.size(); ++i)
        if (partitioner.in_local_range(indices[i]))
          distances[partitioner.global_to_local(indices[i])] = to_front(nodes.quadrature_point(i));
    }
    for (unsigned f = 0; f < fields.size(); ++f) {
      fields[f].zero_out_ghost_values();
      for (unsigned i = 0; i < distances.size(); ++i)
        fields[f].local_element(i) = profile(f, distances[i]);
    }
    complete_fields();
  }

  // Takes over the fields of a host on the same mesh.
  void copy_fields(const Host &other) {
    for (std::size_t f = 0; f < fields.size(); ++f) {
      fields[f].copy_locally_owned_data_from(other.fields[f]);
      fields[f].update_ghost_values();
    }
  }

  // Moves the front and adapts. Returns the time less deal.II's rebuild of its mesh and space,
  // which dwarfs any transfer, as does its noise. The rank that rebuilds longest waits least,
  // hence the minimum over the ranks.
  template <class Transfer>
  double timed_step() {
    centre[0] += h;
    choose_degrees([](const auto &cell, unsigned index) { cell->set_future_fe_index(index); });
    flag(workload.variant == Variant::few_changes);
    const std::vector<Field> old = fields;
    Inputs inputs;
    Outputs outputs;
    for (const Field &field : old) inputs.push_back(&field);
    for (const Field &field : old) field.update_ghost_values();
    for (Field &field : fields) outputs.push_back(&field);

    double rebuild_start = 0;
    double rebuild_end = 0;
    const boost::signals2::scoped_connection on_end =
        tria.signals.post_refinement.connect([&] { rebuild_end = now(); });

    double seconds = -synchronised_now();
    {
      Transfer transfer(*this);
      transfer.prepare(inputs);
      // Connected last, so that a transfer's own work on this signal counts.
      const boost::signals2::scoped_connection on_start = tria.signals.pre_refinement.connect([&] {
        if (rebuild_start == 0) rebuild_start = now();
      });
      tria.execute_coarsening_and_refinement();
      seconds += synchronised_now();
      set_up_space();
      for (Field &field : fields) field.reinit(dofs.locally_owned_dofs(), relevant, comm);
      seconds -= synchronised_now();
      transfer.interpolate(outputs);
    }
    seconds += synchronised_now();
    complete_fields();
    return Utilities::MPI::min(seconds - (rebuild_end - rebuild_start), MPI_COMM_WORLD);
  }

  // The integrals of the first field and of its absolute value.
  std::pair<double, double> masses() const {
    const QGauss<dim> rule(elements.max_degree() + 1 + dim * (mapping.get_degree() - 1));
    hp::FEValues<dim> all(mappings, elements, hp::QCollection<dim>(rule),
                          update_values | update_JxW_values);
    std::vector<double> u(rule.size());
    long double sum = 0;
    double size = 0;
    for (const auto &cell : dofs.active_cell_iterators()) {
      if (!cell->is_locally_owned()) continue;
      all.reinit(cell);
      const FEValues<dim> &values = all.get_present_fe_values();
      values.get_function_values(fields[0], u);
      for (unsigned q = 0; q < rule.size(); ++q) {
        sum += static_cast<long double>(u[q]) * values.JxW(q);
        size += std::abs(u[q]) * values.JxW(q);
      }
    }
    return {Utilities::MPI::sum(static_cast<double>(sum), comm), Utilities::MPI::sum(size, comm)};
  }

  // The largest nodal difference of the first field from that of a host on the same mesh.
  double distance(const Host &other) const {
    Field difference = fields[0];
    difference.zero_out_ghost_values();
    for (unsigned i = 0; i < difference.locally_owned_size(); ++i)
      difference.local_element(i) -= other.fields[0].local_element(i);
    return difference.linfty_norm();
  }

  const Workload &workload;
  const MPI_Comm comm;
  const std::unique_ptr<Triangulation<dim>> mesh;
  Triangulation<dim> &tria;
  const FE_Q<dim> fe;
  const MappingQ<dim> mapping;
  MappingQCache<dim> cache;  // of that mapping, if the workload has one
  DoFHandler<dim> dofs;
  AffineConstraints<double> constraints;

 private:
  static constexpr double radius = 0.27;

  static double synchronised_now() {
    MPI_Barrier(MPI_COMM_WORLD);
    return now();
  }

  double to_front(const Point<dim> &x) const { return x.distance(centre) - radius; }

  // A tanh across the front, wider for the later fields. Fractions are the shares inside, between
  // and outside two such fronts.
  double profile(unsigned field, double distance) const {
    const double width = workload.half_width * h / 2;
    if (!has_fractions(workload)) return std::tanh(distance / (width * std::pow(1.1, field)));
    const auto beyond = [&](double shift) { return (1 + std::tanh(distance / width + shift)) / 2; };
    return field == 0 ? 1 - beyond(0.5) : field == 1 ? beyond(0.5) - beyond(-0.5) : beyond(-0.5);
  }

  template <class Set>
  void choose_degrees(const Set &set) {
    if (elements.size() == 1) return;
    for (const auto &cell : dofs.active_cell_iterators()) {
      const double share = std::abs(to_front(cell->center())) / (workload.half_width * h);
      if (cell->is_locally_owned()) set(cell, share < 0.5 ? 0 : share < 1 ? 1 : 2);
    }
  }

  void flag(bool only_at_the_tip) {
    Point<dim> tip = centre;
    tip[0] += radius;
    for (const auto &cell : tria.active_cell_iterators()) {
      if (!cell->is_locally_owned()) continue;
      if (only_at_the_tip && cell->center().distance(tip) > 0.01) continue;
      const double reach = workload.half_width * h + cell->diameter() / 2;
      const bool in_band = std::abs(to_front(cell->center())) < reach;
      if (in_band && cell->level() < workload.front_level) cell->set_refine_flag();
      if (!in_band && cell->level() > workload.bulk_level) cell->set_coarsen_flag();
    }
    tria.prepare_coarsening_and_refinement();
  }

  void set_up_space() {
    dofs.distribute_dofs(elements);
    relevant = DoFTools::extract_locally_relevant_dofs(dofs);
    octkeep::internal::reinit(constraints, dofs.locally_owned_dofs(), relevant);
    DoFTools::make_hanging_node_constraints(dofs, constraints);
    constraints.close();
    if (workload.variant == Variant::cached) cache.initialize(mapping, tria);
  }

  void complete_fields() {
    for (Field &field : fields) {
      constraints.distribute(field);
      field.update_ghost_values();
    }
  }

  hp::FECollection<dim> elements;
  const hp::MappingCollection<dim> mappings{mapping};
  IndexSet relevant;
  std::vector<Field> fields;
  double h;  // of the finest cells
  Point<dim> centre;
};
