#include "transfer/discontinuous.h"

#include <float.h>
#include <string.h>

#include "core/clock.h"
#include "transfer/compare.h"

#define MAX_CELL_ITERATIONS 200

typedef struct {
  Job *job;
  double *defect, *direction, *product, *preconditioned;
  double *in_space; /* 1 for the entries of the tensor that the element has, else 0 */
  double at_nodes[MAX_MATRIX];
} CellWork;

static double precondition(const CellWork *work) {
  const Basis *basis = work->job->measure->basis;
  tensor_apply(tensor_power(basis->dim, basis->n, basis->n, basis->inverse_mass), work->defect,
               work->preconditioned, work->job->scratch);
  for (size_t i = 0; i < basis->size; ++i) work->preconditioned[i] *= work->in_space[i];
  return dot(basis->size, work->defect, work->preconditioned);
}

/* Adds M^-1 defect to the values, by CG on this cell alone. The reference cell's inverse is the
 * preconditioner, so a plain cell takes one step, and a curved one a few. */
static void add_projection(const CellWork *work, CellField piece, double *values) {
  Integrator *integrator = &work->job->integrator;
  const size_t size = work->job->measure->basis->size;
  const double scale = scale_towards(max_norm(size, work->defect), 0);
  for (size_t i = 0; i < size; ++i) work->defect[i] *= scale;
  integrator_enter(integrator, piece.shape, piece.density);
  integrator_fill_voids(integrator);
  double residual = precondition(work);
  const double enough = 1e-28 * residual;
  memcpy(work->direction, work->preconditioned, size * sizeof(double));
  for (int iteration = 0; iteration < MAX_CELL_ITERATIONS && residual > enough; ++iteration) {
    integrator_evaluate(integrator, work->direction);
    integrator_test(integrator, work->product);
    const double curvature = dot(size, work->direction, work->product);
    if (!(curvature > 0)) return; /* the weight vanishes here */
    const double step = residual / curvature;
    for (size_t i = 0; i < size; ++i) {
      values[i] += step * work->direction[i] / scale;
      work->defect[i] -= step * work->product[i];
    }
    const double previous = residual;
    residual = precondition(work);
    for (size_t i = 0; i < size; ++i)
      work->direction[i] = work->preconditioned[i] + residual / previous * work->direction[i];
  }
}

/* Returns the mass that the cell has afterwards. */
static double correct_cell(const CellWork *work, CellField piece, const Comparison *comparison,
                           double *values) {
  Job *job = work->job;
  const Basis *basis = job->measure->basis;
  Integrals now = comparison->now;
  double missing = comparison->gaps[0];
  if (comparison->verdict == VERDICT_DEFECT) {
    add_projection(work, piece, values);
    integrate(&job->integrator, piece, &now, NULL);
    missing += comparison->now.values[0] - now.values[0];
  }
  if (fabs(missing) <= 4 * DBL_EPSILON * now.magnitudes[0] || !(now.volume > 0))
    return now.values[0];
  for (size_t i = 0; i < basis->size; ++i) values[i] += missing / now.volume * basis->one[i];
  return now.values[0] + missing;
}

/* Shrinks the cell's field towards its mean until its nodal values are within bounds (Zhang and
 * Shu, 2010). Returns the cell's mass, which changes only if the mean itself is out of bounds. */
static double limit_cell(const CellWork *work, double mass, double volume, double *values) {
  const Job *job = work->job;
  const Basis *basis = job->measure->basis;
  double *nodal = work->product;
  tensor_apply(tensor_power(basis->dim, basis->n, basis->n, work->at_nodes), values, nodal,
               job->scratch);
  const double mean = volume > 0 ? mass / volume : nodal[0];
  const double centre = job_clamp(job, mean);
  double keep = 1;
  bool within = true;
  for (size_t i = 0; i < basis->size; ++i) {
    const double clipped = job_clamp(job, nodal[i]);
    if (clipped == nodal[i]) continue;
    within = false;
    keep = smaller(centre == mean ? (clipped - mean) / (nodal[i] - mean) : 0, keep);
  }
  if (within) return mass;
  for (size_t i = 0; i < basis->size; ++i) {
    values[i] = centre * basis->one[i] + keep * (values[i] - mean * basis->one[i]);
    if (basis->element == OCTKEEP_ELEMENT_DGQ) values[i] = job_clamp(job, values[i]);
  }
  return centre == mean ? mass : centre * volume;
}

