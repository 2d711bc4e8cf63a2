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
  expect_refusal("NaN", prepare);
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
  const Field no_ghosts = host.new_field();
  Field not_a_number = host.new_field();
  if (this_rank() == 0) not_a_number(0) = NAN;
  not_a_number.update_ghost_values();
  expect_refusal("input vector 1 is a null pointer", prepare({&host.u, nullptr}));
  expect_refusal("has 0 entries", prepare({&empty}));
  expect_refusal("NaN", prepare({&not_a_number}));
  if (rank_count() > 1) expect_refusal("update_ghost_values()", prepare({&no_ghosts}));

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

inline std::vector<Case> refusal_cases() {
  return {CASE(the_general_way_refuses_before_the_mesh_changes),
          CASE(the_general_way_refuses_a_mesh_that_was_coarsened_twice),
          CASE(a_plugin_missing_on_one_rank_is_refused_on_all),
          CASE(bad_inputs_are_refused_before_the_mesh_changes),
          CASE(bad_outputs_are_refused_and_the_transfer_stays_open),
          CASE(a_solve_that_fails_may_be_tried_again_with_other_settings),
          CASE(an_exception_in_a_weight_reaches_every_rank)};
}
