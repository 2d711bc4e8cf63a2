// The calls of deal.II's class, in the ways that hosts make them.
#pragma once

#include <unistd.h>

#include <filesystem>

#include "host.hpp"

inline void the_stock_calls_keep_mass_where_the_stock_class_loses_it() {
  Host<2> host(FE_Q<2>(1));
  host.start(4);
  const double mass = host.mass(host.u);
  for (const bool average_values : {false, true}) {
    Transfer2 transfer(host.dofs, average_values);
    const Field injected = adapt_both_ways(host, transfer).injected;
    expect_kept(mass, host.mass(host.u));
    expect_above(change(mass, host.mass(host.completed(injected))), 1e-5, "the stock drift");
  }
}

inline void hanging_nodes_in_3d_need_no_constraints_from_the_host() {
  Host<3> host(FE_Q<3>(2));
  host.start(2);
  const double mass = host.mass(host.u);
  for (int cycle = 0; cycle < 2; ++cycle) {
    Host<3>::Transfer transfer(host.dofs);
    transfer.prepare_for_coarsening_and_refinement(host.u);
    host.change_mesh();
    Field moved = host.new_field();
    transfer.interpolate(moved);
    host.replace(host.u, moved);
    expect(host.tria.has_hanging_nodes(), "the mesh has no hanging node");
  }
  expect_kept(mass, host.mass(host.u));
}

// An L2 projection keeps the product with every function of the new space.
inline void the_result_is_the_l2_projection_on_any_nodes() {
  const FE_Q<2> lobatto(3);
  const FE_Q<2> equidistant(QIterated<1>(QTrapezoid<1>(), 3));
  for (const FE_Q<2> *fe : {&lobatto, &equidistant}) {
    Host<2> host(*fe);
    host.start(3);
    const auto product = [](const Vector<double> &u, const Point<2> &x) {
      return u[0] * std::pow(x[0], 3) * x[1] * x[1];
    };
    const double before = host.integral(host.u, product);
    octkeep::Settings<2> tight;
    tight.rtol = 1e-12;
    Transfer2 transfer(host.dofs);
    transfer.set(tight);
    host.adapt(transfer);
    expect_at_most(change(before, host.integral(host.u, product)), 1e-12, "the product's change");
  }
}

inline void each_vector_of_a_list_keeps_its_own_mass() {
  Host<2> host(FE_Q<2>(2));
  host.start(3);
  const Field other = host.rough_field(1);
  const double masses[] = {host.mass(host.u), host.mass(other)};
  Transfer2 transfer(host.dofs);
  transfer.prepare_for_coarsening_and_refinement({&host.u, &other});
  host.change_mesh();
  Field first = host.new_field();
  Field second = host.new_field();
  std::vector<Field *> outputs = {&first, &second};
  transfer.interpolate(outputs);
  expect_kept(masses[0], host.mass(host.completed(first)));
  expect_kept(masses[1], host.mass(host.completed(second)));
}

inline void a_vector_may_change_until_the_mesh_does() {
  Host<2> host(FE_Q<2>(1));
  host.start(3);
  Transfer2 transfer(host.dofs);
  transfer.prepare_for_coarsening_and_refinement(host.u);
  host.u *= 3;
  const double mass = host.mass(host.u);
  host.change_mesh();
  host.u.reinit(host.new_field());
  transfer.interpolate(host.u);
  expect_kept(mass, host.mass(host.completed(host.u)));
}

inline void objects_may_be_copied_moved_reused_and_open_at_once() {
  Host<2> host(FE_Q<2>(1));
  host.start(4);
  std::vector<Field> fields = {host.rough_field(1), host.rough_field(2)};
  for (Field &field : fields) field.update_ghost_values();
  const double masses[] = {host.mass(fields[0]), host.mass(fields[1])};
  std::vector<Transfer2> transfers(2, Transfer2(host.dofs));
  for (int cycle = 0; cycle < 2; ++cycle) {
    transfers[0].prepare_for_coarsening_and_refinement(fields[1]);
    for (const int i : {0, 1}) transfers[i].prepare_for_coarsening_and_refinement(fields[i]);
    transfers.reserve(2 * transfers.capacity());
    Transfer2(host.dofs).prepare_for_coarsening_and_refinement(fields[0]);
    host.change_mesh();
    for (const int i : {1, 0}) {
      Field moved = host.new_field();
      transfers[i].interpolate(moved);
      host.replace(fields[i], moved);
      expect_kept(masses[i], host.mass(fields[i]));
    }
  }
}

