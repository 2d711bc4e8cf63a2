// Cells that are not cubes.
#pragma once

#include <deal.II/fe/mapping_q_cache.h>

#include "host.hpp"

inline void stretched_and_sheared_trees_keep_mass() {
  Host<2> host(FE_Q<2>(2));
  const std::vector<std::vector<double>> steps = {{0.1, 0.6, 0.3}, {0.8, 0.2}};
  GridGenerator::subdivided_hyper_rectangle(host.tria, steps, Point<2>(0, 0), Point<2>(1, 1));
  GridTools::transform([](const Point<2> &x) { return Point<2>(x[0] + 0.7 * x[1], x[1]); },
                       host.tria);
  host.start(2);
  host.expect_conservation();
}

inline void distorted_trees_keep_mass_in_3d() {
  Host<3> host(FE_Q<3>(1));
  GridGenerator::subdivided_hyper_cube(host.tria, 2);
  const auto shake = [](const Point<3> &x) {
    return x + 0.15 * Point<3>(noise(x, 1), noise(x, 2), noise(x, 3));
  };
  GridTools::transform(shake, host.tria);
  host.start(2);
  host.expect_conservation(2);
}

// The vertices of fine cells no longer follow from those of their trees.
inline void vertices_moved_after_refinement_keep_mass() {
  Host<2> host(FE_Q<2>(1), 1, MPI_COMM_SELF);
  host.start(4);
  GridTools::distort_random(0.2, host.tria);
  host.expect_conservation();
}

inline void a_shell_keeps_mass_under_mappings_of_any_degree() {
  for (const unsigned degree : {1, 2, 5}) {
    Host<2> host(FE_Q<2>(2), degree);
    GridGenerator::hyper_shell(host.tria, {}, 0.5, 1, 5);
    host.start(2);
    host.expect_conservation(2);
  }
}

inline void curved_and_straight_cells_mix_in_a_ball() {
  Host<3> host(FE_Q<3>(2), 2);
  GridGenerator::hyper_ball(host.tria);
  host.start(1);
  host.expect_conservation(2);
}

// From degree 3, a face's DoFs are permuted where two trees meet in a twist.
inline void twisted_faces_keep_mass() {
  Host<3> host(FE_Q<3>(3));
  GridGenerator::hyper_ball(host.tria);
  bool twisted = false;
  for (const auto &cell : host.tria.active_cell_iterators())
    for (const unsigned face : cell->face_indices()) twisted |= !cell->face_orientation(face);
  expect(twisted, "every face has the standard orientation");
  host.start(1);
  const double mass = host.mass(host.u);
  Host<3>::Transfer transfer(host.dofs);
  transfer.prepare_for_coarsening_and_refinement(host.u);
  host.change_mesh([](const auto & /*cell*/) { return -1; });
  host.receive(transfer);
  expect_kept(mass, host.mass(host.u));
}

inline void a_mapping_that_moves_the_cells_is_followed() {
  Host<2> host(FE_Q<2>(1), 2);
  auto cache = std::make_unique<MappingQCache<2>>(2);
  const auto bend = [&host, &mapping = *cache] {
    const auto move = [](const Triangulation<2>::cell_iterator &, const Point<2> &x) {
      return Point<2>(x[0] * (1 + x[1] * x[1]), x[1] + 0.2 * std::sin(3 * x[0]));
    };
    mapping.initialize(MappingQ<2>(2), host.tria, move, false);
  };
  host.mapping = std::move(cache);
  host.renumber = bend;
  host.start(3);
  host.expect_conservation();
}

// The area element is no polynomial, so the host names the rule that defines its mass.
inline void a_surface_keeps_the_mass_of_the_hosts_quadrature() {
  Host<2, 3> host(FE_Q<2, 3>(2), 2);
  GridGenerator::hyper_sphere(host.tria);
  host.start(2);
  const double mass = host.mass(host.u);
  octkeep::Settings<3> settings;
  settings.quadrature_points = static_cast<int>(host.points);
  Host<2, 3>::Transfer transfer(*host.mapping, host.dofs);
  transfer.set(settings);
  for (int cycle = 0; cycle < 2; ++cycle) host.adapt(transfer);
  expect_kept(mass, host.mass(host.u));
}

inline std::vector<Case> geometry_cases() {
  return {CASE(stretched_and_sheared_trees_keep_mass),
          CASE(distorted_trees_keep_mass_in_3d),
          CASE(vertices_moved_after_refinement_keep_mass),
          CASE(a_shell_keeps_mass_under_mappings_of_any_degree),
          CASE(curved_and_straight_cells_mix_in_a_ball),
          CASE(twisted_faces_keep_mass),
          CASE(a_mapping_that_moves_the_cells_is_followed),
          CASE(a_surface_keeps_the_mass_of_the_hosts_quadrature)};
}
