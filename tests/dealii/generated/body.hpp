// The mesh, the space and the fields that a draw stands for.
#pragma once

#include <deal.II/fe/fe_dgp.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>

#include "../any_host.hpp"
#include "draw.hpp"

// A rough field, one that every mesh holds, and one that is constant on a wall.
enum Sort : unsigned { rough, held, walled, sort_count };

template <int dim>
struct Body : AnyHost<dim> {
  using Cell = typename AnyHost<dim>::Cell;

  explicit Body(const Draw &draw)
      : AnyHost<dim>(draw.is_serial ? Mesh::serial : Mesh::distributed), draw(draw) {
    add_elements();
    make_coarse_mesh();
    this->rule = QIterated<dim>(QGauss<1>(draw.domain == Domain::shell ? 4 : 2), 2);
  }

  void roughen() {
    this->start(4 - dim);
    if (draw.has_two_elements()) {
      this->for_own_cells([&](const Cell &cell) {
        const bool is_first = draw.space == Space::hp ? noise(cell->center(), draw.seed) < 0.5
                                                      : was_solid(cell->center());
        cell->set_active_fe_index(is_first ? 0 : 1);
      });
      this->set_up_space();
    }
    this->wish = [&](const Cell &cell) {
      return int{noise(cell->center(), draw.seed + 1) < 0.6 / dim};
    };
    this->flag();
    this->change_mesh();
  }

  void flag_change() {
    const bool merges = draw.change != Change::refine;
    this->wish = [this, merges](const Cell &cell) {
      return noise(cell->center(), draw.seed + 2) < (merges ? 0.2 : 0.6) / dim ? 1 : -int{merges};
    };
    if (draw.change == Change::activate)
      this->for_own_cells([](const Cell &cell) { cell->set_future_fe_index(0); });
    this->flag();
  }

  Point<dim> unsheared(Point<dim> x) const {
    if (draw.domain == Domain::sheared) x[0] -= x[1] / 2;
    return x;
  }
  // Its edge lies within the cells that merging makes.
  bool was_solid(const Point<dim> &x) const {
    return draw.space != Space::solid || unsheared(x)[0] < (dim == 2 ? 0.625 : 0.75);
  }

  double formula(Sort sort, const Point<dim> &x, unsigned component) const {
    const bool is_flat = draw.space == Space::solid || draw.space == Space::dgp ||
                         draw.domain == Domain::shell || component > 0;
    if (sort == held)
      return is_flat ? 2 : 1 + 2 * x[1] + (draw.domain == Domain::periodic ? 0 : x[0]);
    const bool is_on_wall = std::abs(x[1]) < 1e-9 && (!draw.repaints || x[0] < 0.51);
    return sort == walled && is_on_wall ? 3 : 1 + noise(x, draw.seed + sort + component);
  }

  Field field(Sort sort) const {
    Field result = this->new_field();
    this->for_own_cells([&](const Cell &cell) {
      const FiniteElement<dim> &fe = cell->get_fe();
      std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());
      cell->get_dof_indices(indices);
      for (unsigned i = 0; i < indices.size(); ++i) {
        if (!result.in_local_range(indices[i])) continue;
        const Point<dim> at =
            fe.has_support_points()
                ? this->mappings[0].transform_unit_to_real_cell(cell, fe.unit_support_point(i))
                : cell->center();
        const bool is_slope = !fe.has_support_points() && i > 0;
        result(indices[i]) = is_slope ? (sort == held ? 0 : noise(at, i) / 4)
                                      : formula(sort, at, fe.system_to_component_index(i).first);
      }
    });
    return completed(result);
  }

  Field completed(Field field) const {
    field.zero_out_ghost_values();
    this->constraints.distribute(field);
    field.update_ghost_values();
    return field;
  }

  void look_at(const Field &field) {
    this->u.reinit(field);
    this->u = field;
    this->u.update_ghost_values();
  }

  double mass_of(const Field &field, unsigned component) {
    look_at(field);
    return this->integral(
        [&](const auto &v, const Point<dim> &x) { return was_solid(x) ? v[component] : 0; });
  }

  void repaint() const {
    for (const auto &face : this->tria->active_face_iterators())
      if (face->at_boundary() && face->boundary_id() == 9) face->set_boundary_id(2);
  }

  Draw draw;

 private:
  void add_elements() {
    hp::FECollection<dim> &list = this->elements;
    if (draw.space <= Space::q3) list.push_back(FE_Q<dim>(1 + unsigned(draw.space)));
    if (draw.space == Space::dgq) list.push_back(FE_DGQ<dim>(1));
    if (draw.space == Space::dgp) list.push_back(FE_DGP<dim>(1));
    if (draw.space == Space::system)
      list.push_back(FESystem<dim>(FE_Q<dim>(4 - dim), 1, FE_DGQ<dim>(0), 1));
    if (draw.space == Space::hp) list = hp::FECollection<dim>(FE_Q<dim>(1), FE_Q<dim>(2));
    if (draw.space != Space::solid) return;
    draw.solid_degree == 0 ? list.push_back(FE_DGQ<dim>(1))
                           : list.push_back(FE_Q<dim>(draw.solid_degree));
    list.push_back(FE_Nothing<dim>());
  }

  void make_coarse_mesh() {
    Triangulation<dim> &tria = *this->tria;
    if (draw.domain == Domain::shell) {
      GridGenerator::hyper_shell(tria, {}, 0.5, 1, 6);
      return this->mappings.push_back(MappingQ<dim>(2));
    }
    GridGenerator::subdivided_hyper_cube(tria, 2, 0, 1, true);
    for (const auto &face : tria.active_face_iterators())
      if (draw.repaints && face->boundary_id() == 2 && face->center()[0] > 0.5)
        face->set_boundary_id(9);
    if (draw.domain == Domain::sheared)
      GridTools::transform([](Point<dim> x) { return x[0] += x[1] / 2, x; }, tria);
    std::vector<GridTools::PeriodicFacePair<typename Triangulation<dim>::cell_iterator>> pairs;
    if (draw.domain == Domain::periodic) {
      GridTools::collect_periodic_faces(tria, 0, 1, 0, pairs);
      tria.add_periodicity(pairs);
    }
    this->add_constraints = [this] { constrain(); };
  }

  void constrain() {
    if (draw.domain == Domain::periodic && draw.space != Space::solid && draw.is_continuous())
      DoFTools::make_periodicity_constraints(this->dofs, 0, 1, 0, this->constraints);
    std::vector<bool> first(this->elements.n_components());
    first[0] = true;
    if (draw.passed == Passed::wall)
      VectorTools::interpolate_boundary_values(this->dofs, 2,
                                               Functions::ConstantFunction<dim>(3, first.size()),
                                               this->constraints, ComponentMask(first));
  }
};