/* A polynomial that is within bounds at its nodes can leave them in between, and so can a child's
 * mean. Siblings then even out their means as far as they must. Returns the mass that this brings
 * to the split cell, which each works out alone, level by level. */
static double mass_from_siblings(Job *job, size_t cell) {
  const size_t dim = job->measure->basis->dim;
  const OldCell source = lineage_source(job->lineage, cell);
  const Key key = job->lineage->cells.keys[cell];
  double brought = 0;
  for (int level = key_level(old_key(source)); level < key_level(key); ++level) {
    double masses[8] = {0};
    double volumes[8] = {0};
    double mass = 0;
    double volume = 0;
    size_t own = 0;
    for (size_t child = 0; child < tensor_size(dim, 2); ++child) {
      const Key sibling = key_child(dim, key_ancestor(dim, key, level), child);
      Integrals integrals;
      integrate(&job->integrator, inherit(job, source, sibling), &integrals, NULL);
      mass += masses[child] = integrals.values[0];
      volume += volumes[child] = integrals.volume;
      if (sibling == key_ancestor(dim, key, level + 1)) own = child;
    }
    if (!(volume > 0)) return 0;
    const double centre = (mass + brought) / volume;
    double keep = 1;
    for (size_t child = 0; child < tensor_size(dim, 2); ++child) {
      const double offset = volumes[child] > 0 ? masses[child] / volumes[child] - mass / volume : 0;
      const double clipped = job_clamp(job, centre + offset);
      if (offset != 0 && clipped != centre + offset)
        keep = smaller(keep, larger((clipped - centre) / offset, 0));
    }
    const double share = volumes[own] / volume;
    brought = brought * share + (keep - 1) * (masses[own] - mass * share);
  }
  return brought;
}

static bool create_work(Job *job, CellWork *work) {
  const Basis *basis = job->measure->basis;
  double *vectors = TAKE_ZEROED(job->pool, double, 5 * basis->size);
  if (!vectors) return false;
  *work = (CellWork){job,
                     vectors,
                     vectors + basis->size,
                     vectors + 2 * basis->size,
                     vectors + 3 * basis->size,
                     vectors + 4 * basis->size,
                     {0}};
  for (size_t k = 0; k < basis->host_size; ++k) work->in_space[basis->modes[k]] = 1;
  basis_tabulate(basis, basis->n, basis->nodes, work->at_nodes);
  return true;
}

octkeep_status correct_discontinuous(Job *job) {
  const bool injected = job->field->scheme == OCTKEEP_SCHEME_INJECTION;
  Tally tally;
  memset(&tally, 0, sizeof tally);
  Sum sums[2] = {{0, 0}, {0, 0}}; /* the mass added, and the mass that found no place */
  CellWork work;
  const size_t cell_count = create_work(job, &work) ? job->lineage->cells.count : 0;
  for (size_t cell = 0; cell < cell_count && !failed(job->ranks); ++cell) {
    const CellField piece = job_piece(job, cell);
    double *values = job->values + cell * job->measure->basis->size;
    Comparison comparison;
    compare_cell(job, cell, &comparison, injected ? NULL : work.defect);
    tally_add(&tally, 1, &comparison);
    if (job_is_bounded(job)) comparison.gaps[0] += mass_from_siblings(job, cell);
    const double before = comparison.now.values[0];
    double mass = injected ? before : correct_cell(&work, piece, &comparison, values);
    if (job_is_bounded(job)) mass = limit_cell(&work, mass, comparison.now.volume, values);
    sum_add(&sums[0], mass - before);
    sum_add(&sums[1], fabs(mass - before - comparison.gaps[0]));
  }
  TRY(tally_close(job, &tally));
  ranks_sum(job->ranks, sums, 2);
  job->report->mass_after += sum_value(sums[0]);
  clock_lap(job->clock, &job->profile->defect_seconds);
  if (injected || sum_value(sums[1]) <= round_off(32, job->ledger.magnitudes[0])) return OCTKEEP_OK;
  return refuse(
      job->ranks, OCTKEEP_ERROR_INFEASIBLE,
      job_is_bounded(job)
          ? "the bounds cannot hold the mass of field \"%s\", since a cell's mean lies "
            "outside them. Widen the bounds."
          : "a cell cannot hold its mass of field \"%s\", since its weight vanishes there. "
            "Give a weight that is positive where there is mass.",
      job->measure->name);
}
