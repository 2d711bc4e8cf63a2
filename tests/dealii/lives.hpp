// What may happen between preparing a transfer and its end. generated/ draws more of these.
#pragma once

#include "any_host.hpp"

inline void a_transfer_may_be_dropped_before_or_after_the_mesh_changes() {
  for (const bool is_late : {false, true}) {
    Host<2> host(FESystem<2>(FE_Q<2>(1), 1, FE_DGQ<2>(1), 1));
    host.start(3);
    const auto masses = host.masses();
    auto dropped = std::make_unique<Transfer2>(host.dofs);
    Transfer2 transfer(host.dofs);
    Stock2 stock(host.dofs);
    dropped->set(with_scheme(Scheme::injection), 1);
    dropped->prepare_for_coarsening_and_refinement(host.u);
    stock.prepare_for_coarsening_and_refinement(host.u);
    transfer.prepare_for_coarsening_and_refinement(host.u);
    if (!is_late) dropped.reset();
    host.change_mesh();
    dropped.reset();
    Field injected = host.new_field();
    stock.interpolate(injected);
    host.receive(transfer);
    expect_kept(masses[1], host.mass(host.completed(injected), 1), "the stock class's mass");
    host.expect_conservation(2);
    host.expect_masses(masses);
  }
}

inline void a_transfer_may_outlive_its_mesh() {
  auto host = std::make_unique<Host<2>>(FE_Q<2>(1));
  host->start(2);
  Transfer2 transfer(host->dofs);
  host->adapt(transfer);
  const double mass = host->mass(host->u);
  host.reset();
  expect_kept(mass, transfer.report().mass_after);
}

inline void a_transfer_may_be_prepared_by_a_signal() {
  for (const bool is_last : {false, true}) {
    Host<2> host(FE_Q<2>(2));
    host.start(3);
    const auto masses = host.masses();
    Transfer2 transfer(host.dofs);
    auto &signals = host.tria.signals;
    (is_last ? signals.post_p4est_refinement : signals.pre_distributed_refinement).connect([&] {
      transfer.prepare_for_coarsening_and_refinement(host.u);
    });
    for (int cycle = 0; cycle < 2; ++cycle) {
      host.change_mesh();
      host.receive(transfer);
    }
    host.expect_masses(masses);
  }
}

inline void a_collection_may_grow_before_the_fields_arrive() {
  AnyHost<2> host(Mesh::serial, FE_Q<2>(1), FE_Q<2>(2));
  host.start(3);
  const double mass = host.mass();
  Transfer2 transfer(host.dofs);
  host.flag();
  transfer.prepare_for_coarsening_and_refinement(host.u);
  host.tria->execute_coarsening_and_refinement();
  host.elements.push_back(FE_Q<2>(3));
  host.mappings.push_back(host.mappings[0]);
  host.for_own_cells(
      [](const auto &cell) { cell->set_active_fe_index(cell->center()[0] < 0.5 ? 2 : 0); });
  host.set_up_space();
  host.receive(transfer);
  expect_kept(mass, host.mass());
}

inline void a_transfer_may_have_thousands_of_fields() {
  Host<2> host(FESystem<2>(FE_Q<2>(1), 3));
  host.start(2);
  const auto masses = host.masses();
  std::vector<Field> modes(700, host.u);
  Transfer2 transfer(host.dofs);
  transfer.prepare_for_coarsening_and_refinement(modes);
  host.change_mesh();
  for (Field &mode : modes) mode.reinit(host.new_field());
  transfer.interpolate(modes);
  host.replace(host.u, modes.back());
  host.expect_masses(masses);
}

// The entries that hang are 2 in a field of 1, and cease to hang.
inline void an_injected_field_is_averaged_on_request() {
  Host<2> host(FE_Q<2>(1));
  host.start(3);
  host.change_mesh([](const auto &cell) { return int{cell->center()[0] < 0.5}; });
  host.u.reinit(host.new_field());
  for (const auto i : host.dofs.locally_owned_dofs())
    host.u(i) = host.constraints.is_constrained(i) ? 2 : 1;
  host.u.update_ghost_values();
  Transfer2 transfer(host.dofs, true);
  transfer.set(with_scheme(Scheme::injection));
  transfer.prepare_for_coarsening_and_refinement(host.u);
  host.change_mesh([](const auto &cell) { return int{cell->center()[0] > 0.5}; });
  host.receive(transfer);
  expect_at_most(std::abs(host.u.linfty_norm() - 1.5), 1e-15, "the distance from the mean");
}

inline void a_field_that_is_not_periodic_keeps_its_injected_values_on_such_faces() {
  Host<2> host(FE_Q<2>(1));
  GridGenerator::hyper_cube(host.tria, 0, 1, true);
  std::vector<GridTools::PeriodicFacePair<Host<2>::Tria::cell_iterator>> pairs;
  GridTools::collect_periodic_faces(host.tria, 0, 1, 0, pairs);
  host.tria.add_periodicity(pairs);
  host.start(4);
  const auto masses = host.masses();
  Transfer2 transfer(host.dofs);
  const ScopedVariable quiet("OCTKEEP_WARNINGS", "off");
  Results results = adapt_both_ways(host, transfer);
  host.expect_masses(masses);
  expect_above(distance(results.moved, results.injected), 1e-2, "the distance anywhere");
  for (const auto i : DoFTools::extract_boundary_dofs(host.dofs, ComponentMask(), {0, 1}))
    if (host.dofs.locally_owned_dofs().is_element(i))
      expect_at_most(std::abs(results.moved(i) - results.injected(i)), 1e-14,
                     "the distance on the faces");
}

inline std::vector<Case> life_cases() {
  return {CASE(a_transfer_may_be_dropped_before_or_after_the_mesh_changes),
          CASE(a_transfer_may_outlive_its_mesh),
          CASE(a_transfer_may_be_prepared_by_a_signal),
          CASE(a_collection_may_grow_before_the_fields_arrive),
          CASE(a_transfer_may_have_thousands_of_fields),
          CASE(an_injected_field_is_averaged_on_request),
          CASE(a_field_that_is_not_periodic_keeps_its_injected_values_on_such_faces)};
}
