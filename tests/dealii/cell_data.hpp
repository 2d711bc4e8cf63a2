// Discontinuous elements, cell averages and history at quadrature points.
#pragma once

#include "host.hpp"

inline void discontinuous_elements_keep_mass_on_curved_cells_with_no_solve() {
  const FE_DGQArbitraryNodes<2> gauss(QGauss<1>(2));
  Host<2> host(FESystem<2>(FE_DGQ<2>(0), 1, FE_DGQ<2>(2), 1, gauss, 1, FE_DGP<2>(2), 1), 2);
  GridGenerator::hyper_shell(host.tria, {}, 0.5, 1, 5);
  host.start(2);
  const auto masses = host.masses();
  Transfer2 transfer(*host.mapping, host.dofs);
  for (int cycle = 0; cycle < 2; ++cycle) host.adapt(transfer);
  host.expect_masses(masses);
  for (unsigned c = 0; c < 4; ++c) expect(transfer.report(c).iterations == 0, "there was a solve");
}

// Mass would not notice if FE_DGP's higher coefficients were in the wrong order.
inline void fe_dgp_gets_the_l2_projection_that_the_stock_class_gives_it() {
  Host<3> host(FE_DGP<3>(2));
  host.start(2);
  Stock<3> stock(host.dofs);
  stock.prepare_for_coarsening_and_refinement(host.u);
  Host<3>::Transfer transfer(host.dofs);
  host.adapt(transfer);
  Field expected = host.new_field();
  stock.interpolate(expected);
  expect_at_most(distance(host.u, expected), 1e-12, "the distance");
}

using AtPoint = std::function<double(const Host<2>::Cell &, unsigned q, const Point<2> &)>;

// The sum of f JxW over the points of a Gauss rule.
inline double gauss_sum(const Host<2> &host, unsigned points, const AtPoint &f) {
  FEValues<2> values(*host.mapping, *host.fe, QGauss<2>(points),
                     update_JxW_values | update_quadrature_points);
  long double sum = 0;
  for (const auto &cell : host.tria.active_cell_iterators()) {
    if (!cell->is_locally_owned()) continue;
    values.reinit(cell);
    for (unsigned q = 0; q < values.n_quadrature_points; ++q)
      sum += f(cell, q, values.quadrature_point(q)) * values.JxW(q);
  }
  return Utilities::MPI::sum(static_cast<double>(sum), host.comm);
}

inline void cell_averages_travel_with_a_vector_and_may_weigh_it() {
  Host<2> host(FE_Q<2>(1));
  GridGenerator::hyper_ball(host.tria);
  host.start(3);
  Vector<double> averages(host.tria.n_active_cells());
  for (const auto &cell : host.tria.active_cell_iterators())
    averages[cell->active_cell_index()] = 1 + noise(cell->center(), 7);
  const auto average = [&](const auto &cell, unsigned /*q*/, const auto & /*x*/) {
    return averages[cell->active_cell_index()];
  };
  const auto momentum = [&](const auto &cell, unsigned q, const auto &x) {
    Vector<double> corners(4);
    DoFHandler<2>::active_cell_iterator(*cell, &host.dofs)->get_dof_values(host.u, corners);
    double u = 0;
    for (unsigned i = 0; i < 4; ++i)
      u += corners[i] * host.fe->shape_value(i, QGauss<2>(2).point(q));
    return u * average(cell, q, x);
  };
  const double before[] = {gauss_sum(host, 2, average), gauss_sum(host, 2, momentum)};
  octkeep::Settings<2> density, velocity;
  density.name = velocity.weight_field = "density";
  Transfer2 transfer(*host.mapping, host.dofs);
  transfer.set(velocity);
  for (int cycle = 0; cycle < 2; ++cycle) {
    transfer.attach_cell_data(averages, 1, density);
    host.adapt(transfer);
  }
  expect(averages.size() == host.tria.n_active_cells(), "the averages were not resized");
  expect_kept(before[0], gauss_sum(host, 2, average));
  expect_kept(before[1], gauss_sum(host, 2, momentum), "momentum");
}

struct History : TransferableQuadraturePointData {
  unsigned number_of_values() const override { return 2; }
  void pack_values(std::vector<double> &values) const override { values = {strain, damage}; }
  void unpack_values(const std::vector<double> &values) override {
    strain = values[0];
    damage = values[1];
  }
  double strain = 0;
  double damage = 0;
};

inline void history_keeps_its_gauss_sum_and_reproduces_polynomials() {
  Host<2> host(FE_Q<2>(1));
  host.start(3);
  CellDataStorage<Host<2>::Cell, History> storage;
  const auto initialize = [&] {
    storage.clear();
    for (const auto &cell : host.tria.active_cell_iterators())
      if (cell->is_locally_owned()) storage.initialize(cell, 9);
  };
  const auto strain = [](const Point<2> &x) { return x[0] * x[0] * (1 - x[1]); };
  initialize();
  std::vector<double> flat(host.tria.n_active_cells() * 9);
  const double damage = gauss_sum(host, 3, [&](const auto &cell, unsigned q, const auto &x) {
    History &history = *storage.get_data(cell)[q];
    history.strain = flat[cell->active_cell_index() * 9 + q] = strain(x);
    return history.damage = noise(x, 1);
  });

  Transfer2 transfer(host.dofs);
  transfer.attach_cell_data(storage, 3);
  transfer.attach_cell_data(flat, 3);
  expect_refusal("not serialized", [&] { transfer.prepare_for_serialization(host.u); });
  expect_refusal("null pointer", [&] {
    transfer.prepare_for_coarsening_and_refinement(std::vector<const Field *>(1));
  });
  expect_refusal("initialize()", [&] { host.adapt(transfer); });
  initialize();
  host.receive(transfer);

  const auto new_damage = [&](const auto &cell, unsigned q, const auto & /*x*/) {
    return storage.get_data(cell)[q]->damage;
  };
  const auto error = [&](const auto &cell, unsigned q, const auto &x) {
    return std::abs(storage.get_data(cell)[q]->strain - strain(x)) +
           std::abs(flat[cell->active_cell_index() * 9 + q] - strain(x));
  };
  expect_kept(damage, gauss_sum(host, 3, new_damage), "damage");
  expect_at_most(gauss_sum(host, 3, error), 1e-14, "the error of the strain");
}

inline std::vector<Case> cell_data_cases() {
  return {CASE(discontinuous_elements_keep_mass_on_curved_cells_with_no_solve),
          CASE(fe_dgp_gets_the_l2_projection_that_the_stock_class_gives_it),
          CASE(cell_averages_travel_with_a_vector_and_may_weigh_it),
          CASE(history_keeps_its_gauss_sum_and_reproduces_polynomials)};
}
