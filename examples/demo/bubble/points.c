/* From nodes to Gauss points and back, for Q1 in 2D. */
#include "bubble/step.h"

/* A copy whose sizes are constants, so that the compiler unrolls the loops over it. */
static inline Quadrature gauss_rule(const Mesh *mesh) {
  Quadrature rule = mesh->element->gauss;
  rule.count = POINTS;
  rule.nodes = CORNERS;
  return rule;
}

void sample_value(const Mesh *mesh, int cell, const double *field, double value[POINTS]) {
  const Quadrature rule = gauss_rule(mesh);
  double nodal[CORNERS];
  mesh_gather(mesh, cell, field, nodal);
  quadrature_evaluate(&rule, rule.basis, nodal, value);
}

void sample_gradient(const Mesh *mesh, int cell, const double *field, double gradient[2][POINTS]) {
  const Quadrature rule = gauss_rule(mesh);
  const double scale = 1 / mesh->cells[cell].size;
  double nodal[CORNERS];
  mesh_gather(mesh, cell, field, nodal);
  for (int i = 0; i < CORNERS; ++i) {
    nodal[i] *= scale;
  }
  quadrature_evaluate(&rule, rule.slope[0], nodal, gradient[0]);
  quadrature_evaluate(&rule, rule.slope[1], nodal, gradient[1]);
}

void add_source(const Mesh *mesh, int cell, const double value[POINTS], double *load) {
  const Quadrature rule = gauss_rule(mesh);
  double nodal[CORNERS] = {0};
  quadrature_integrate(&rule, rule.basis, mesh_cell_volume(mesh, cell), value, nodal);
  mesh_scatter(mesh, cell, nodal, load);
}

void add_flux(const Mesh *mesh, int cell, double flux[2][POINTS], double *load) {
  const Quadrature rule = gauss_rule(mesh);
  double nodal[CORNERS] = {0};
  quadrature_integrate(&rule, rule.slope[0], mesh->cells[cell].size, flux[0], nodal);
  quadrature_integrate(&rule, rule.slope[1], mesh->cells[cell].size, flux[1], nodal);
  mesh_scatter(mesh, cell, nodal, load);
}
