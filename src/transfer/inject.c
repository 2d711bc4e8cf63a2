#include "transfer/inject.h"

#include <string.h>

#include "transfer/origins.h"

static void inject_split(const Job *job, size_t cell, double *out) {
  const Basis *basis = job->measure->basis;
  const OldCell source = lineage_source(job->lineage, cell);
  const Descendant place =
      key_place(basis->dim, job->lineage->cells.keys[cell], key_level(old_key(source)));
  basis_embed(basis, place, old_cell_field(job->families, source).values, out, job->scratch);
}

static void inject_merged(const Job *job, size_t cell, double *out) {
  const Basis *basis = job->measure->basis;
  const Lineage *lineage = job->lineage;
  double *part = job->moments;
  memset(out, 0, basis->size * sizeof(double));
  for (size_t place = lineage->match.sources[cell]; place < lineage_end(lineage, cell); ++place) {
    const OldCell old = old_mesh_cell(&lineage->old_mesh, place);
    basis_inject(basis, key_place(basis->dim, old_key(old), key_level(lineage->cells.keys[cell])),
                 old_cell_field(job->families, old).values, part, job->scratch);
    for (size_t i = 0; i < basis->size; ++i) out[i] += part[i];
  }
}

static const double *inject_cell(const Job *job, size_t cell, Descent descent) {
  if (descent == CELL_SAME)
    return old_cell_field(job->families, lineage_source(job->lineage, cell)).values;
  (descent == CELL_SPLIT ? inject_split : inject_merged)(job, cell, job->inherited.values);
  return job->inherited.values;
}

static void inject_discontinuous(Job *job) {
  const Basis *basis = job->measure->basis;
  memset(job->values, 0, space_length(job->space) * sizeof(double));
  for (size_t cell = 0; cell < job->lineage->cells.count; ++cell) {
    const double *values = inject_cell(job, cell, lineage_descent(job->lineage, cell));
    for (size_t k = 0; k < basis->host_size; ++k)
      job->values[cell * basis->size + basis->modes[k]] = values[basis->modes[k]];
  }
}

static void write_cell(const Job *job, size_t cell) {
  const size_t size = job->measure->basis->size;
  const int32_t *dofs = job->space->numbering.cell_dofs + cell * size;
  const Descent descent = lineage_descent(job->lineage, cell);
  const double *values = inject_cell(job, cell, descent);
  for (size_t i = 0; i < size; ++i) {
    double *value = &job->values[dofs[i]];
    *value = *(isnan(*value) | (descent == CELL_SAME) ? &values[i] : value);
  }
}

/* A NaN stands for a DoF that has no value yet. Cells that share a DoF agree on it to round-off; an
 * unchanged one has the last word, so that its values pass bit for bit. */
static void inject_continuous(Job *job) {
  origins_copy(job);
  size_t cell = 0;
  for (const Kept *kept = job->lineage->match.kept;; cell += kept++->count) {
    if (kept->count > 0 && kept[1].first + kept[1].count < job->lineage->cells.count)
      job_prefetch(job, kept[1].first + kept[1].count);
    for (; cell < kept->first; ++cell) write_cell(job, cell);
    if (kept->count == 0) break;
  }
  halo_export(&job->space->halo, COMBINE_FILL, job->values);
}

/* For a field that stays injected, bounds can only clip. */
static void clip(Job *job) {
  for (size_t dof = 0; dof < job->space->numbering.identities.owned_count; ++dof)
    if (!isnan(job->values[dof])) job->values[dof] = job_clamp(job, job->values[dof]);
}

static void check_all_are_set(Job *job) {
  const Space *space = job->space;
  /* Free DoFs first, since a constrained one would only inherit their fault. */
  for (int constrained = 0; constrained < 2; ++constrained)
    for (size_t dof = 0; dof < space->numbering.identities.owned_count; ++dof) {
      if (isfinite(job->values[dof]) || (space->roles[dof] != DOF_FREE) != constrained) continue;
      fail(job->ranks, OCTKEEP_ERROR_ARGUMENT,
           constrained ? "the constraint on local DoF %zu of field \"%s\" gives NaN or infinity. "
                         "Give finite weights and offsets."
                       : "local DoF %zu of field \"%s\" gets no value. Every free DoF must belong "
                         "to a cell on some rank.",
           dof, job->measure->name);
      return;
    }
}

octkeep_status inject(Job *job) {
  if (!basis_is_continuous(job->measure->basis)) {
    inject_discontinuous(job);
    return OCTKEEP_OK;
  }
  inject_continuous(job);
  if (job->field->scheme == OCTKEEP_SCHEME_INJECTION && job_is_bounded(job)) clip(job);
  space_distribute(job->space, job->values);
  if (first_not_finite(job->space->numbering.identities.owned_count, job->values, 1) != SIZE_MAX)
    check_all_are_set(job);
  return agree(job->ranks);
}