inline void each_half_of_a_split_communicator_transfers_alone() {
  MPI_Comm half = MPI_COMM_NULL;
  const int rank = static_cast<int>(this_rank());
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2, -rank, &half);
  {
    Host<2> host(FE_Q<2>(2), 1, half);
    host.start(3);
    host.expect_conservation(1 + rank % 2);
  }
  MPI_Comm_free(&half);
}

inline void mesh_smoothing_and_cell_weights_keep_mass() {
  using Tria = Triangulation<2>;
  Host<2> host(FE_Q<2>(1), 1, MPI_COMM_WORLD,
               Tria::MeshSmoothing(Tria::smoothing_on_refinement | Tria::smoothing_on_coarsening));
  host.start(5);
  host.tria.signals.weight.connect([&](const auto &cell, auto /*status*/) {
    return (cell->center()[1] < 0.3) == (host.cycle % 2 == 0) ? 1000U : 10U;
  });
  host.expect_conservation();
}

inline void repartitioning_alone_changes_no_value() {
  Host<2> host(FE_Q<2>(2));
  host.start(3);
  const auto formula = [](const Point<2> &x) { return noise(x, 5); };
  host.replace(host.u, host.nodal_field(formula));
  host.tria.signals.weight.connect(
      [](const auto &cell, auto /*status*/) { return cell->center()[1] < 0.3 ? 1000U : 10U; });
  Transfer2 transfer(host.dofs);
  transfer.prepare_for_coarsening_and_refinement(host.u);
  host.tria.repartition();
  host.set_up_space();
  host.receive(transfer);
  expect_at_most(distance(host.u, host.nodal_field(formula)), 0, "the largest change");
}

inline void ranks_may_lose_all_their_cells_and_get_some_back() {
  Host<2> host(FESystem<2>(FE_Q<2>(2), 2, FE_DGQ<2>(1), 1));
  host.start(2);
  const auto masses = host.masses();
  Transfer2 transfer(host.dofs);
  for (const int wish : {-1, -1, -1, 1, 1}) {
    if (wish > 0 && host.tria.n_global_levels() == 1) host.cycle = 1;
    transfer.prepare_for_coarsening_and_refinement(host.u);
    host.change_mesh([=](const auto & /*cell*/) { return wish; });
    host.receive(transfer);
  }
  expect(host.cycle == 1, "the mesh never came down to one cell");
  host.expect_masses(masses);
}

template <class Writer, class Reader>
void expect_checkpoint_to_pass() {
  namespace fs = std::filesystem;
  const int id = Utilities::MPI::max(static_cast<int>(getpid()), MPI_COMM_WORLD);
  const fs::path folder = fs::temp_directory_path() / ("octkeep-dealii-" + std::to_string(id));
  if (this_rank() == 0) fs::create_directory(folder);

  Host<2> saved(FE_Q<2>(2));
  saved.start(3);
  saved.expect_conservation(1);
  Writer writer(saved.dofs);
  writer.prepare_for_serialization(saved.u);
  saved.tria.save(folder / "mesh");
  MPI_Barrier(MPI_COMM_WORLD);

  Host<2> loaded(FE_Q<2>(2));
  GridGenerator::hyper_cube(loaded.tria);
  loaded.tria.load(folder / "mesh");
  loaded.set_up_space();
  Field read = loaded.new_field();
  Reader(loaded.dofs).deserialize(read);
  read.update_ghost_values();
  const auto square = [](const Vector<double> &u, const Point<2> &x) { return u[0] * u[0] * x[0]; };
  expect_kept(saved.integral(saved.u, square), loaded.integral(read, square), "u^2 x");
  if (this_rank() == 0) fs::remove_all(folder);
}

inline void checkpoints_pass_to_and_from_the_stock_class() {
  expect_checkpoint_to_pass<Transfer2, Stock2>();
  expect_checkpoint_to_pass<Stock2, Transfer2>();
}

inline std::vector<Case> call_cases() {
  return {CASE(the_stock_calls_keep_mass_where_the_stock_class_loses_it),
          CASE(hanging_nodes_in_3d_need_no_constraints_from_the_host),
          CASE(the_result_is_the_l2_projection_on_any_nodes),
          CASE(each_vector_of_a_list_keeps_its_own_mass),
          CASE(a_vector_may_change_until_the_mesh_does),
          CASE(objects_may_be_copied_moved_reused_and_open_at_once),
          CASE(each_half_of_a_split_communicator_transfers_alone),
          CASE(mesh_smoothing_and_cell_weights_keep_mass),
          CASE(repartitioning_alone_changes_no_value),
          CASE(ranks_may_lose_all_their_cells_and_get_some_back),
          CASE(checkpoints_pass_to_and_from_the_stock_class)};
}
