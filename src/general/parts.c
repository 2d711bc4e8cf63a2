#include "general/parts.h"

#include "core/hash.h"

/* What the parts have more than their shares. `mixed` is the same with a factor for each old cell,
 * so that errors in two places, as an odd field has them, do not cancel. */
typedef struct {
  Sum excess, mixed, magnitude;
} Excess;

static void take_share(const GeneralField *field, const octkeep_overlap *overlap,
                       Integrals *integrals) {
  const double share = overlap_share(field->tables->adaptation, overlap);
  integrals->volume *= share;
  for (size_t k = 0; k < integral_count(field); ++k) {
    integrals->values[k] *= share;
    integrals->magnitudes[k] *= share;
  }
}

void parts_take(Parts parts, Weigher *weigher, const octkeep_overlap *overlap, const double *old,
                Integrals *integrals) {
  const GeneralField *field = weigher->field;
  Adaptation *adaptation = field->tables->adaptation;
  const size_t cell = (size_t)overlap->old_cell;
  const size_t kind = kind_of(&adaptation->old, cell);
  const size_t size = field->tables->elements[kind].size;
  const bool simple = is_simple(field, &adaptation->old, cell);
  take_share(field, overlap, integrals);
  if (!parts.add_up[simple]) return;
  const PointSet *set = adaptation_place(
      adaptation, kind_of(&adaptation->now, (size_t)overlap->new_cell), overlap->placement);
  const Table *table = tables_at(field->tables, kind, set);
  if (table && simple) {
    integrals->values[0] =
        constant_jacobian(&adaptation->old, cell) * dot(size, table->integrals, old);
  } else if (table && weigher_enter_part(weigher, overlap, set)) {
    weigher_integrate(weigher, table, size, old, integrals);
  }
}

/* `excesses` has an entry for each of the component's integrals. */
static void add_part(Weigher *weigher, const octkeep_overlap *overlap, const double *old,
                     Excess *excesses) {
  Integrals share;
  if (!integrate_cell(weigher, (Place){(size_t)overlap->old_cell, true, 0}, old, &share)) return;
  const size_t hash = hash_bucket(hash_add(0, share.values[0]), 1024);
  Integrals part = share;
  parts_take((Parts){{true, true}}, weigher, overlap, old, &part);
  take_share(weigher->field, overlap, &share);
  for (size_t k = 0; k < integral_count(weigher->field); ++k) {
    sum_add(&excesses[k].excess, part.values[k] - share.values[k]);
    sum_add(&excesses[k].mixed, (double)hash / 1024 * (part.values[k] - share.values[k]));
    sum_add(&excesses[k].magnitude, share.magnitudes[k]);
  }
}

/* `excesses` is [is simple][integral of the field]. */
static void add_parts(Weigher *weigher, Excess *excesses) {
  const GeneralField *field = weigher->field;
  const Adaptation *adaptation = field->tables->adaptation;
  for (size_t i = 0; i < adaptation->host.overlap_count && !failed(weigher->ranks); ++i) {
    const octkeep_overlap *overlap = &adaptation->host.overlaps[i];
    const size_t cell = (size_t)overlap->old_cell;
    if (overlap->relation != OCTKEEP_OVERLAP_SPLIT ||
        field->tables->elements[kind_of(&adaptation->old, cell)].size == 0)
      continue;
    Excess *own = excesses + is_simple(field, &adaptation->old, cell) * field->measure->count;
    for (size_t c = 0; c < field->components; ++c)
      add_part(weigher, overlap, old_cell_values(field, c, cell), own + c);
  }
}

octkeep_status parts_check(Pool *pool, const GeneralField *field, Parts *parts) {
  const size_t count = field->measure->count;
  Excess excesses[2 * MAX_INTEGRALS] = {0};
  Pool temporary = pool_beside(pool);
  Weigher weigher;
  if (weigher_create(&temporary, field, &weigher)) add_parts(&weigher, excesses);
  pool_empty(&temporary);
  ranks_sum(pool_ranks(pool), &excesses->excess, 2 * count * (sizeof(Excess) / sizeof(Sum)));
  *parts = (Parts){{true, true}};
  for (size_t i = 0; i < 2 * count; ++i) {
    const double noise = round_off(8, sum_value(excesses[i].magnitude));
    parts->add_up[i / count] &= fabs(sum_value(excesses[i].excess)) <= noise &&
                                fabs(sum_value(excesses[i].mixed)) <= 4 * noise;
  }
  return agree(pool_ranks(pool));
}
