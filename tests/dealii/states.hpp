// Groups, admissible states and bounds between the nodes, on both ways in.
#pragma once

#include "any_host.hpp"

template <int dim>
double step_at(const Point<dim> &x, double radius) {
  return x.norm() < radius ? 1 : 0;
}

template <int dim>
void expect_fractions(AnyHost<dim> &&host) {
  if (host.elements.size() > 1) host.index_at = at_random_below<dim>(2);
  host.start(6 - dim);
  host.set_field([](const Point<dim> &x, unsigned c) {
    const double first = step_at(x, 0.6);
    return c == 0 ? first : (1 - first) * ((x[0] < x[1]) == (c == 1) ? 1 : 0);
  });
  octkeep::Settings<dim> phase;
  phase.group = "phases";
  phase.bounds = octkeep::Bounds::between(0, 1);
  typename AnyHost<dim>::Transfer transfer(host.dofs);
  transfer.set(phase);
  host.expect_conservation(transfer, 4 - dim);
  expect_at_most(host.largest([](const auto &u, const auto & /*x*/) {
    return std::abs(u[0] + u[1] + u[2] - 1);
  }),
                 1e-12, "the sum's error");
  expect_at_most(host.largest(
                     [](const auto &u, const auto & /*x*/) {
                       return -std::min({u[0], u[1], u[2]});
                     },
                     1),
                 1e-14, "the undershoot");
}

inline void the_fractions_of_a_group_stay_in_bounds_and_sum_to_one() {
  const FESystem<2> three(FE_Q<2>(1), 3);
  expect_fractions(AnyHost<2>(Mesh::distributed, three));
  expect_fractions(AnyHost<2>(Mesh::distributed, three, three));
  expect_fractions(AnyHost<3>(Mesh::distributed, FESystem<3>(FE_Q<3>(1), 3)));
}

// Density, momentum and energy of a fast cold jet beside near vacuum.
inline void start_gas(AnyHost<2> &host) {
  host.start(4);
  host.set_field([](const Point<2> &x, unsigned c) {
    const double density = 1e-4 + step_at(x, 0.6);
    const double speed = 3 * step_at(x, 0.55);
    return c == 0 ? density : c == 1 ? density * speed : density * (0.1 + speed * speed / 2);
  });
}

inline void expect_positive_pressure(AnyHost<2> &&host) {
  start_gas(host);
  Transfer2 transfer(host.dofs);
  octkeep::Settings<2> gas;
  gas.group = "gas";
  gas.admissible = [](const auto &u) { return u[2] - u[1] * u[1] / (2 * u[0]); };
  transfer.set(gas);
  gas.bounds = octkeep::Bounds::at_least(1e-6);
  transfer.set(gas, 0);
  host.expect_conservation(transfer);
  expect_at_most(
      host.largest(
          [](const auto &u, const auto & /*x*/) { return u[1] * u[1] / (2 * u[0]) - u[2]; }, 1),
      1e-13, "minus the internal energy");
}

inline void an_admissible_function_keeps_the_pressure_positive() {
  const FESystem<2> broken(FE_DGQ<2>(1), 3);
  expect_positive_pressure(AnyHost<2>(Mesh::distributed, broken));
  expect_positive_pressure(AnyHost<2>(Mesh::distributed, broken, broken));
  expect_positive_pressure(AnyHost<2>(Mesh::distributed, FESystem<2>(FE_Q<2>(1), 3)));
}

inline void an_admissible_function_that_throws_fails_on_every_rank_and_may_be_replaced() {
  AnyHost<2> host(Mesh::distributed, FESystem<2>(FE_DGQ<2>(1), 3));
  start_gas(host);
  const double mass = host.mass();
  bool is_armed = false;
  octkeep::Settings<2> gas;
  gas.group = "gas";
  gas.admissible = [&](const auto &u) { return u[is_armed && this_rank() == 0 ? 3 : 0] + 9; };
  Transfer2 transfer(host.dofs);
  transfer.set(gas);
  host.flag();
  transfer.prepare_for_coarsening_and_refinement(host.u);
  host.change_mesh();
  is_armed = true;
  expect_refusal("reads value 3 of a group of 3", [&] { host.receive(transfer); });
  gas.admissible = [](const std::array<double, 3> &u) { return u[0] + 9; };
  transfer.set(gas);
  host.receive(transfer);
  expect_kept(mass, host.mass());
}

