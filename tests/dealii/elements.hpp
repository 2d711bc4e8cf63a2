// Systems of elements, a scheme for each component, and constraints.
#pragma once

#include <deal.II/fe/fe_nedelec.h>

#include "host.hpp"

inline void every_component_of_a_nested_system_keeps_its_mass() {
  const FESystem<2> inner(FE_Q<2>(2), 1, FE_DGQ<2>(1), 1);
  Host<2> host(FESystem<2>(inner, 2, FE_Q<2>(3), 1, FE_DGP<2>(2), 1));
  host.renumber = [&] { at_random(host.dofs); };
  host.start(3);
  host.expect_conservation(2);
}

inline void a_3d_system_keeps_its_masses() {
  Host<3> host(FESystem<3>(FE_Q<3>(2), 2, FE_DGP<3>(1), 1));
  host.start(2);
  host.expect_conservation(2);
}

// The distance to the stock class's result, in the DoFs of the components in `mask`.
inline double distance_to_stock(Host<2> &host, Transfer2 &transfer, const ComponentMask &mask) {
  auto [moved, injected] = adapt_both_ways(host, transfer);
  const IndexSet compared = DoFTools::extract_dofs(host.dofs, mask);
  for (const auto i : host.dofs.locally_owned_dofs())
    if (!compared.is_element(i)) injected(i) = moved(i);
  return distance(moved, injected);
}

inline void injected_components_get_the_stock_values_beside_conserved_ones() {
  Host<2> host(FESystem<2>(FE_Q<2>(3), 2, FE_DGQ<2>(2), 1, FE_DGP<2>(1), 1));
  host.start(3);
  const double mass = host.mass(host.u, 1);
  Transfer2 transfer(host.dofs);
  transfer.set(with_scheme(Scheme::injection));
  transfer.set(with_scheme(Scheme::conservative), 1);
  const ComponentMask injected(std::vector<bool>{true, false, true, true});
  for (int cycle = 0; cycle < 2; ++cycle)
    expect_at_most(distance_to_stock(host, transfer, injected), 1e-13, "the distance");
  expect_kept(mass, host.mass(host.u, 1));
}

inline void nedelec_gets_the_stock_values_beside_a_conserved_component() {
  Host<2> host(FESystem<2>(FE_Nedelec<2>(0), 1, FE_Q<2>(2), 1));
  host.start(3);
  const ComponentMask edges(std::vector<bool>{true, true, false});
  const double mass = host.mass(host.u, 2);
  Transfer2 transfer(host.dofs);
  transfer.set(with_scheme(Scheme::conservative));
  expect_refusal("FE_Nedelec", [&] { transfer.prepare_for_coarsening_and_refinement(host.u); });
  transfer.set({});
  expect_at_most(distance_to_stock(host, transfer, edges), 1e-14, "the distance");
  expect_kept(mass, host.mass(host.u, 2));
}

inline void the_environment_may_ask_for_injection() {
  Host<2> host(FESystem<2>(FE_Nedelec<2>(0), 1, FE_Q<2>(1), 1));
  host.start(3);
  Transfer2 transfer(host.dofs);
  const ScopedVariable scheme("OCTKEEP_SCHEME", "injection");
  expect_at_most(distance_to_stock(host, transfer, ComponentMask(3, true)), 1e-14, "the distance");
}

inline void make_periodic(Host<2> &host) {
  GridGenerator::hyper_cube(host.tria, 0, 1, true);
  std::vector<GridTools::PeriodicFacePair<Triangulation<2>::cell_iterator>> pairs;
  for (const int d : {0, 1})
    GridTools::collect_periodic_faces(host.tria, 2 * d, 2 * d + 1, d, pairs);
  host.tria.add_periodicity(pairs);
  host.add_constraints = [&] {
    for (const int d : {0, 1})
      DoFTools::make_periodicity_constraints(host.dofs, 2 * d, 2 * d + 1, d, host.constraints);
  };
}

inline void periodicity_with_hanging_nodes_keeps_mass() {
  Host<2> host(FESystem<2>(FE_Q<2>(2), 2));
  make_periodic(host);
  host.start(3);
  host.expect_conservation(4);
}

inline void periodicity_is_read_from_the_mesh() {
  Host<2> host(FE_Q<2>(1));
  make_periodic(host);
  host.start(4);
  const double mass = host.mass(host.u);
  Transfer2 transfer(host.dofs);
  for (int cycle = 0; cycle < 3; ++cycle) adapt_both_ways(host, transfer);
  expect_kept(mass, host.mass(host.u));
}

// Only some ranks touch the boundary where the components differ, yet all must tell them apart.
inline void components_with_different_dirichlet_values_keep_their_masses() {
  Host<2> host(FESystem<2>(FE_Q<2>(2), 3));
  const Functions::ConstantFunction<2> values(std::vector<double>{1, 2, 3});
  host.add_constraints = [&] {
    VectorTools::interpolate_boundary_values(host.dofs, 2, values, host.constraints,
                                             ComponentMask(std::vector<bool>{false, true, true}));
  };
  host.start(3);
  host.expect_conservation();
}

inline void a_constraint_on_a_discontinuous_component_is_refused_by_name() {
  Host<2> host(FE_DGP<2>(1));
  host.add_constraints = [&] {
    if (host.relevant.is_element(0)) host.constraints.add_line(0);
  };
  host.start(2);
  Transfer2 transfer(host.dofs);
  expect_refusal("FE_DGP", [&] { host.adapt(transfer); });
}

inline std::vector<Case> element_cases() {
  return {CASE(every_component_of_a_nested_system_keeps_its_mass),
          CASE(a_3d_system_keeps_its_masses),
          CASE(injected_components_get_the_stock_values_beside_conserved_ones),
          CASE(nedelec_gets_the_stock_values_beside_a_conserved_component),
          CASE(the_environment_may_ask_for_injection),
          CASE(periodicity_with_hanging_nodes_keeps_mass),
          CASE(periodicity_is_read_from_the_mesh),
          CASE(components_with_different_dirichlet_values_keep_their_masses),
          CASE(a_constraint_on_a_discontinuous_component_is_refused_by_name)};
}
