/* The benchmark's quantities, over the region phi < 0. Each cell is cut into four triangles about
 * its centre, and the fields are taken as linear on each. */
#include "bubble/step.h"

enum { AREA, HEIGHT_MOMENT, VELOCITY_MOMENT, PERIMETER, SUMS };

typedef struct {
  double x, y, phi, velocity;
} Vertex;

static Vertex between(Vertex a, Vertex b, double t) {
  return (Vertex){a.x + t * (b.x - a.x), a.y + t * (b.y - a.y), a.phi + t * (b.phi - a.phi),
                  a.velocity + t * (b.velocity - a.velocity)};
}

static void add_triangle(Vertex a, Vertex b, Vertex c, double sign, double sums[SUMS]) {
  const double area = sign * fabs((b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y)) / 2;
  sums[AREA] += area;
  sums[HEIGHT_MOMENT] += area * (a.y + b.y + c.y) / 3;
  sums[VELOCITY_MOMENT] += area * (a.velocity + b.velocity + c.velocity) / 3;
}

/* Where the contour crosses, it cuts off one vertex: the gas is that tip, or all but that tip. */
static void add_gas(const Vertex triangle[3], double sums[SUMS]) {
  const int in_gas = (triangle[0].phi < 0) + (triangle[1].phi < 0) + (triangle[2].phi < 0);
  if (in_gas >= 2) {
    add_triangle(triangle[0], triangle[1], triangle[2], 1, sums);
  }
  for (int i = 0; i < 3; ++i) {
    const Vertex tip = triangle[i];
    const Vertex b = triangle[(i + 1) % 3];
    const Vertex c = triangle[(i + 2) % 3];
    if (in_gas == (tip.phi < 0 ? 1 : 2)) {
      const Vertex from = between(tip, b, tip.phi / (tip.phi - b.phi));
      const Vertex to = between(tip, c, tip.phi / (tip.phi - c.phi));
      add_triangle(tip, from, to, tip.phi < 0 ? 1 : -1, sums);
      sums[PERIMETER] += hypot(to.x - from.x, to.y - from.y);
    }
  }
}

static void add_cell(const Simulation *simulation, int cell, double sums[SUMS]) {
  const Cell *box = &simulation->mesh.cells[cell];
  double phi[CORNERS];
  double velocity[CORNERS];
  mesh_gather(&simulation->mesh, cell, simulation->fields[PHI], phi);
  if (phi[0] >= 0 && phi[1] >= 0 && phi[2] >= 0 && phi[3] >= 0) {
    return;
  }
  mesh_gather(&simulation->mesh, cell, simulation->fields[VELOCITY_Y], velocity);
  const double x = box->origin[0];
  const double y = box->origin[1];
  const Vertex ring[CORNERS] = {{x, y, phi[0], velocity[0]},
                                {x + box->size, y, phi[1], velocity[1]},
                                {x + box->size, y + box->size, phi[3], velocity[3]},
                                {x, y + box->size, phi[2], velocity[2]}};
  const Vertex centre =
      between(between(ring[0], ring[2], 0.5), between(ring[1], ring[3], 0.5), 0.5);
  for (int i = 0; i < CORNERS; ++i) {
    add_gas((Vertex[]){centre, ring[i], ring[(i + 1) % CORNERS]}, sums);
  }
}

PetscErrorCode bubble_measure(const Simulation *simulation, double *values) {
  const Mesh *mesh = &simulation->mesh;
  double sums[SUMS] = {0};
  for (int cell = 0; cell < mesh->cell_count; ++cell) {
    add_cell(simulation, cell, sums);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, SUMS, MPI_DOUBLE, MPI_SUM, mesh->comm));
  PetscCheck(sums[AREA] > 0, mesh->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "no gas is left: at interface level %d the interface is too thick for the bubble. "
             "Use a level of 7 or more.",
             simulation->resolution.interface_level);
  values[CENTROID] = sums[HEIGHT_MOMENT] / sums[AREA];
  values[RISE_VELOCITY] = sums[VELOCITY_MOMENT] / sums[AREA];
  values[CIRCULARITY] = 2 * sqrt(PETSC_PI * sums[AREA]) / sums[PERIMETER];
  return 0;
}
