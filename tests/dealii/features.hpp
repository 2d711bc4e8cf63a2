// Bounds, the local scheme, weights, invariants and reports, component by component.
#pragma once

#include "host.hpp"

// How far the nodal values of a component lie outside [0, 1].
template <int dim>
double overshoot(const Host<dim> &host, unsigned component) {
  const ComponentMask mask = host.fe->component_mask(FEValuesExtractors::Scalar(component));
  double worst = 0;
  for (const auto i : DoFTools::extract_dofs(host.dofs, mask))
    worst = std::max({worst, -host.u(i), host.u(i) - 1});
  return Utilities::MPI::max(worst, host.comm);
}

template <int dim>
void expect_bounded_step(unsigned levels) {
  Host<dim> host(FESystem<dim>(FE_Q<dim>(1), 3));
  host.start(levels);
  host.replace(host.u, host.nodal_field([](const auto &x) { return x.norm() < 0.7 ? 1 : 0; }));
  const auto masses = host.masses();
  typename Host<dim>::Transfer transfer(host.dofs);
  octkeep::Settings<dim> phase;
  phase.bounds = octkeep::Bounds::between(0, 1);
  transfer.set(phase, 0);
  phase.bounds = octkeep::Bounds::automatic();
  phase.scheme = octkeep::Scheme::local;
  transfer.set(phase, 1);
  double unbounded = 0;
  for (int cycle = 0; cycle < (dim == 2 ? 10 : 3); ++cycle) {
    host.adapt(transfer);
    for (const unsigned c : {0, 1}) expect_at_most(overshoot(host, c), 1e-15, "the overshoot");
    unbounded = std::max(unbounded, overshoot(host, 2));
  }
  expect_above(unbounded, 0.05, "the overshoot without bounds");
  host.expect_masses(masses);
}

inline void a_step_stays_within_the_bounds_of_its_component() {
  expect_bounded_step<2>(4);
  expect_bounded_step<3>(3);
}

inline void distant_patches_keep_their_own_mass_under_the_local_scheme() {
  Host<2> host(FE_Q<2>(1));
  host.start(5);
  const auto formula = [](const Point<2> &x) { return 1 + noise(x, 3); };
  host.replace(host.u, host.nodal_field(formula));
  const auto left = [](const Vector<double> &u, const Point<2> &x) { return u[0] * (x[0] < 0.5); };
  const double left_mass = host.integral(host.u, left);
  const double mass = host.mass(host.u);
  Transfer2 transfer(host.dofs);
  transfer.set(with_scheme(Scheme::local));
  transfer.prepare_for_coarsening_and_refinement(host.u);
  host.change_mesh([](const auto &cell) {
    const Point<2> x = cell->center();
    return std::abs(x[0] - 0.5) > 0.375 && std::abs(x[1] - 0.5) < 0.125 ? -1 : 0;
  });
  host.receive(transfer);
  expect_kept(left_mass, host.integral(host.u, left), "the left half's mass");
  expect_kept(mass, host.mass(host.u));
  Field moved = host.nodal_field(formula);
  moved -= host.u;
  const auto between = [](const Vector<double> &u, const Point<2> &x) {
    return std::abs(x[0] - 0.5) < 0.2 ? std::abs(u[0]) : 0;
  };
  moved.update_ghost_values();
  expect_at_most(host.integral(moved, between), 0, "the change between the patches");
}

// Each integral must survive, though the solve stops early.
inline void expect_integrals_kept(Host<2> &host, Transfer2 &transfer,
                                  const std::vector<Host<2>::Integrand> &integrands) {
  const ScopedVariable loose("OCTKEEP_RTOL", "1e-2");
  std::vector<double> before(integrands.size());
  for (std::size_t i = 0; i < before.size(); ++i) before[i] = host.integral(host.u, integrands[i]);
  for (int cycle = 0; cycle < 2; ++cycle) host.adapt(transfer);
  for (std::size_t i = 0; i < before.size(); ++i)
    expect_kept(before[i], host.integral(host.u, integrands[i]), "integral " + std::to_string(i));
}

inline void axisymmetric_mass_is_kept_beside_plain_mass() {
  Host<2> host(FESystem<2>(FE_Q<2>(2), 2));
  host.start(3);
  Transfer2 transfer(host.dofs);
  octkeep::Settings<2> axisymmetric;
  axisymmetric.weight = {[](const Point<2> &x) { return 2 * numbers::PI * x[0]; }, 1};
  transfer.set(axisymmetric, 1);
  expect_integrals_kept(host, transfer,
                        {[](const auto &u, const auto & /*x*/) { return u[0]; },
                         [](const auto &u, const auto &x) { return u[1] * x[0]; }});
}

