#include "general/coupled.h"

#include <string.h>

#include "general/weigher.h"

void coupled_book(const GeneralField *field, size_t own, Comparison *comparison) {
  const double values[3] = {comparison->now.values[0], comparison->now.magnitudes[0],
                            comparison->gaps[0]};
  Tallies *tallies = &field->tallies[own];
  sum_add(&tallies->injected, values[0]);
  sum_add(&tallies->before, values[0]);
  sum_add(&tallies->before, values[2]);
  sum_add(&tallies->displaced, comparison->displaced);
  for (size_t k = 0; k < field->components; ++k) {
    comparison->now.values[k] = k == own ? values[0] : 0;
    comparison->now.magnitudes[k] = k == own ? values[1] : 0;
    comparison->gaps[k] = k == own ? values[2] : 0;
  }
}

typedef struct {
  Weigher weigher;
  const double *injected;
  double *buffer;
  Shares shares[OCTKEEP_MAX_COUPLED];
} Source;

static const double *cell_values(const Source *source, size_t index) {
  return space_cell_values(source->weigher.field->space, source->injected, index, source->buffer);
}

/* Collective. Returns whether a share reaches the whole domain. */
static bool find_shares(Source *source, const Defect *defect) {
  const GeneralField *field = source->weigher.field;
  const size_t components = field->components;
  double sums[OCTKEEP_MAX_COUPLED * POOL_SUMS] = {0};
  for (size_t i = 0; i < defect->displaced_count; ++i) {
    const Displaced *cell = &defect->displaced[i];
    double *own = sums + cell->cell % components * POOL_SUMS;
    Integrals now;
    pool_add_cell(cell, own);
    if (integrate_cell(&source->weigher, (Place){.cell = cell->cell / components},
                       cell_values(source, cell->cell), &now))
      own[POOL_NEAR] += cell->amplitude * now.volume;
  }
  for (size_t c = 0; c < components; ++c)
    sums[c * POOL_SUMS + POOL_SIGNED] = sum_value(field->tallies[c].injected);
  ranks_totals(source->weigher.ranks, sums, components * POOL_SUMS);
  bool reach_far = false;
  for (size_t c = 0; c < components; ++c) {
    sums[c * POOL_SUMS + POOL_FAR] = defect->balance.magnitudes[c];
    source->shares[c] = pool_shares(sums + c * POOL_SUMS);
    reach_far |= shares_reach_far(source->shares[c]);
  }
  return reach_far;
}

static void add_source(Source *source, size_t index, double amplitude, double *vector) {
  Weigher *weigher = &source->weigher;
  const GeneralField *field = weigher->field;
  const Adaptation *adaptation = field->tables->adaptation;
  const Place place = {.cell = index / field->components};
  const size_t kind = kind_of(&adaptation->now, place.cell);
  const size_t size = field->tables->elements[kind].size;
  const Table *table = field->tables->references[kind].own;
  const Shares shares = source->shares[index % field->components];
  if (!weigher_enter(weigher, place, &adaptation->rules[kind])) return;
  double *values = weigher->at_points;
  table_evaluate(table, weigher->set->points.count, size, cell_values(source, index), values);
  for (size_t q = 0; q < weigher->set->points.count; ++q)
    values[q] = weigher->weights[q] *
                (shares.scale * values[q] + shares.far * fabs(values[q]) + shares.near * amplitude);
  table_test(table, weigher->set, size, values, vector);
}

/* Gives every cell that holds mass a defect, which is zero if it had none. */
static void widen(Pool *pool, const GeneralField *field, Defect *defect) {
  const Space *space = field->space;
  uint32_t *cells = TAKE(pool, uint32_t, space->numbering.cell_count);
  double *vectors = TAKE_ZEROED(pool, double, space_start(space, space->numbering.cell_count));
  if (!vectors) return;
  size_t count = 0;
  for (size_t index = 0, known = 0, from = 0, to = 0; index < space->numbering.cell_count;
       ++index) {
    const size_t size = space_element(space, index)->size;
    if (known < defect->count && defect->cells[known] == index) {
      memcpy(vectors + to, defect->vectors + from, size * sizeof(double));
      ++known, from += size;
    } else if (size == 0 || is_activated(field, index / field->components)) {
      continue;
    }
    defect->changes[index] = CELL_DEFECTIVE;
    cells[count++] = (uint32_t)index;
    to += size;
  }
  pool_drop(pool, defect->vectors);
  defect->count = count;
  defect->cells = cells;
  defect->vectors = vectors;
}

static void add_sources(Source *source, Defect *defect) {
  const Space *space = source->weigher.field->space;
  for (size_t i = 0, at = 0, next = 0; i < defect->count && !failed(source->weigher.ranks); ++i) {
    const size_t index = defect->cells[i];
    const bool displaces = next < defect->displaced_count && defect->displaced[next].cell == index;
    add_source(source, index, displaces ? defect->displaced[next++].amplitude : 0,
               defect->vectors + at);
    at += space_element(space, index)->size;
  }
}

octkeep_status coupled_return_displaced(Pool *pool, const GeneralField *field,
                                        const double *injected, Defect *defect) {
  if (!defect->displaces) return OCTKEEP_OK;
  Pool temporary = pool_beside(pool);
  Source source = {.injected = injected, TAKE(&temporary, double, field->space->cell_room)};
  weigher_create(&temporary, field, &source.weigher);
  if (agree(pool_ranks(pool)) == OCTKEEP_OK) {
    defect->displaces = false;
    defect->changes_volume = find_shares(&source, defect);
    if (defect->changes_volume) widen(pool, field, defect);
    add_sources(&source, defect);
  }
  pool_empty(&temporary);
  return agree(pool_ranks(pool));
}
