// Scalar elements and mappings that the octree way does not know.
#pragma once

#include <deal.II/fe/fe_bernstein.h>
#include <deal.II/fe/fe_dgp_monomial.h>
#include <deal.II/fe/fe_q_bubbles.h>
#include <deal.II/fe/fe_q_dg0.h>
#include <deal.II/fe/fe_q_hierarchical.h>
#include <deal.II/fe/fe_q_iso_q1.h>
#include <deal.II/fe/mapping_fe_field.h>
#include <deal.II/fe/mapping_manifold.h>

#include "any_host.hpp"

// Refinement is exact only where the spaces are nested. Bubbles are not, and deal.II's hanging-node
// constraints for FE_Bernstein hold for linear functions alone.
template <int dim>
void expect_projection_with(const FiniteElement<dim> &fe, double refined_share = 0.3) {
  AnyHost<dim> host(Mesh::distributed, fe);
  host.rule = QIterated<dim>(QGauss<1>(dim == 2 ? 4 : 3), dim == 2 ? 3 : 2);
  host.start(dim == 2 ? 3 : 1);
  if (refined_share > 0) host.expect_exact_refinement(refined_share);
  host.expect_projection(1);
}

inline void every_scalar_element_gets_the_projection() {
  expect_projection_with<2>(FE_Q_iso_Q1<2>(3));
  expect_projection_with<2>(FE_Bernstein<2>(2), 1);
  expect_projection_with<2>(FE_Q_Hierarchical<2>(3));
  expect_projection_with<2>(FE_Q_Bubbles<2>(1), 0);
  expect_projection_with<2>(FE_Q_DG0<2>(1), 0);
  expect_projection_with<2>(FE_DGQLegendre<2>(2));
  expect_projection_with<2>(FE_DGPMonomial<2>(2));
}

inline void every_scalar_element_gets_the_projection_in_3d() {
  expect_projection_with<3>(FE_Q_iso_Q1<3>(2));
  expect_projection_with<3>(FE_Bernstein<3>(2), 1);
  expect_projection_with<3>(FE_Q_Hierarchical<3>(2));
}

// No rule is exact under such a mapping, so the host names the one that defines its mass.
template <int dim>
void expect_mass_on_a_manifold() {
  AnyHost<dim> host(Mesh::distributed, FE_Q<dim>(1));
  GridGenerator::hyper_shell(*host.tria, {}, 0.5, 1, 6);
  host.mappings.push_back(MappingManifold<dim>());
  host.rule = QGauss<dim>(3);
  host.start(dim == 2 ? 2 : 1);
  octkeep::Settings<dim> settings;
  settings.quadrature_points = 3;
  typename AnyHost<dim>::Transfer transfer(host.mappings, host.dofs);
  transfer.set(settings);
  host.expect_conservation(transfer, dim == 2 ? 2 : 1);
}

inline void a_manifold_mapping_keeps_the_mass_of_the_hosts_quadrature() {
  expect_mass_on_a_manifold<2>();
  expect_mass_on_a_manifold<3>();
}

// The positions are moved first, by injection, so the mapping describes the new mesh in time.
template <int dim>
void expect_mass_under_a_field_of_positions() {
  AnyHost<dim> host(Mesh::distributed, FE_Q<dim>(1));
  host.start(5 - dim);
  DoFHandler<dim> dofs(*host.tria);
  const FESystem<dim> fe(FE_Q<dim>(1), dim);
  const auto set_up = [&] {
    dofs.distribute_dofs(fe);
    return Field(dofs.locally_owned_dofs(), DoFTools::extract_locally_relevant_dofs(dofs),
                 MPI_COMM_WORLD);
  };
  Field positions = set_up();
  for (const auto &cell : dofs.active_cell_iterators())
    for (unsigned v = 0; v < cell->n_vertices() && cell->is_locally_owned(); ++v)
      for (unsigned d = 0; d < dim; ++d)
        if (const auto i = cell->vertex_dof_index(v, d); positions.in_local_range(i))
          positions(i) = cell->vertex(v)[d] * (1 + 0.3 * cell->vertex(v)[(d + 1) % dim]);
  positions.update_ghost_values();
  host.mappings = hp::MappingCollection<dim>(MappingFEField<dim, dim, Field>(dofs, positions));
  const double mass = host.mass();

  octkeep::Settings<dim> injected;
  injected.scheme = octkeep::Scheme::injection;
  octkeep::SolutionTransfer<dim, Field> mesh_transfer(dofs), transfer(host.mappings[0], host.dofs);
  mesh_transfer.set(injected);
  host.flag();
  mesh_transfer.prepare_for_coarsening_and_refinement(positions);
  transfer.prepare_for_coarsening_and_refinement(host.u);
  host.change_mesh();
  positions.reinit(set_up());
  mesh_transfer.interpolate(positions);
  positions.update_ghost_values();
  host.receive(transfer);
  expect_kept(mass, host.mass());
}

inline void a_mapping_by_a_field_of_positions_keeps_mass() {
  expect_mass_under_a_field_of_positions<2>();
  expect_mass_under_a_field_of_positions<3>();
}

inline std::vector<Case> basis_cases() {
  return {CASE(every_scalar_element_gets_the_projection),
          CASE(every_scalar_element_gets_the_projection_in_3d),
          CASE(a_manifold_mapping_keeps_the_mass_of_the_hosts_quadrature),
          CASE(a_mapping_by_a_field_of_positions_keeps_mass)};
}
