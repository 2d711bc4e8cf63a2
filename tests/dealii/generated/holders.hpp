// Copies between the tests' own vector and the class that a draw has chosen.
#pragma once

#include <deal.II/lac/petsc_vector.h>

#include "body.hpp"

#ifdef DEAL_II_WITH_PETSC
using Wrapped = PETScWrappers::MPI::Vector;
#else
using Wrapped = Field;
#endif

template <int dim>
void copy_in(const Body<dim> & /*body*/, const Field &from, Field &to) {
  to.reinit(from);
  to = from;
  to.update_ghost_values();
}
template <int dim>
void make_room(const Body<dim> &body, Field &vector) {
  vector.reinit(body.new_field());
}
template <int dim>
Field copied_out(const Body<dim> &body, const Field &vector) {
  return body.completed(vector);
}

template <int dim>
void make_room(const Body<dim> &body, Vector<double> &vector) {
  vector.reinit(body.dofs.n_dofs());
}
template <int dim>
void copy_in(const Body<dim> &body, const Field &from, Vector<double> &to) {
  make_room(body, to);
  for (const auto i : body.relevant) to(i) = from(i);
}
// Every rank must have the entries of its own cells.
template <int dim>
Field copied_out(const Body<dim> &body, const Vector<double> &vector) {
  Field field = body.new_field();
  for (const auto i : body.dofs.locally_owned_dofs()) field(i) = vector(i);
  field.update_ghost_values();
  double gap = 0;
  for (const auto i : DoFTools::extract_locally_active_dofs(body.dofs))
    if (!body.constraints.is_constrained(i)) gap = std::max(gap, std::abs(field(i) - vector(i)));
  expect_at_most(gap, 1e-12, "the error of an entry that another rank owns");
  return body.completed(field);
}

#ifdef DEAL_II_WITH_PETSC
template <int dim>
void make_room(const Body<dim> &body, Wrapped &vector) {
  Wrapped fresh(body.dofs.locally_owned_dofs(), MPI_COMM_WORLD);
  vector.clear();
  vector.reinit(fresh);
}
template <int dim>
void copy_in(const Body<dim> &body, const Field &from, Wrapped &to) {
  Wrapped owned;
  make_room(body, owned);
  for (const auto i : body.dofs.locally_owned_dofs()) owned(i) = from(i);
  owned.compress(VectorOperation::insert);
  to.clear();
  to.reinit(body.dofs.locally_owned_dofs(), body.relevant, MPI_COMM_WORLD);
  to = owned;
}
template <int dim>
Field copied_out(const Body<dim> &body, const Wrapped &vector) {
  Field field = body.new_field();
  for (const auto i : body.dofs.locally_owned_dofs()) field(i) = vector(i);
  return body.completed(field);
}
#endif
