// The members of deal.II's serial class, and complex numbers.
#pragma once

#include <complex>

#include "any_host.hpp"

template <int dim>
Vector<double> plain(const AnyHost<dim> &host) {
  Vector<double> values(host.u.begin(), host.u.end());
  return values;
}

template <int dim, class Values>
double mass_of(AnyHost<dim> &host, const Values &values) {
  Field field = host.new_field();
  std::copy(values.begin(), values.end(), field.begin());
  host.take(field);
  return host.mass();
}

template <int dim>
void expect_lists_by_value() {
  AnyHost<dim> host(Mesh::serial, FE_Q<dim>(1));
  host.start(5 - dim);
  const double mass = host.mass();
  std::vector<Vector<double>> levels(2, plain(host));
  levels[1] *= 2;
  octkeep::SolutionTransfer transfer(host.dofs);
  static_assert(std::is_same_v<decltype(transfer), octkeep::SolutionTransfer<dim>>);
  for (const bool names_inputs : {true, false}) {
    host.flag();
    transfer.prepare_for_coarsening_and_refinement(levels);
    expect(transfer.memory_consumption() > 2 * levels[0].size() * sizeof(double),
           "the old fields take no memory");
    host.change_mesh();
    std::vector<Vector<double>> moved(2, Vector<double>(host.dofs.n_dofs()));
    names_inputs ? transfer.interpolate(levels, moved) : transfer.interpolate(moved);
    transfer.clear();
    levels = moved;
    for (const int k : {0, 1}) expect_kept((k + 1) * mass, mass_of(host, levels[k]));
  }
}

inline void the_vector_type_may_be_left_out_and_lists_passed_by_value() {
  expect_lists_by_value<2>();
  expect_lists_by_value<3>();
}

inline void an_empty_list_is_a_transfer_of_nothing() {
  AnyHost<2> host(Mesh::serial, FE_Q<2>(1));
  host.start(2);
  std::vector<Vector<double>> none;
  octkeep::SolutionTransfer<2> transfer(host.dofs);
  transfer.prepare_for_coarsening_and_refinement(none);
  transfer.interpolate(none);
  expect_refusal("no open transfer", [&] { transfer.interpolate(none); });
}

inline void clear_drops_a_transfer_and_one_vector_may_be_named_again() {
  AnyHost<2> host(Mesh::serial, FE_Q<2>(2));
  host.start(3);
  const double mass = host.mass();
  const Vector<double> old = plain(host);
  Vector<double> moved = old;
  octkeep::SolutionTransfer<2> transfer(host.dofs);
  transfer.prepare_for_coarsening_and_refinement(old);
  transfer.clear();
  expect_refusal("no open transfer", [&] { transfer.interpolate(old, moved); });
  host.flag();
  transfer.prepare_for_coarsening_and_refinement(old);
  host.change_mesh();
  moved.reinit(host.dofs.n_dofs());
  std::as_const(transfer).interpolate(old, moved);
  expect_kept(mass, mass_of(host, moved));
}

// The flags come after the preparation, and the mesh is refined twice.
template <int dim>
void expect_pure_refinement(RefinementCase<dim> cut) {
  AnyHost<dim> host(Mesh::serial, FE_Q<dim>(2));
  host.start(1);
  const auto square = [](const auto &u, const Point<dim> &x) { return u[0] * u[0] * (1 + x[0]); };
  const double before = host.integral(square);
  Vector<double> old = plain(host);
  octkeep::SolutionTransfer<dim> transfer(host.dofs);
  transfer.prepare_for_pure_refinement();
  for (int times = 0; times < 2; ++times) {
    for (const auto &cell : host.tria->active_cell_iterators()) cell->set_refine_flag(cut);
    host.change_mesh();
  }
  for (const double factor : {1, 9}) {
    Vector<double> moved(host.dofs.n_dofs());
    transfer.refine_interpolate(old, moved);
    mass_of(host, moved);
    expect_at_most(change(factor * before, host.integral(square)), 1e-13, "the square's change");
    old *= 3;
  }
}

inline void a_pure_refinement_takes_any_number_of_vectors() {
  expect_pure_refinement<2>(RefinementCase<2>::cut_xy);
  expect_pure_refinement<2>(RefinementCase<2>::cut_y);
  expect_pure_refinement<3>(RefinementCase<3>::cut_xyz);
}

using Complex = std::complex<double>;

template <int dim>
Complex complex_mass(AnyHost<dim> &host, const Vector<Complex> &vector) {
  std::vector<double> real, imaginary;
  for (const Complex &value : vector) {
    real.push_back(value.real());
    imaginary.push_back(value.imag());
  }
  return {mass_of(host, real), mass_of(host, imaginary)};
}

// With a phase, the right wall's values are the left one's times it, as for a Bloch wave.
template <int dim>
void expect_complex_mass(std::optional<Complex> phase) {
  AnyHost<dim> host(Mesh::serial, FE_Q<dim>(1));
  host.wish = [](const auto &cell) { return cell->center()[1] < 0.5 ? -1 : 0; };
  host.start(5 - dim);
  AffineConstraints<Complex> constraints;
  const auto constrain = [&] {
    AffineConstraints<double> periodic;
    DoFTools::make_periodicity_constraints(host.dofs, 0, 1, 0, periodic);
    constraints.clear();
    for (const auto &line : host.constraints.get_lines()) {
      constraints.add_line(line.index);
      for (const auto &[master, weight] : line.entries)
        constraints.add_entry(line.index, master, weight);
    }
    for (const auto &line : periodic.get_lines()) {
      if (!phase || constraints.is_constrained(line.index)) continue;
      constraints.add_line(line.index);
      constraints.add_entry(line.index, line.entries[0].first, *phase);
    }
    constraints.close();
  };
  Vector<Complex> u(host.dofs.n_dofs());
  for (unsigned i = 0; i < u.size(); ++i) u[i] = {host.u(i), 2 + noise(Point<1>(i), 1)};
  constrain();
  constraints.distribute(u);
  const Complex before = complex_mass(host, u);

  octkeep::SolutionTransfer<dim, Vector<Complex>> transfer(host.dofs);
  host.flag();
  transfer.prepare_for_coarsening_and_refinement(u);
  host.change_mesh();
  constrain();
  u.reinit(host.dofs.n_dofs());
  phase ? transfer.interpolate(u, constraints) : transfer.interpolate(u);
  constraints.distribute(u);
  expect_at_most(std::abs(complex_mass(host, u) / before - 1.0), 1e-14, "the drift");
  expect_kept(before.imag(), transfer.report(0, 0, 1).mass_after, "the reported imaginary part");
}

inline void complex_vectors_keep_both_parts_even_under_a_phase() {
  expect_complex_mass<2>(std::nullopt);
  expect_complex_mass<2>(std::polar(1.0, 0.7));
  expect_complex_mass<3>(std::nullopt);
  expect_complex_mass<3>(std::polar(1.0, 0.7));
}

inline std::vector<Case> member_cases() {
  return {CASE(the_vector_type_may_be_left_out_and_lists_passed_by_value),
          CASE(an_empty_list_is_a_transfer_of_nothing),
          CASE(clear_drops_a_transfer_and_one_vector_may_be_named_again),
          CASE(a_pure_refinement_takes_any_number_of_vectors),
          CASE(complex_vectors_keep_both_parts_even_under_a_phase)};
}
