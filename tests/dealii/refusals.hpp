// What is refused, on every rank, and what can still be done afterwards.
#pragma once

#include "any_host.hpp"

inline void the_general_way_refuses_before_the_mesh_changes() {
  AnyHost<2> host(Mesh::distributed, FESystem<2>(FE_Q<2>(1), 2), FESystem<2>(FE_Q<2>(2), 2));
  host.start(2);
  Transfer2 transfer(host.dofs);
  const auto prepare = [&] { transfer.prepare_for_coarsening_and_refinement(host.u); };
  octkeep::Settings<2> settings;
  settings.bounds = octkeep::Bounds::between(2, 1);
  transfer.set(settings);
  expect_refusal("bound", prepare);
  settings = {};
  for (const unsigned c : {0, 1}) {
    settings.quadrature_points = static_cast<int>(3 + c);
    transfer.set(settings, c);
  }
  expect_refusal("share one rule", prepare);
  transfer.set({});
  if (this_rank() == 0) host.u(0) = NAN;
  prepare();
  expect_refusal("NaN", [&] { host.change_mesh(); });
}

inline void the_general_way_refuses_a_mesh_that_was_coarsened_twice() {
  AnyHost<2> host(Mesh::distributed, FE_Q<2>(1), FE_Q<2>(2));
  host.wish = [](const auto & /*cell*/) { return -1; };
  host.start(3);
  Transfer2 transfer(host.dofs);
  transfer.prepare_for_coarsening_and_refinement(host.u);
  for (int times = 0; times < 2; ++times) {
    host.flag();
    host.change_mesh();
  }
  expect_refusal("one adaptation", [&] { host.receive(transfer); });
}

inline void a_plugin_missing_on_one_rank_is_refused_on_all() {
  Host<2> host(FE_Q<2>(1));
  host.start(2);
  std::optional<ScopedVariable> path;
  if (this_rank() + 1 == rank_count()) path.emplace("OCTKEEP_PLUGIN", "./no-such-plugin.so");
  Transfer2 transfer(host.dofs);
  expect_refusal("no-such-plugin.so",
                 [&] { transfer.prepare_for_coarsening_and_refinement(host.u); });
}

inline void bad_inputs_are_refused_before_the_mesh_changes() {
  Host<2> host(FE_Q<2>(1));
  host.start(3);
  Transfer2 transfer(host.dofs);
  const auto prepare = [&](const std::vector<const Field *> &inputs) {
    return [&transfer, inputs] { transfer.prepare_for_coarsening_and_refinement(inputs); };
  };
  const Field empty;

  Field not_a_number = host.new_field();
  if (this_rank() == 0) not_a_number(0) = NAN;
  not_a_number.update_ghost_values();
  expect_refusal("input vector 1 is a null pointer", prepare({&host.u, nullptr}));
  expect_refusal("has 0 entries", prepare({&empty}));
  prepare({&not_a_number})();
  expect_refusal("NaN", [&] { host.change_mesh(); });
  expect(host.tria.n_global_active_cells() == 64, "the mesh has changed");

  octkeep::Settings<2> settings;
  settings.weight_field = "density";
  transfer.set(settings);
  expect_refusal("\"density\", which names 0 fields", prepare({&host.u}));
  transfer.set({}, 1);
  expect_refusal("component 1, but the transfer has 1", prepare({&host.u}));
}

inline void bad_outputs_are_refused_and_the_transfer_stays_open() {
  Host<2> host(FE_Q<2>(1));
  host.start(3);
  const double mass = host.mass(host.u);
  Transfer2 transfer(host.dofs);
  expect_refusal("no open transfer", [&] { transfer.interpolate(host.u); });
  transfer.prepare_for_coarsening_and_refinement(host.u);
  expect_refusal("no report", [&] { transfer.report(); });
  host.change_mesh();
  expect_refusal("Call reinit()", [&] { transfer.interpolate(host.u); });
  expect_refusal("got 2 vectors", [&] { transfer.interpolate({&host.u, &host.u}); });
  host.dofs.distribute_dofs(FE_Q<2>(2));
  expect_refusal("FE_Q<2>(2)", [&] { transfer.interpolate(host.u); });
  host.set_up_space();
  host.receive(transfer);
  expect_kept(mass, host.mass(host.u));
  expect_refusal("no open transfer", [&] { transfer.interpolate(host.u); });
}

inline void a_solve_that_fails_may_be_tried_again_with_other_settings() {
  Host<2> host(FE_Q<2>(1));
  host.start(4);
  const double mass = host.mass(host.u);
  octkeep::Settings<2> settings;
  settings.max_iterations = 1;
  Transfer2 transfer(host.dofs);
  transfer.set(settings);
  try {
    host.adapt(transfer);
    expect(false, "one iteration was enough");
  } catch (const octkeep::Exception &error) {
    expect(error.status() == OCTKEEP_ERROR_NOT_CONVERGED, error.what());
  }
  settings.max_iterations = 200;
  transfer.set(settings);
  host.receive(transfer);
  expect_kept(mass, host.mass(host.u));
}

