// A droplet rests in the unit square while a window of fine cells circles over its edge. No
// equation is solved, so any change of the droplet's mass is the transfer's doing.
//
// The build also makes dealii-front-stock from this file, with deal.II's own transfer class.

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/function.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <cmath>
#include <iomanip>
#include <iostream>

// The first of the two lines in which the versions differ.
#include <octkeep/dealii.hpp>

using namespace dealii;

template <int dim>
class Droplet {
 public:
  Droplet() : triangulation(MPI_COMM_WORLD), fe(1), dof_handler(triangulation) {}
  void run();

 private:
  using VectorType = LinearAlgebra::distributed::Vector<double>;
  static constexpr int coarsest_level = 4;
  static constexpr int finest_level = 6;

  void setup_system();
  void mark_cells(double angle);
  void refine_grid();
  double compute_mass() const;

  parallel::distributed::Triangulation<dim> triangulation;
  const FE_Q<dim> fe;
  DoFHandler<dim> dof_handler;
  AffineConstraints<double> constraints;
  VectorType solution;
};

// Numbers the DoFs, builds the hanging-node constraints, and sizes the solution.
template <int dim>
void Droplet<dim>::setup_system() {
  dof_handler.distribute_dofs(fe);
  const IndexSet relevant_dofs = DoFTools::extract_locally_relevant_dofs(dof_handler);
  constraints.clear();
#if DEAL_II_VERSION_GTE(9, 6, 0)
  constraints.reinit(dof_handler.locally_owned_dofs(), relevant_dofs);
#else
  constraints.reinit(relevant_dofs);
#endif
  DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  constraints.close();
  solution.reinit(dof_handler.locally_owned_dofs(), relevant_dofs, MPI_COMM_WORLD);
}

// Refines inside the window and coarsens everywhere else.
template <int dim>
void Droplet<dim>::mark_cells(double angle) {
  Point<dim> window;
  window[0] = 0.25 * std::cos(angle);
  window[1] = 0.25 * std::sin(angle);
  for (const auto &cell : triangulation.active_cell_iterators()) {
    if (!cell->is_locally_owned()) continue;
    const bool inside = cell->center().distance(window) < 0.2;
    if (inside && cell->level() < finest_level) cell->set_refine_flag();
    if (!inside && cell->level() > coarsest_level) cell->set_coarsen_flag();
  }
}

// Changes the mesh and carries the solution over. The type of `transfer` is the second difference.
template <int dim>
void Droplet<dim>::refine_grid() {
  octkeep::SolutionTransfer<dim, VectorType> transfer(dof_handler);
  triangulation.prepare_coarsening_and_refinement();
  transfer.prepare_for_coarsening_and_refinement(solution);
  triangulation.execute_coarsening_and_refinement();
  setup_system();
  transfer.interpolate(solution);
  constraints.distribute(solution);
  solution.update_ghost_values();
}

// The integral of the solution, by deal.II's own quadrature.
template <int dim>
double Droplet<dim>::compute_mass() const {
  FEValues<dim> fe_values(fe, QGauss<dim>(fe.degree + 1), update_values | update_JxW_values);
  std::vector<double> values(fe_values.n_quadrature_points);
  long double mass = 0;  // in doubles, this sum's round-off would exceed the transfer's
  for (const auto &cell : dof_handler.active_cell_iterators()) {
    if (!cell->is_locally_owned()) continue;
    fe_values.reinit(cell);
    fe_values.get_function_values(solution, values);
    for (const unsigned q : fe_values.quadrature_point_indices())
      mass += values[q] * fe_values.JxW(q);
  }
  return Utilities::MPI::sum(static_cast<double>(mass), MPI_COMM_WORLD);
}

template <int dim>
void Droplet<dim>::run() {
  GridGenerator::hyper_cube(triangulation, -0.5, 0.5);
  triangulation.refine_global(finest_level);
  setup_system();
  const ScalarFunctionFromFunctionObject<dim> droplet(
      [](const Point<dim> &x) { return (1 - std::tanh(50 * (x.norm() - 0.25))) / 2; });
  VectorTools::interpolate(dof_handler, droplet, solution);
  solution.update_ghost_values();

  const ConditionalOStream out(std::cout, Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0);
  const double first_mass = compute_mass();
  for (int cycle = 1; cycle <= 20; ++cycle) {
    mark_cells(0.3 * cycle);
    refine_grid();
    const double drift = compute_mass() / first_mass - 1;
    out << "cycle " << std::setw(2) << cycle << "  cells " << std::setw(4)
        << triangulation.n_global_active_cells() << "  relative drift " << std::scientific
        << std::setprecision(1) << drift << '\n';
  }
}

int main(int argc, char **argv) {
  try {
    const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
    Droplet<2>().run();
  } catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
  return 0;
}
