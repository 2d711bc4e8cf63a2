// The transfers that a deal.II user can have without octkeep.
#pragma once

#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_tools.h>
#include <deal.II/lac/diagonal_matrix.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/matrix_free/matrix_free.h>

#include "transfer_host.hpp"

// Moves nothing: the cost of the step itself.
template <int dim>
struct NoTransfer {
  explicit NoTransfer(const Host<dim> & /*host*/) {}
  void prepare(const Inputs & /*inputs*/) {}
  void interpolate(Outputs & /*outputs*/) {}
};

template <int dim>
class StockInjection {
 public:
  explicit StockInjection(const Host<dim> &host) : transfer(host.dofs) {}
  void prepare(const Inputs &inputs) { transfer.prepare_for_coarsening_and_refinement(inputs); }
  void interpolate(Outputs &outputs) { transfer.interpolate(outputs); }

 private:
  octkeep::internal::DistributedStock<dim, Field> transfer;
};

// The class for serial meshes up to deal.II 9.6, which later releases keep in namespace Legacy.
template <int dim>
class SerialInjection {
 public:
  explicit SerialInjection(const Host<dim> &host) : transfer(host.dofs) {}
  void prepare(const Inputs &inputs) {
    input = inputs[0];
    transfer.prepare_for_coarsening_and_refinement(*input);
  }
  void interpolate(Outputs &outputs) { transfer.interpolate(*input, *outputs[0]); }

 private:
  octkeep::internal::SerialStock<dim, Field> transfer;
  const Field *input = nullptr;
};

// The L2 projection from deal.II's parts: cell-wise restriction through FE_DGQ, then matrix-free
// CG with Jacobi. It conserves on affine cells only, and only to its tolerance, hence 1e-13.
template <int dim>
class PlainProjection {
 public:
  explicit PlainProjection(const Host<dim> &host)
      : host(host), broken_fe(host.fe.degree), broken_dofs(host.tria), transfer(broken_dofs) {}

  void prepare(const Inputs &inputs) {
    number_broken_space(before, inputs.size());
    const auto lexicographic = FETools::hierarchic_to_lexicographic_numbering<dim>(host.fe.degree);
    Vector<double> in(lexicographic.size());
    Vector<double> out(lexicographic.size());
    for (const auto &cell : host.dofs.active_cell_iterators()) {
      if (!cell->is_locally_owned()) continue;
      const typename DoFHandler<dim>::active_cell_iterator broken(&host.tria, cell->level(),
                                                                  cell->index(), &broken_dofs);
      for (std::size_t f = 0; f < inputs.size(); ++f) {
        cell->get_dof_values(*inputs[f], in);
        for (unsigned i = 0; i < in.size(); ++i) out[lexicographic[i]] = in[i];
        broken->set_dof_values(out, before[f]);
      }
    }
    Inputs pointers;
    for (const Field &field : before) pointers.push_back(&field);
    transfer.prepare_for_coarsening_and_refinement(pointers);
  }

  void interpolate(Outputs &outputs) {
    std::vector<Field> moved;
    number_broken_space(moved, outputs.size());
    Outputs pointers;
    for (Field &field : moved) pointers.push_back(&field);
    transfer.interpolate(pointers);
    set_up_operator();
    for (std::size_t f = 0; f < outputs.size(); ++f) project(moved[f], *outputs[f]);
  }

  void vmult(Field &out, const Field &in) const { apply_mass(out, in, 0); }

 private:
  void number_broken_space(std::vector<Field> &fields, std::size_t count) {
    broken_dofs.distribute_dofs(broken_fe);
    fields.resize(count);
    for (Field &field : fields) field.reinit(broken_dofs.locally_owned_dofs(), MPI_COMM_WORLD);
  }

  void set_up_operator() {
    none.close();
    typename MatrixFree<dim>::AdditionalData settings;
    settings.tasks_parallel_scheme = MatrixFree<dim>::AdditionalData::none;
    settings.mapping_update_flags = update_JxW_values;
    cells.reinit(host.mapping, std::vector<const DoFHandler<dim> *>{&host.dofs, &broken_dofs},
                 std::vector<const AffineConstraints<double> *>{&host.constraints, &none},
                 QGauss<1>(host.fe.degree + 1), settings);
    Field ones;
    cells.initialize_dof_vector(ones, 0);
    cells.initialize_dof_vector(jacobi.get_vector(), 0);
    ones = 1.0;
    apply_mass(jacobi.get_vector(), ones, 0);  // row sums scale like the diagonal
    for (double &entry : jacobi.get_vector()) entry = entry > 0 ? 1 / entry : 1;
  }

  void project(const Field &moved, Field &out) const {
    Field broken;
    Field load;
    Field solution;
    cells.initialize_dof_vector(broken, 1);
    cells.initialize_dof_vector(load, 0);
    cells.initialize_dof_vector(solution, 0);
    broken.copy_locally_owned_data_from(moved);
    apply_mass(load, broken, 1);
    SolverControl control(2000, 1e-13 * load.l2_norm());
    SolverCG<Field>(control).solve(*this, solution, load, jacobi);
    out.copy_locally_owned_data_from(solution);
  }

  void apply_mass(Field &out, const Field &in, unsigned space) const {
    if (host.fe.degree == 1) return apply_mass_of<1>(out, in, space);
    if (host.fe.degree == 2) return apply_mass_of<2>(out, in, space);
    apply_mass_of<-1>(out, in, space);  // deal.II picks a precompiled kernel
  }

  template <int degree>
  void apply_mass_of(Field &out, const Field &in, unsigned space) const {
    const auto on_cells = [space](const auto &data, Field &to, const Field &from,
                                  const auto &range) {
      FEEvaluation<dim, degree, degree + 1> trial(data, space);
      FEEvaluation<dim, degree, degree + 1> test(data, 0);
      for (unsigned batch = range.first; batch < range.second; ++batch) {
        trial.reinit(batch);
        test.reinit(batch);
        trial.gather_evaluate(from, EvaluationFlags::values);
        for (unsigned q = 0; q < test.n_q_points; ++q) test.submit_value(trial.get_value(q), q);
        test.integrate_scatter(EvaluationFlags::values, to);
      }
    };
    cells.template cell_loop<Field, Field>(on_cells, out, in, true);
  }

  const Host<dim> &host;
  FE_DGQ<dim> broken_fe;
  DoFHandler<dim> broken_dofs;
  octkeep::internal::DistributedStock<dim, Field> transfer;
  std::vector<Field> before;
  AffineConstraints<double> none;
  MatrixFree<dim> cells;
  DiagonalMatrix<Field> jacobi;
};