inline void expect_positive_between_the_nodes(AnyHost<2> &&host) {
  host.start(4);
  host.set_field([](const Point<2> &x, unsigned /*c*/) {
    return 1e-8 + (1 - std::tanh(20 * (x.norm() - 0.4)));
  });
  octkeep::Settings<2> density;
  density.bounds = octkeep::Bounds::at_least(0).everywhere();
  Transfer2 transfer(host.dofs);
  transfer.set(density);
  host.expect_conservation(transfer);
  expect_at_most(host.largest([](const auto &u, const auto & /*x*/) { return -u[0]; }, 7), 1e-15,
                 "the undershoot");
}

inline void bounds_may_hold_everywhere() {
  expect_positive_between_the_nodes(AnyHost<2>(Mesh::distributed, FE_Q<2>(2)));
  expect_positive_between_the_nodes(AnyHost<2>(Mesh::distributed, FE_Q<2>(2), FE_Q<2>(2)));
}

template <int dim, class... Others>
void expect_automatic_bounds_to_stay(Mesh kind, const FiniteElement<dim> &fe,
                                     const Others &...others) {
  AnyHost<dim> host(kind, fe, others...);
  host.start(5 - dim);
  host.set_field([](const Point<dim> &x, unsigned /*c*/) { return step_at(x, 0.6); });
  octkeep::Settings<dim> settings;
  settings.bounds = octkeep::Bounds::automatic();
  typename AnyHost<dim>::Transfer transfer(host.dofs);
  transfer.set(settings);
  host.wish = [&](const auto &cell) {
    return noise(cell->center(), host.cycle) < 0.2 ? int{cell->level() < host.finest} : -1;
  };
  host.expect_conservation(transfer, 6 - dim);
  double excess = 0;
  for (const auto i : host.dofs.locally_owned_dofs())
    if (!host.constraints.is_constrained(i)) excess = std::max({excess, -host.u(i), host.u(i) - 1});
  expect_at_most(excess, 1e-14, "the overshoot in " + fe.get_name());
}

inline void automatic_bounds_do_not_widen_by_the_values_of_hanging_nodes() {
  expect_automatic_bounds_to_stay<2>(Mesh::distributed, FE_Q<2>(2));
  expect_automatic_bounds_to_stay<2>(Mesh::shared, FESystem<2>(FE_Q<2>(1), 1, FE_Q<2>(3), 2));
  expect_automatic_bounds_to_stay<3>(Mesh::distributed, FE_Q<3>(2));
  // A second element takes the general way.
  expect_automatic_bounds_to_stay<2>(Mesh::distributed, FE_Q<2>(2), FE_Q<2>(2));
  expect_automatic_bounds_to_stay<3>(Mesh::shared, FE_Q<3>(2), FE_Q<3>(2));
}

inline void automatic_bounds_take_in_the_zeros_beside_a_dominating_fe_nothing() {
  AnyHost<2> host(Mesh::serial, FESystem<2>(FE_Q<2>(2), 1, FE_Q<2>(1), 1),
                  FESystem<2>(FE_Nothing<2>(1, true), 1, FE_Q<2>(1), 1));
  host.index_at = [](const Point<2> &x, unsigned /*cycle*/) { return x[0] < 0.5 ? 0 : 1; };
  host.wish = [](const auto & /*cell*/) { return 1; };
  host.start(2);
  host.set_field([](const Point<2> &x, unsigned /*c*/) { return 1 - 2 * x[0]; });
  octkeep::Settings<2> settings;
  settings.bounds = octkeep::Bounds::automatic();
  Transfer2 transfer(host.dofs);
  transfer.set(settings);
  const auto square = [](const auto &u, const auto & /*x*/) { return u[0] * u[0]; };
  const double before = host.integral(square);
  host.adapt(transfer);
  expect_at_most(change(before, host.integral(square)), 1e-13, "the square's change");
}

inline std::vector<Case> state_cases() {
  return {CASE(the_fractions_of_a_group_stay_in_bounds_and_sum_to_one),
          CASE(an_admissible_function_keeps_the_pressure_positive),
          CASE(an_admissible_function_that_throws_fails_on_every_rank_and_may_be_replaced),
          CASE(bounds_may_hold_everywhere),
          CASE(automatic_bounds_take_in_the_zeros_beside_a_dominating_fe_nothing),
          CASE(automatic_bounds_do_not_widen_by_the_values_of_hanging_nodes)};
}
