// Serial and shared meshes, lines, anisotropic cells and simplices.
#pragma once

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_simplex_p_bubbles.h>

#include "any_host.hpp"

template <int dim>
void expect_projection_on(Mesh kind) {
  for (const bool passes_constraints : {false, true}) {
    AnyHost<dim> host(kind, FESystem<dim>(FE_DGQ<dim>(1), 1, FE_Q<dim>(2), 1));
    host.passes_constraints = passes_constraints;
    host.start(5 - dim);
    host.expect_projection();
  }
}

inline void a_serial_mesh_gets_the_projection() {
  expect_projection_on<2>(Mesh::serial);
  expect_projection_on<3>(Mesh::serial);
}

inline void a_shared_mesh_gets_the_projection() {
  expect_projection_on<2>(Mesh::shared);
  expect_projection_on<3>(Mesh::shared);
}

inline void a_line_keeps_its_mass_and_its_end_values() {
  AnyHost<1> host(Mesh::serial, FE_Q<1>(1), FE_Q<1>(3));
  host.index_at = at_random_below<1>(2);
  host.start(5);
  const auto at_end = [](const auto &u, const Point<1> &x) { return x[0] == 1 ? u[0] : -INFINITY; };
  const double before = host.largest(at_end);
  AnyHost<1>::Transfer transfer(host.dofs);
  for (const bool passes : {true, false}) {
    host.passes_constraints = passes;
    host.expect_conservation(transfer);
    expect_kept(before, host.largest(at_end), "the end's value");
  }
}

template <int dim>
void expect_anisotropic_projection(const FiniteElement<dim> &fe,
                                   const std::function<unsigned(const Point<dim> &)> &cut_at) {
  AnyHost<dim> host(Mesh::serial, fe);
  host.cut = [&](const auto &cell) {
    return RefinementCase<dim>(static_cast<std::uint8_t>(cut_at(cell->center())));
  };
  host.start(5 - dim);
  host.expect_exact_refinement(dim == 2 ? 0.5 : 1);
  host.wish = [](const auto & /*cell*/) { return -1; };
  host.expect_projection(1);
}

// deal.II has no hanging-node constraints for cells that are cut differently in 3D.
inline void anisotropic_cells_get_the_projection() {
  expect_anisotropic_projection<2>(
      FE_Q<2>(2), [](const auto &x) { return 1 + static_cast<unsigned>(3 * noise(x, 1)); });
  for (unsigned cut = 1; cut < 7; ++cut)
    expect_anisotropic_projection<3>(FE_Q<3>(1), [=](const auto & /*x*/) { return cut; });
}

template <int dim>
void expect_projection_on_simplices(const FiniteElement<dim> &high, const FiniteElement<dim> &low) {
  AnyHost<dim> host(Mesh::serial, high, low);
  GridGenerator::subdivided_hyper_cube_with_simplices(*host.tria, 2);
  host.start(0);
  host.expect_exact_refinement(1);
  host.wish = keep_cells;
  host.index_at = [](const auto & /*x*/, unsigned /*cycle*/) { return 1; };
  host.expect_projection(1);
}

inline void simplices_get_the_projection() {
  expect_projection_on_simplices<2>(FE_SimplexP<2>(2), FE_SimplexP<2>(1));
  expect_projection_on_simplices<3>(FE_SimplexP<3>(2), FE_SimplexP<3>(1));
  expect_projection_on_simplices<3>(FE_SimplexDGP<3>(2), FE_SimplexDGP<3>(1));
}

// No release of deal.II can coarsen simplices.
inline void triangles_may_hang() {
  AnyHost<2> host(Mesh::serial, FE_SimplexP<2>(2));
  GridGenerator::subdivided_hyper_cube_with_simplices(*host.tria, 2);
  host.start(2);
  host.expect_exact_refinement();
}

inline void triangles_and_quadrilaterals_may_share_a_mesh() {
  AnyHost<2> host(Mesh::serial, FE_DGQ<2>(1), FE_SimplexDGP<2>(1));
  std::vector<CellData<2>> cells(2);
  cells[0].vertices = {0, 1, 2, 3};
  cells[1].vertices = {1, 4, 3};
  host.tria->create_triangulation({{0, 0}, {1, 0}, {0, 1}, {1, 1}, {2, 0.5}}, cells, {});
  host.index_at = [](const Point<2> &x, unsigned /*cycle*/) { return x[0] > 1 ? 1 : 0; };
  host.start(1);
  host.expect_exact_refinement(1);
}

inline std::vector<Case> serial_mesh_cases() {
  return {CASE(a_serial_mesh_gets_the_projection),
          CASE(a_line_keeps_its_mass_and_its_end_values),
          CASE(anisotropic_cells_get_the_projection),
          CASE(simplices_get_the_projection),
          CASE(triangles_may_hang),
          CASE(triangles_and_quadrilaterals_may_share_a_mesh)};
}

inline std::vector<Case> shared_mesh_cases() { return {CASE(a_shared_mesh_gets_the_projection)}; }
