// Every family of vector classes, and numberings that only some of them can hold.
#pragma once

#include <deal.II/lac/la_parallel_block_vector.h>
#include <deal.II/lac/petsc_block_vector.h>
#include <deal.II/lac/petsc_vector.h>
#include <deal.II/lac/trilinos_parallel_block_vector.h>
#include <deal.II/lac/trilinos_vector.h>

#include "host.hpp"

// The parts of `indices` in each component's block, or all of it for a plain vector.
template <class VectorType>
auto layout(const Host<2> &host, const IndexSet &indices) {
  if constexpr (IsBlockVector<VectorType>::value)
    return indices.split_by_block(DoFTools::count_dofs_per_fe_component(host.dofs));
  else
    return indices;
}

template <class VectorType>
VectorType without_ghosts(const Host<2> &host) {
  return VectorType(layout<VectorType>(host, host.dofs.locally_owned_dofs()), host.comm);
}

template <class VectorType>
std::unique_ptr<VectorType> with_ghosts(const Host<2> &host, const VectorType &from) {
  auto ghosted =
      std::make_unique<VectorType>(layout<VectorType>(host, host.dofs.locally_owned_dofs()),
                                   layout<VectorType>(host, host.relevant), host.comm);
  *ghosted = from;
  ghosted->update_ghost_values();
  return ghosted;
}

template <class VectorType>
std::array<double, 2> masses_in(const Host<2> &host, const VectorType &vector) {
  FEValues<2> values(*host.fe, QGauss<2>(3), update_values | update_JxW_values);
  std::vector<Vector<typename VectorType::value_type>> at(9);
  for (auto &value : at) value.reinit(2);
  std::array<double, 2> sums{};
  for (const auto &cell : host.dofs.active_cell_iterators()) {
    if (!cell->is_locally_owned()) continue;
    values.reinit(cell);
    values.get_function_values(vector, at);
    for (unsigned q = 0; q < at.size(); ++q)
      for (const unsigned c : {0, 1}) sums[c] += at[q][c] * values.JxW(q);
  }
  for (double &sum : sums) sum = Utilities::MPI::sum(sum, host.comm);
  return sums;
}

using Renumbering = void (*)(DoFHandler<2> &);

template <class VectorType>
void expect_mass_kept_in(Renumbering renumbering, double tolerance = 1e-14) {
  Host<2> host(FESystem<2>(FE_Q<2>(2), 1, FE_Q<2>(1), 1));
  GridGenerator::hyper_cube(host.tria);
  host.tria.refine_global(3);
  host.finest = 4;
  host.renumber = [&] { renumbering(host.dofs); };
  host.set_up_space();

  auto rough = without_ghosts<VectorType>(host);
  for (const auto i : host.dofs.locally_owned_dofs()) rough(i) = 1 + noise(Point<1>(i), 0);
  rough.compress(VectorOperation::insert);
  const auto in = with_ghosts(host, rough);
  const auto before = masses_in(host, *in);

  octkeep::SolutionTransfer<2, VectorType> transfer(host.dofs);
  transfer.prepare_for_coarsening_and_refinement(*in);
  host.change_mesh();
  auto out = without_ghosts<VectorType>(host);
  transfer.interpolate(out, host.constraints);
  const auto after = masses_in(host, *with_ghosts(host, out));
  for (const int c : {0, 1}) expect_at_most(change(before[c], after[c]), tolerance, "the drift");
}

inline void by_component(DoFHandler<2> &dofs) { DoFRenumbering::component_wise(dofs); }
inline void by_bandwidth(DoFHandler<2> &dofs) { DoFRenumbering::Cuthill_McKee(dofs); }

// Even indices first, then odd ones in reverse.
inline void scattered(DoFHandler<2> &dofs) {
  std::vector<types::global_dof_index> numbers;
  for (const auto i : dofs.locally_owned_dofs())
    numbers.push_back(i % 2 == 0 ? i / 2 : dofs.n_dofs() - 1 - i / 2);
  dofs.renumber_dofs(numbers);
}

inline void dealii_vectors_keep_mass() {
  expect_mass_kept_in<Field>(at_random);
  expect_mass_kept_in<LinearAlgebra::distributed::Vector<float>>(by_bandwidth, 1e-7);
  expect_mass_kept_in<LinearAlgebra::distributed::BlockVector<double>>(by_component);
}

inline void a_serial_vector_keeps_mass_on_one_rank() {
  Host<2> host(FE_Q<2>(1), 1, MPI_COMM_SELF);
  host.start(3);
  const double mass = host.mass(host.u);
  Vector<double> serial(host.u.begin(), host.u.end());
  octkeep::SolutionTransfer<2, Vector<double>> transfer(host.dofs);
  transfer.prepare_for_coarsening_and_refinement(serial);
  host.change_mesh();
  serial.reinit(host.dofs.n_dofs());
  transfer.interpolate(serial);
  Field moved = host.new_field();
  std::copy(serial.begin(), serial.end(), moved.begin());
  expect_kept(mass, host.mass(host.completed(moved)));
}

#ifdef DEAL_II_WITH_TRILINOS
inline void trilinos_vectors_keep_mass() {
  expect_mass_kept_in<TrilinosWrappers::MPI::Vector>(by_component);
  expect_mass_kept_in<TrilinosWrappers::MPI::Vector>(scattered);
  expect_mass_kept_in<TrilinosWrappers::MPI::BlockVector>(by_component);
}
#endif

#ifdef DEAL_II_WITH_PETSC
inline void petsc_vectors_keep_mass() {
  expect_mass_kept_in<PETScWrappers::MPI::Vector>(by_bandwidth);
  expect_mass_kept_in<PETScWrappers::MPI::BlockVector>(by_component);
}
#endif

inline std::vector<Case> vector_cases() {
  return {
      CASE(dealii_vectors_keep_mass),
      CASE(a_serial_vector_keeps_mass_on_one_rank),
#ifdef DEAL_II_WITH_TRILINOS
      CASE(trilinos_vectors_keep_mass),
#endif
#ifdef DEAL_II_WITH_PETSC
      CASE(petsc_vectors_keep_mass),
#endif
  };
}
