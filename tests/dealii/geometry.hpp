// Cells that are not cubes.
#pragma once

#include <deal.II/fe/fe_bernstein.h>
#include <deal.II/fe/mapping_q_cache.h>

#include "any_host.hpp"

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
  Host<3>::Transfer transfer(*host.mapping, host.dofs);
  transfer.prepare_for_coarsening_and_refinement(host.u);
  host.change_mesh([](const auto & /*cell*/) { return -1; });
  host.receive(transfer);
  expect_kept(mass, host.mass(host.u));
}

// The cells are no translates of each other: at degree 1, FEValues would give such cells the same
// Jacobians, whatever the cache says.
template <int dim>
void expect_mass_under_a_cache(unsigned degree) {
  Host<dim> host(FE_Q<dim>(1), degree);
  GridGenerator::hyper_cube(host.tria);
  host.tria.begin()->vertex((1U << dim) - 1) *= 1.2;
  auto cache = std::make_unique<MappingQCache<dim>>(degree);
  const auto bend = [&host, &mapping = *cache] {
    const auto move = [](const typename Triangulation<dim>::cell_iterator &, const Point<dim> &x) {
      Point<dim> moved = x;
      moved[0] *= 1 + x[1] * x[1];
      moved[dim - 1] += 0.2 * std::sin(3 * x[0]);
      return moved;
    };
    mapping.initialize(MappingQ<dim>(mapping.get_degree()), host.tria, move, false);
  };
  host.mapping = std::move(cache);
  host.renumber = bend;
  host.start(5 - dim);
  host.expect_conservation(5 - dim);
}

inline void a_mapping_that_moves_the_cells_is_followed() {
  expect_mass_under_a_cache<2>(1);
  expect_mass_under_a_cache<2>(2);
  expect_mass_under_a_cache<3>(3);
}

// Shifts a cell's inner points by a height that the host may change, and counts the cells asked
// for.
template <int dim>
struct Ripples : Manifold<dim> {
  static inline double height;
  static inline unsigned calls;

  std::unique_ptr<Manifold<dim>> clone() const override { return std::make_unique<Ripples>(); }
  Point<dim> get_new_point(const ArrayView<const Point<dim>> &points,
                           const ArrayView<const double> &weights) const override {
    return FlatManifold<dim>().get_new_point(points, weights);
  }
  void get_new_points(const ArrayView<const Point<dim>> &points, const Table<2, double> &weights,
                      ArrayView<Point<dim>> found) const override {
    ++calls;
    FlatManifold<dim>().get_new_points(points, weights, found);
    for (Point<dim> &x : found) x[0] += height * std::sin(9 * x[0] + 7 * x[1]);
  }
};

// Merges a corner's cells, once on each way in. Returns the most shapes that a transfer asked for,
// as a multiple of the number of old cells.
template <int dim>
double shapes_asked_for(const std::function<void(Triangulation<dim> &)> &change_shapes) {
  double most = 0;
  for (const bool is_general : {false, true}) {
    AnyHost<dim> host(Mesh::distributed, FE_Q<dim>(1));
    if (is_general) host.elements.push_back(FE_Q<dim>(1));
    for (unsigned i = 0; i < host.elements.size(); ++i) host.mappings.push_back(MappingQ<dim>(2));
    GridGenerator::hyper_cube(*host.tria);
    host.tria->set_all_manifold_ids(1);
    host.tria->set_manifold(1, Ripples<dim>());
    host.tria->set_manifold(2, FlatManifold<dim>());
    host.wish = [](const auto &cell) { return cell->center().norm() < 0.3 ? -1 : 0; };
    Ripples<dim>::height = 1e-3;
    host.start(6 - dim);
    const double mass = host.mass();
    const auto old_count = static_cast<double>(host.tria->n_global_active_cells());
    typename AnyHost<dim>::Transfer transfer(host.mappings, host.dofs);
    host.flag();
    Ripples<dim>::calls = 0;
    transfer.prepare_for_coarsening_and_refinement(host.u);
    host.change_mesh();
    if (change_shapes) change_shapes(*host.tria);
    host.receive(transfer);
    most = std::max(most, Utilities::MPI::sum(Ripples<dim>::calls, MPI_COMM_WORLD) / old_count);
    expect_kept(mass, host.mass());
  }
  return most;
}

inline void a_manifold_is_asked_once_for_a_cell_that_did_not_change() {
  expect_at_most(shapes_asked_for<2>({}), 1.2, "the calls for each cell");
  expect_at_most(shapes_asked_for<3>({}), 1.2, "the calls for each cell in 3D");
}

template <int dim>
void expect_mass_when_shapes_change() {
  const ScopedVariable meant("OCTKEEP_DISPLACED_MASS", "keep");
  const auto for_corner_cell = [](const auto &change) {
    return [=](Triangulation<dim> &tria) {
      for (const auto &cell : tria.active_cell_iterators())
        if (cell->vertex((1U << dim) - 1).norm_square() == dim) change(cell);
    };
  };
  shapes_asked_for<dim>([](auto & /*tria*/) { Ripples<dim>::height *= 2; });
  shapes_asked_for<dim>(for_corner_cell([](auto cell) { cell->set_all_manifold_ids(2); }));
  shapes_asked_for<dim>(for_corner_cell([](auto cell) { cell->vertex((1U << dim) - 1) *= 1.01; }));
}

inline void a_changed_manifold_or_id_or_vertex_is_seen_in_a_cell_that_stays() {
  expect_mass_when_shapes_change<2>();
  expect_mass_when_shapes_change<3>();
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

inline void a_surface_keeps_its_true_mass_by_default() {
  for (const bool is_general : {false, true}) {
    const FE_Q<2, 3> lagrange(1);
    const FE_Bernstein<2, 3> bernstein(1);
    Host<2, 3> host(is_general ? static_cast<const FiniteElement<2, 3> &>(bernstein) : lagrange, 2);
    GridGenerator::hyper_sphere(host.tria);
    host.points = 24;
    host.start(2);
    host.expect_conservation(2);
  }
}

// Its Jacobian is negative in that corner, and positive at the Gauss points of a linear element.
inline void a_cell_with_a_corner_past_straight_is_taken() {
  for (const unsigned degree : {1, 3}) {
    AnyHost<2> host(Mesh::serial, FE_Q<2>(degree));
    host.wish = [](const auto &cell) { return cell->center()[0] > 0.25 ? -1 : 0; };
    host.start(3);
    GridTools::transform(
        [](const Point<2> &x) { return x == Point<2>(0.125, 0.125) ? Point<2>(0.06, 0.06) : x; },
        *host.tria);
    Transfer2 transfer(host.dofs);
    host.expect_conservation(transfer, 1);
  }
}

inline std::vector<Case> geometry_cases() {
  return {CASE(stretched_and_sheared_trees_keep_mass),
          CASE(distorted_trees_keep_mass_in_3d),
          CASE(vertices_moved_after_refinement_keep_mass),
          CASE(a_shell_keeps_mass_under_mappings_of_any_degree),
          CASE(curved_and_straight_cells_mix_in_a_ball),
          CASE(twisted_faces_keep_mass),
          CASE(a_surface_keeps_its_true_mass_by_default),
          CASE(a_cell_with_a_corner_past_straight_is_taken),
          CASE(a_mapping_that_moves_the_cells_is_followed),
          CASE(a_manifold_is_asked_once_for_a_cell_that_did_not_change),
          CASE(a_changed_manifold_or_id_or_vertex_is_seen_in_a_cell_that_stays),
          CASE(a_surface_keeps_the_mass_of_the_hosts_quadrature)};
}
