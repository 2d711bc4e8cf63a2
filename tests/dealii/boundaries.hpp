// Walls and periodicity that the transfer is not told of, and constraints between components.
#pragma once

#include <deal.II/fe/fe_q_hierarchical.h>
#include <deal.II/fe/fe_q_iso_q1.h>
#include <deal.II/numerics/vector_tools_constraints.h>

#include "any_host.hpp"

// Fixes the DoFs on the wall y = 0 so that the field is `value` there. With `is_modal`, those that
// are not at vertices are zero.
template <int dim>
void fix_wall(AnyHost<dim> &host, double value, bool is_modal) {
  for (const auto &cell : host.dofs.active_cell_iterators()) {
    if (cell->is_artificial() || cell->face(2)->center()[1] != 0) continue;
    std::vector<types::global_dof_index> indices(cell->get_fe().n_dofs_per_face());
    cell->face(2)->get_dof_indices(indices, cell->active_fe_index());
    for (unsigned i = 0; i < indices.size(); ++i) {
      if (host.constraints.is_constrained(indices[i])) continue;
      host.constraints.add_line(indices[i]);
      host.constraints.set_inhomogeneity(indices[i],
                                         is_modal && i >= (1U << (dim - 1)) ? 0 : value);
    }
  }
}

template <int dim>
void expect_wall_to_stay(AnyHost<dim> &&host, bool is_modal = false) {
  if (host.elements.size() > 1) host.index_at = at_random_below<dim>(2);
  host.add_constraints = [&] { fix_wall(host, 3, is_modal); };
  host.start(5 - dim);
  host.add_constraints = nullptr;
  typename AnyHost<dim>::Transfer transfer(host.dofs);
  host.expect_conservation(transfer);
  expect_at_most(
      host.largest([](const auto &u, const auto &x) { return x[1] == 0 ? std::abs(u[0] - 3) : 0; }),
      1e-13, "the wall's change");
}

inline void a_constant_wall_stays_with_no_constraints_passed() {
  expect_wall_to_stay(AnyHost<2>(Mesh::distributed, FE_Q<2>(2)));
  expect_wall_to_stay(AnyHost<2>(Mesh::shared, FE_Q<2>(1)));
  expect_wall_to_stay(AnyHost<3>(Mesh::distributed, FE_Q<3>(2)));
  expect_wall_to_stay(AnyHost<2>(Mesh::distributed, FE_Q<2>(1), FE_Q<2>(3)));
  expect_wall_to_stay(AnyHost<3>(Mesh::distributed, FE_Q<3>(1), FE_Q<3>(2)));
  expect_wall_to_stay(AnyHost<2>(Mesh::distributed, FE_Q_Hierarchical<2>(3)), true);
}

// The faces at y = 0 get their id only after refinement, so merged cells have the old one again.
inline void a_wall_is_held_by_the_ids_of_fine_faces_and_never_beyond_them() {
  for (const bool is_constant : {true, false}) {
    AnyHost<2> host(Mesh::serial, FE_Q<2>(1));
    GridGenerator::hyper_cube(*host.tria);
    host.start(3);
    for (const auto &face : host.tria->active_face_iterators())
      if (face->center()[1] == 0) face->set_boundary_id(7);
    host.set_field([=](const Point<2> &x, unsigned /*c*/) {
      const double bubble = 4 * x[0] * (1 - x[0]) * (1 - x[1]);
      return is_constant ? 1 + x[1] * noise(x, 1) : 1 + bubble;
    });
    host.wish = [=](const auto &cell) { return is_constant && cell->center()[1] < 0.25 ? 0 : -1; };
    Transfer2 transfer(host.dofs);
    host.expect_conservation(transfer, 1);
    const double off = host.largest(
        [](const auto &u, const auto &x) { return x[1] == 0 ? std::abs(u[0] - 1) : 0; });
    is_constant ? expect_at_most(off, 1e-14, "the wall's change")
                : expect_above(off, 0.9, "the height on the wall");
  }
}

template <int dim>
void expect_periodicity_to_be_found(AnyHost<dim> &&host) {
  GridGenerator::hyper_cube(*host.tria, 0, 1, true);
  std::vector<GridTools::PeriodicFacePair<typename Triangulation<dim>::cell_iterator>> pairs;
  GridTools::collect_periodic_faces(*host.tria, 0, 1, 0, pairs);
  host.tria->add_periodicity(pairs);
  host.add_constraints = [&] {
    DoFTools::make_periodicity_constraints(host.dofs, 0, 1, 0, host.constraints);
  };
  host.rule = QIterated<dim>(QGauss<1>(2), 2);
  host.start(5 - dim);
  typename AnyHost<dim>::Transfer transfer(host.dofs);
  host.expect_conservation(transfer);
}

inline void periodicity_is_found_on_any_mesh_and_element() {
  expect_periodicity_to_be_found(AnyHost<3>(Mesh::distributed, FE_Q<3>(2)));
  expect_periodicity_to_be_found(AnyHost<2>(Mesh::serial, FE_Q<2>(3)));
  expect_periodicity_to_be_found(AnyHost<2>(Mesh::distributed, FE_Q_iso_Q1<2>(2)));
}

template <int dim>
void start_with_slip(AnyHost<dim> &host) {
  GridGenerator::hyper_ball(*host.tria);
  for (unsigned i = 0; i < host.elements.size(); ++i) host.mappings.push_back(MappingQ<dim>(2));
  host.rule = QGauss<dim>(5);
  host.passes_constraints = true;
  host.add_constraints = [&] {
    VectorTools::compute_no_normal_flux_constraints(host.dofs, 0, {0}, host.constraints,
                                                    host.mappings[0]);
  };
  host.start(dim == 2 ? 2 : 1);
}