inline void an_exception_in_a_weight_reaches_every_rank() {
  Host<2> host(FE_Q<2>(1));
  host.start(3);
  octkeep::Settings<2> settings;
  settings.weight.value = [](const Point<2> &x) {
    if (x[0] > 0.8 && x[1] > 0.8) throw std::domain_error("outside the table");
    return 1.0;
  };
  Transfer2 transfer(host.dofs);
  transfer.set(settings);
  expect_refusal("outside the table", [&] { host.adapt(transfer); });
}

inline void a_curved_mesh_needs_a_mapping_or_its_degree() {
  for (const bool names_it_late : {false, true}) {
    Host<2> shell(FE_DGQ<2>(1), 4);
    GridGenerator::hyper_shell(shell.tria, {}, 0.5, 1, 5);
    if (names_it_late) shell.tria.set_all_manifold_ids(numbers::flat_manifold_id);
    shell.start(2);
    for (const auto &face : shell.tria.active_face_iterators())
      if (names_it_late && face->at_boundary()) face->set_manifold_id(0);
    Transfer2 transfer(shell.dofs);
    const auto prepare = [&] { transfer.prepare_for_coarsening_and_refinement(shell.u); };
    expect_refusal("SolutionTransfer(mapping, dof_handler)", prepare);
    expect_refusal("OCTKEEP_MAPPING_DEGREE=N", prepare);
    if (names_it_late) continue;
    const ScopedVariable degree("OCTKEEP_MAPPING_DEGREE", " 4");
    const auto masses = shell.masses();
    shell.adapt(transfer);
    shell.expect_masses(masses);
    const ScopedVariable none("OCTKEEP_MAPPING_DEGREE", "");
    transfer.set(with_scheme(Scheme::injection));
    shell.adapt(transfer);
  }
}

inline void cells_that_have_moved_are_refused_until_they_are_back_or_it_is_meant() {
  for (const unsigned count : {1, 2})
    for (const bool is_meant : {false, true}) {
      AnyHost<2> host(Mesh::distributed, FE_Q<2>(1));
      if (count == 2) host.elements.push_back(FE_Q<2>(2));
      host.wish = [](const auto &cell) { return cell->center()[0] < 0.2 ? 1 : 0; };
      host.start(3);
      const double mass = host.mass();
      Transfer2 transfer(host.dofs);
      host.flag();
      transfer.prepare_for_coarsening_and_refinement(host.u);
      host.change_mesh();
      GridTools::scale(2, *host.tria);
      expect_refusal("call this interpolate() again", [&] { host.receive(transfer); });
      octkeep::Settings<2> settings;
      settings.displaced_mass = octkeep::DisplacedMass::keep;
      is_meant ? transfer.set(settings) : GridTools::scale(0.5, *host.tria);
      host.receive(transfer);
      expect_kept(mass, host.mass());
    }
}

inline void constraints_without_the_hanging_nodes_are_refused() {
  Host<3> host(FESystem<3>(FE_Q<3>(1), 1, FE_DGQ<3>(0), 1));
  host.start(2);
  const auto masses = host.masses();
  Host<3>::Transfer transfer(host.dofs);
  transfer.prepare_for_coarsening_and_refinement(host.u);
  host.change_mesh();
  Field moved = host.new_field();
  expect_refusal("make_hanging_node_constraints",
                 [&] { transfer.interpolate(moved, AffineConstraints<double>()); });
  host.receive(transfer);
  host.expect_masses(masses);
}

// The host's slot might have mended the value, so the transfer waits until the mesh is changing.
inline void a_failure_that_comes_too_late_leaves_the_stock_result() {
  Host<2> host(FE_Q<2>(1));
  host.start(3);
  if (this_rank() == 0) host.u(0) = NAN;
  Transfer2 transfer(host.dofs);
  Stock2 stock(host.dofs);
  transfer.prepare_for_coarsening_and_refinement(host.u);
  stock.prepare_for_coarsening_and_refinement(host.u);
  host.tria.signals.pre_distributed_refinement.connect([] {});
  host.change_mesh();
  Field moved = host.new_field(), injected = host.new_field();
  expect_refusal("set() Scheme::injection", [&] { transfer.interpolate(moved); });
  transfer.set(with_scheme(Scheme::injection));
  transfer.interpolate(moved);
  stock.interpolate(injected);
  for (const auto i : host.dofs.locally_owned_dofs())
    expect(moved(i) == injected(i) || std::isnan(injected(i)), "an entry is not deal.II's");
}

inline std::vector<Case> refusal_cases() {
  return {CASE(a_curved_mesh_needs_a_mapping_or_its_degree),
          CASE(cells_that_have_moved_are_refused_until_they_are_back_or_it_is_meant),
          CASE(constraints_without_the_hanging_nodes_are_refused),
          CASE(a_failure_that_comes_too_late_leaves_the_stock_result),
          CASE(the_general_way_refuses_before_the_mesh_changes),
          CASE(the_general_way_refuses_a_mesh_that_was_coarsened_twice),
          CASE(a_plugin_missing_on_one_rank_is_refused_on_all),
          CASE(bad_inputs_are_refused_before_the_mesh_changes),
          CASE(bad_outputs_are_refused_and_the_transfer_stays_open),
          CASE(a_solve_that_fails_may_be_tried_again_with_other_settings),
          CASE(an_exception_in_a_weight_reaches_every_rank)};
}