inline void momentum_is_kept_with_a_density_component_on_curved_cells() {
  Host<2> host(FESystem<2>(FE_Q<2>(2), 2, FE_Q<2>(1), 1), 2);
  GridGenerator::hyper_shell(host.tria, {}, 0.5, 1, 5);
  host.start(2);
  Transfer2 transfer(*host.mapping, host.dofs);
  octkeep::Settings<2> density, velocity;
  density.name = "density";
  velocity.weight_field = "density";
  transfer.set(velocity);
  transfer.set(density, 2);
  expect_integrals_kept(host, transfer,
                        {[](const auto &u, const auto & /*x*/) { return u[0] * u[2]; },
                         [](const auto &u, const auto & /*x*/) { return u[1] * u[2]; },
                         [](const auto &u, const auto & /*x*/) { return u[2]; }});
}

inline void a_temperature_may_keep_its_value_where_the_volume_changes() {
  Host<2> host(FE_Q<2>(1), 1);
  GridGenerator::hyper_shell(host.tria, {}, 0.5, 1, 5);
  host.start(2);
  host.u = 300;
  host.u.update_ghost_values();
  const double before = host.mass(host.u);
  Transfer2 transfer(*host.mapping, host.dofs);
  octkeep::Settings<2> temperature;
  temperature.displaced_mass = octkeep::DisplacedMass::leave;
  transfer.set(temperature);
  host.adapt(transfer);
  expect_at_most(host.u.linfty_norm() - 300, 1e-11, "the change of temperature");
  expect_above(change(before, host.mass(host.u)), 1e-4, "the change of mass");
  expect_kept(before, host.mass(host.u) + transfer.report().displaced_mass);
}

// The integral of a b, from (a + b)^2 - (a - b)^2 = 4 a b.
inline double product(const Host<2> &host, const Field &a, const Field &b) {
  const auto square = [&](double sign) {
    Field sum = a;
    sum.add(sign, b);
    sum.update_ghost_values();
    return host.integral(sum, [](const auto &u, const auto & /*x*/) { return u[0] * u[0]; });
  };
  return (square(1) - square(-1)) / 4;
}

inline void momentum_is_kept_with_a_density_vector() {
  Host<2> host(FE_Q<2>(1));
  host.start(4);
  const Field old_density = host.rough_field(1);
  const double momentum = product(host, host.u, old_density);
  octkeep::Settings<2> density, velocity;
  density.name = velocity.weight_field = "density";
  Transfer2 transfer(host.dofs);
  transfer.set(velocity, Transfer2::all, 0);
  transfer.set(density, Transfer2::all, 1);
  transfer.prepare_for_coarsening_and_refinement({&host.u, &old_density});
  host.change_mesh();
  Field u = host.new_field();
  Field rho = host.new_field();
  transfer.interpolate({&u, &rho}, host.constraints);
  expect_kept(momentum, product(host, host.completed(u), host.completed(rho)), "momentum");
}

inline void moments_and_the_hosts_invariants_are_kept() {
  Host<2> host(FE_Q<2>(1));
  host.start(4);
  Transfer2 transfer(host.dofs);
  octkeep::Settings<2> droplet;
  droplet.first_moments = true;
  droplet.invariants = {{[](const Point<2> &x) { return x.square(); }, 2}};
  transfer.set(droplet);
  expect_integrals_kept(host, transfer,
                        {[](const auto &u, const auto & /*x*/) { return u[0]; },
                         [](const auto &u, const auto &x) { return u[0] * x[0]; },
                         [](const auto &u, const auto &x) { return u[0] * x[1]; },
                         [](const auto &u, const auto &x) { return u[0] * x.square(); }});
}

inline void reports_agree_with_dealiis_integrals() {
  Host<2> host(FESystem<2>(FE_Q<2>(1), 2));
  host.start(4);
  const auto before = host.masses();
  Transfer2 transfer(host.dofs);
  transfer.set(with_scheme(Scheme::injection), 1);
  host.adapt(transfer);
  const auto after = host.masses();
  for (const unsigned component : {0, 1}) {
    const octkeep_report report = transfer.report(component);
    expect_kept(before[component], report.mass_before, "the reported mass before");
    expect_kept(after[component], report.mass_after, "the reported mass after");
    expect((report.iterations > 0) == (component == 0), "the iteration count is wrong");
  }
  expect_at_most(std::abs(transfer.report(1).injection_loss - (before[1] - after[1])), 1e-14,
                 "the error of the reported loss");
  expect(transfer.profile().peak_bytes > 0, "the profile is empty");
  expect_refusal("no component 2", [&] { transfer.report(2); });
}

inline std::vector<Case> feature_cases() {
  return {CASE(a_step_stays_within_the_bounds_of_its_component),
          CASE(distant_patches_keep_their_own_mass_under_the_local_scheme),
          CASE(axisymmetric_mass_is_kept_beside_plain_mass),
          CASE(momentum_is_kept_with_a_density_component_on_curved_cells),
          CASE(momentum_is_kept_with_a_density_vector),
          CASE(a_temperature_may_keep_its_value_where_the_volume_changes),
          CASE(moments_and_the_hosts_invariants_are_kept),
          CASE(reports_agree_with_dealiis_integrals)};
}
