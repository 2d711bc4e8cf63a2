// A degree for each cell, and cells with no DoFs.
#pragma once

#include "any_host.hpp"

template <int dim>
void expect_hp_projection(Mesh kind, bool keeps_mesh) {
  AnyHost<dim> host(kind, FE_Q<dim>(1), FE_Q<dim>(2));
  host.index_at = at_random_below<dim>(2);
  host.passes_constraints = !keeps_mesh;
  if (keeps_mesh) host.wish = keep_cells;
  host.start(5 - dim);
  host.expect_projection();
}

inline void degrees_may_change_with_or_without_the_mesh() {
  for (const bool keeps_mesh : {true, false}) {
    for (const Mesh kind : {Mesh::serial, Mesh::shared, Mesh::distributed})
      expect_hp_projection<2>(kind, keeps_mesh);
    expect_hp_projection<3>(Mesh::distributed, keeps_mesh);
  }
}

inline void an_hp_system_on_curved_cells_keeps_its_masses() {
  const auto system = [](unsigned p) { return FESystem<2>(FE_Q<2>(p + 1), 2, FE_DGP<2>(p), 1); };
  for (const Mesh kind : {Mesh::shared, Mesh::distributed}) {
    AnyHost<2> host(kind, system(1), system(2));
    GridGenerator::hyper_ball(*host.tria);
    host.mappings = hp::MappingCollection<2>(MappingQ<2>(2), MappingQ<2>(2));
    host.index_at = at_random_below<2>(2);
    host.start(2);
    Transfer2 transfer(host.mappings[0], host.dofs);
    host.expect_conservation(transfer);
  }
}

// Merged cells cut the shell's curve, so its volume changes, and the field by the same share.
template <int dim>
void expect_uniform_field_on_a_shell() {
  AnyHost<dim> host(Mesh::distributed, FE_Q<dim>(1), FE_Q<dim>(2));
  GridGenerator::hyper_shell(*host.tria, {}, 0.5, 1, 6);
  host.index_at = at_random_below<dim>(2);
  host.start(4 - dim);
  host.set_field([](const auto & /*x*/, unsigned /*c*/) { return 1600; });
  typename AnyHost<dim>::Transfer transfer(host.mappings, host.dofs);
  host.expect_conservation(transfer, 1);
  const double mean = host.mass() / host.integral([](const auto &, const auto &) { return 1; });
  expect_above(change(1600, mean), 1e-6, "the change of the volume");
  expect_at_most(
      host.largest([=](const auto &u, const auto & /*x*/) { return change(mean, u[0]); }), 1e-12,
      "the variation");
}

inline void a_uniform_field_stays_uniform_on_curved_cells_under_hp() {
  expect_uniform_field_on_a_shell<2>();
  expect_uniform_field_on_a_shell<3>();
}

// A collection with the same element twice sends an octree the general way.
template <int dim>
void expect_both_ways_to_agree(const FiniteElement<dim> &fe) {
  AnyHost<dim> octree(Mesh::distributed, fe);
  AnyHost<dim> general(Mesh::distributed, fe, fe);
  octkeep::Settings<dim> tight;
  tight.rtol = 1e-12;
  std::vector<double> results;
  for (AnyHost<dim> *host : {&octree, &general}) {
    host->start(5 - dim);
    host->set_field([](const auto &x, unsigned /*c*/) { return 1 + noise(x, 1); });
    typename AnyHost<dim>::Transfer transfer(host->dofs);
    transfer.set(tight);
    host->expect_conservation(transfer);
    results.push_back(
        host->integral([](const auto &u, const auto &x) { return u[0] * noise(x, 2); }));
    results.push_back(transfer.report().injection_loss);
  }
  expect_at_most(std::abs(results[0] - results[2]), 1e-11, "the difference of the fields");
  if (fe.max_dofs_per_face() > 0)
    expect_at_most(std::abs(results[1] - results[3]), 1e-11,
                   "the difference of injection's losses");
}

inline void both_ways_in_give_the_same_field() {
  expect_both_ways_to_agree<2>(FE_Q<2>(3));
  expect_both_ways_to_agree<2>(FE_DGQ<2>(1));
  expect_both_ways_to_agree<3>(FE_Q<3>(1));
}

// The active cells are those within a radius, which takes one value in each cycle.
template <int dim>
void expect_activation(const std::vector<double> &radii) {
  AnyHost<dim> host(Mesh::distributed, FE_Q<dim>(2), FE_Nothing<dim>());
  const auto distance = [](const Point<dim> &x) {
    double farthest = 0;
    for (int d = 0; d < dim; ++d) farthest = std::max(farthest, 1 - x[d]);
    return farthest;
  };
  host.index_at = [&](const Point<dim> &x, unsigned cycle) {
    return distance(x) < radii[cycle] ? 0 : 1;
  };
  host.wish = [&](const auto &cell) { return distance(cell->center()) < 0.25 ? 1 : 0; };
  host.start(5 - dim);
  typename AnyHost<dim>::Transfer transfer(host.dofs);
  for (unsigned cycle = 1; cycle < radii.size(); ++cycle) {
    const double common = std::min(radii[cycle - 1], radii[cycle]);
    const auto within = [&](double power) {
      return host.integral([&](const auto &u, const auto &x) {
        return distance(x) < common ? std::pow(u[0], power) : 0;
      });
    };
    const double before[] = {host.mass(), within(1), within(2)};
    host.adapt(transfer);
    expect_at_most(change(before[1], within(1)), 1e-13, "the drift on the cells that stay");
    expect_at_most(change(before[2], within(2)), 1e-13,
                   "the square's change on the cells that stay");
    const octkeep_report report = transfer.report();
    expect_at_most(std::abs(report.removed_mass - (before[0] - before[1])), 1e-13,
                   "the error of removed_mass");
    expect_at_most(std::abs(report.added_mass - (host.mass() - before[1])), 1e-13,
                   "the error of added_mass");
  }
}

