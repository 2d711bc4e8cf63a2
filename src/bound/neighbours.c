#include "bound/neighbours.h"

static void copy_constraints(Pool *pool, const MassOperator *op, Bundles *copies) {
  for (size_t stage = 1; stage < op->space->stages.count; ++stage) {
    const Bundles *own = &op->constraints[stage];
    size_t count = 0;
    for (size_t i = 0; i < own->count; ++i)
      count += own->lists[i].row_count * own->lists[i].master_count;
    BundleList *lists = TAKE(pool, BundleList, own->count);
    double *weights = TAKE(pool, double, count);
    if (!weights) return;
    for (size_t i = 0; i < own->count; ++i) {
      lists[i] = own->lists[i];
      lists[i].weights = weights;
      for (size_t j = 0; j < lists[i].row_count * lists[i].master_count; ++j)
        *weights++ = fabs(own->lists[i].weights[j]);
    }
    copies[stage] = (Bundles){own->count, lists};
  }
}

bool neighbours_create(Pool *pool, const MassOperator *op, Neighbours *neighbours) {
  *neighbours = (Neighbours){0};
  copy_constraints(pool, op, neighbours->constraints);
  return stencil_create(pool, op, &neighbours->stencil);
}

void neighbours_blur(const Neighbours *neighbours, int radius, const double *in, double *out) {
  for (int i = 0; i < radius; ++i, in = out)
    stencil_average(&neighbours->stencil, neighbours->constraints, in, out);
}