template <int dim>
void expect_mass_with_slip(AnyHost<dim> &&host) {
  start_with_slip(host);
  typename AnyHost<dim>::Transfer transfer(host.mappings[0], host.dofs);
  const double mass = host.mass(1);
  host.expect_conservation(transfer, dim == 2 ? 2 : 1);
  expect_at_most(change(mass, transfer.report(1).mass_before), 1e-13,
                 "the error of the reported mass");
}

inline void no_normal_flux_on_a_curved_wall_keeps_each_component() {
  const FESystem<2> stokes(FE_Q<2>(2), 2, FE_Q<2>(1), 1);
  expect_mass_with_slip(AnyHost<2>(Mesh::distributed, stokes));
  expect_mass_with_slip(AnyHost<2>(Mesh::serial, stokes));
  expect_mass_with_slip(AnyHost<2>(Mesh::distributed, stokes, stokes));
  expect_mass_with_slip(AnyHost<3>(Mesh::distributed, FESystem<3>(FE_Q<3>(1), 3)));
}

// A rotation meets the constraints, so the projection keeps the angular momentum.
inline void the_projection_under_slip_keeps_the_angular_momentum() {
  AnyHost<2> host(Mesh::distributed, FESystem<2>(FE_Q<2>(2), 2));
  start_with_slip(host);
  host.set_field(
      [](const Point<2> &x, unsigned c) { return (c == 0 ? -x[1] : x[0]) * (1 + noise(x, 1)); });
  const auto momentum = [](const auto &u, const Point<2> &x) { return x[0] * u[1] - x[1] * u[0]; };
  const double before = host.integral(momentum);
  Transfer2 transfer(host.mappings[0], host.dofs);
  host.adapt(transfer);
  expect_at_most(change(before, host.integral(momentum)), 2e-3, "the change");
}

inline void slip_does_not_change_a_third_component_with_automatic_bounds() {
  const auto square_after = [](bool slips) {
    AnyHost<2> host(Mesh::distributed, FESystem<2>(FE_Q<2>(2), 3));
    start_with_slip(host);
    if (!slips) host.add_constraints = nullptr;
    host.wish = [](const auto & /*cell*/) { return -1; };
    host.set_field([](const Point<2> &x, unsigned c) {
      return c < 2 ? 0 : std::exp(-8 * x.distance_square({0.07, 0.07}));
    });
    octkeep::Settings<2> settings;
    settings.bounds = octkeep::Bounds::automatic().everywhere();
    Transfer2 transfer(host.mappings[0], host.dofs);
    transfer.set(settings, 2);
    host.adapt(transfer);
    return host.integral([](const auto &u, const auto & /*x*/) { return u[2] * u[2]; });
  };
  expect_at_most(change(square_after(false), square_after(true)), 1e-12, "the square's change");
}

inline void tied_components_with_bounds_are_refused_and_the_transfer_stays_open() {
  AnyHost<2> host(Mesh::distributed, FESystem<2>(FE_Q<2>(1), 2));
  start_with_slip(host);
  const double mass = host.mass();
  Transfer2 transfer(host.mappings[0], host.dofs);
  octkeep::Settings<2> settings;
  settings.bounds = octkeep::Bounds::at_least(-9);
  transfer.set(settings);
  expect_refusal("can have no bounds", [&] { host.adapt(transfer); });
  transfer.set({});
  transfer.set(with_scheme(Scheme::injection), 1);
  expect_refusal("another scheme", [&] { host.receive(transfer); });
  transfer.set(with_scheme(Scheme::conservative));
  host.receive(transfer);
  expect_kept(mass, host.mass());
}

// The vectors on one wall are those on the opposite one, turned.
template <int dim>
void expect_mass_under_rotated_periodicity() {
  AnyHost<dim> host(Mesh::serial, FESystem<dim>(FE_Q<dim>(1), dim));
  GridGenerator::hyper_cube(*host.tria, 0, 1, true);
  FullMatrix<double> rotation(IdentityMatrix{dim});
  rotation(0, 0) = rotation(1, 1) = 0.6;
  rotation(1, 0) = -(rotation(0, 1) = 0.8);
  host.add_constraints = [&] {
    std::vector<GridTools::PeriodicFacePair<typename DoFHandler<dim>::cell_iterator>> pairs;
    GridTools::collect_periodic_faces(host.dofs, 0, 1, 0, pairs);
    pairs[0].matrix = rotation;
    DoFTools::make_periodicity_constraints<dim, dim>(pairs, host.constraints, {}, {0});
  };
  host.wish = [](const auto &cell) { return cell->center()[1] < 0.5 ? -1 : 0; };
  host.passes_constraints = true;
  host.start(5 - dim);
  typename AnyHost<dim>::Transfer transfer(host.dofs);
  host.expect_conservation(transfer, 1);
}

inline void rotated_periodicity_keeps_each_component() {
  expect_mass_under_rotated_periodicity<2>();
  expect_mass_under_rotated_periodicity<3>();
}

inline std::vector<Case> boundary_cases() {
  return {CASE(a_constant_wall_stays_with_no_constraints_passed),
          CASE(a_wall_is_held_by_the_ids_of_fine_faces_and_never_beyond_them),
          CASE(periodicity_is_found_on_any_mesh_and_element),
          CASE(no_normal_flux_on_a_curved_wall_keeps_each_component),
          CASE(the_projection_under_slip_keeps_the_angular_momentum),
          CASE(slip_does_not_change_a_third_component_with_automatic_bounds),
          CASE(tied_components_with_bounds_are_refused_and_the_transfer_stays_open),
          CASE(rotated_periodicity_keeps_each_component)};
}