inline void cells_that_come_and_go_are_reported_and_disturb_no_neighbour() {
  expect_activation<2>({0.5, 0.75, 0.5});
  expect_activation<3>({0.5, 0.75, 0.5});
}

// The first rank owns the DoFs between the layers, and has them only in cells that become active.
inline void a_new_cell_does_not_disturb_a_neighbour_that_is_split_on_another_rank() {
  AnyHost<2> host(Mesh::distributed, FE_Q<2>(1), FE_Nothing<2>());
  host.index_at = [](const Point<2> &x, unsigned cycle) {
    return cycle == 0 && x[1] < 0.5 ? 1 : 0;
  };
  host.wish = [](const auto & /*cell*/) { return 1; };
  host.start(2);
  const auto formula = [](const Point<2> &x, unsigned /*c*/) { return 3 + x[0] + 2 * x[1]; };
  host.set_field(formula);
  Transfer2 transfer(host.dofs);
  host.adapt(transfer);
  expect_at_most(host.largest([&](const auto &u, const auto &x) {
    return x[1] >= 0.5 ? std::abs(u[0] - formula(x, 0)) : 0;
  }),
                 1e-13, "the error above");
  expect_at_most(
      host.largest([](const auto &u, const auto &x) { return x[1] <= 0.375 ? std::abs(u[0]) : 0; }),
      0, "the value below");
  expect_at_most(std::abs(transfer.report().injection_loss), 1e-14, "injection's loss");
}

inline void each_component_may_live_on_its_own_part() {
  AnyHost<2> host(Mesh::distributed, FESystem<2>(FE_Q<2>(2), 1, FE_Nothing<2>(), 1),
                  FESystem<2>(FE_Nothing<2>(), 1, FE_Q<2>(1), 1));
  host.index_at = [](const Point<2> &x, unsigned /*cycle*/) { return x[0] < 0.5 ? 0 : 1; };
  host.start(4);
  Transfer2 transfer(host.dofs);
  host.expect_conservation(transfer);
}

inline void weights_moments_and_cell_data_work_under_hp() {
  const auto system = [](unsigned p) { return FESystem<2>(FE_Q<2>(p), 2); };
  AnyHost<2> host(Mesh::distributed, system(1), system(2));
  host.index_at = at_random_below<2>(2);
  host.start(3);
  octkeep::Settings<2> density, velocity;
  density.name = velocity.weight_field = "density";
  density.first_moments = true;
  density.rtol = velocity.rtol = 1e-2;
  Transfer2 transfer(host.dofs);
  transfer.set(velocity, 0);
  transfer.set(density, 1);
  std::vector<double> averages(host.tria->n_active_cells());
  host.for_own_cells([&](const auto &cell) {
    averages[cell->active_cell_index()] = 1 + noise(cell->center(), 4);
  });
  const auto integrals = [&] {
    double sum = 0;
    host.for_own_cells(
        [&](const auto &cell) { sum += averages[cell->active_cell_index()] * cell->measure(); });
    return std::array<double, 3>{
        host.integral([](const auto &u, const auto & /*x*/) { return u[0] * u[1]; }),
        host.integral([](const auto &u, const auto &x) { return u[1] * x[1]; }),
        Utilities::MPI::sum(sum, MPI_COMM_WORLD)};
  };
  const auto before = integrals();
  transfer.attach_cell_data(averages);
  host.adapt(transfer);
  const auto after = integrals();
  for (const int i : {0, 1, 2}) expect_kept(before[i], after[i], "integral " + std::to_string(i));
}

inline void ranks_may_lose_all_their_cells_under_hp() {
  AnyHost<2> host(Mesh::distributed, FE_Q<2>(1), FE_Q<2>(2));
  host.index_at = at_random_below<2>(2);
  host.wish = [&](const auto & /*cell*/) { return host.cycle <= 2 ? -1 : 1; };
  host.start(2);
  host.expect_projection(4);
}

inline std::vector<Case> hp_cases() {
  return {CASE(degrees_may_change_with_or_without_the_mesh),
          CASE(an_hp_system_on_curved_cells_keeps_its_masses),
          CASE(a_uniform_field_stays_uniform_on_curved_cells_under_hp),
          CASE(both_ways_in_give_the_same_field),
          CASE(cells_that_come_and_go_are_reported_and_disturb_no_neighbour),
          CASE(a_new_cell_does_not_disturb_a_neighbour_that_is_split_on_another_rank),
          CASE(each_component_may_live_on_its_own_part),
          CASE(weights_moments_and_cell_data_work_under_hp),
          CASE(ranks_may_lose_all_their_cells_under_hp)};
}
