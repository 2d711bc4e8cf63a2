#include "general/space.h"

#define MAX_COUPLED_ID (INT64_C(1) << 58)

/* What numbering_read would find too late, or would report by the indices of the copies. */
static bool check_coupled(const Tables *tables, const octkeep_space *space, size_t components) {
  Ranks *ranks = pool_ranks(tables->adaptation->pool);
  const octkeep_cells *cells = &tables->adaptation->now;
  const size_t most = OCTKEEP_MAX_LOCAL_SIZE / components;
  if (space->dof_count > most || cells->count > most)
    return fail(
        ranks, OCTKEEP_ERROR_UNSUPPORTED,
        "the fields that are coupled with \"%s\" have more than %d DoFs or cells in all. Use "
        "more ranks.",
        tables->name, OCTKEEP_MAX_LOCAL_SIZE);
  for (size_t dof = 0; space->global_ids && dof < space->dof_count; ++dof)
    if (space->global_ids[dof] < 0 || space->global_ids[dof] > MAX_COUPLED_ID)
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "local DoF %zu of the coupled field \"%s\" has the global id %lld. Give ids from "
                  "0 to 2^58.",
                  dof, tables->name, (long long)space->global_ids[dof]);
  octkeep_space single = *space;
  single.constraints = NULL;
  Numbering numbering = {.cell_count = cells->count, .starts = tables_starts(tables, cells, 1)};
  return numbering_read(tables->adaptation->pool, &single, NULL, true, &numbering);
}

static void repeat_cells(const Space *space, const octkeep_space *host, size_t components,
                         int32_t *kinds, int32_t *cell_dofs) {
  const int32_t *dofs = host->cell_dofs;
  for (size_t index = 0; index < space->numbering.cell_count; ++index) {
    const size_t start = space->numbering.starts[index];
    const size_t size = space->numbering.starts[index + 1] - start;
    kinds[index] = space->kinds ? space->kinds[index / components] : 0;
    for (size_t i = 0; dofs && i < size; ++i)
      cell_dofs[start + i] = (int32_t)((size_t)dofs[i] * components + index % components);
    if (dofs && (index + 1) % components == 0) dofs += size;
  }
}

static void couple(const Tables *tables, size_t components, octkeep_space *description,
                   Space *space) {
  Pool *pool = tables->adaptation->pool;
  const size_t cell_count = space->numbering.cell_count;
  if (!space->numbering.starts) return;
  int32_t *kinds = TAKE(pool, int32_t, cell_count);
  int32_t *cell_dofs = TAKE(pool, int32_t, space->numbering.starts[cell_count]);
  int64_t *ids = TAKE(pool, int64_t, description->dof_count * components);
  if (!ids) return;
  repeat_cells(space, description, components, kinds, cell_dofs);
  description->dof_count *= components;
  description->owned_count *= components;
  for (size_t i = 0; description->global_ids && i < description->dof_count; ++i)
    ids[i] =
        description->global_ids[i / components] * (int64_t)components + (int64_t)(i % components);
  if (description->global_ids) description->global_ids = ids;
  if (description->cell_dofs) description->cell_dofs = cell_dofs;
  space->kinds = kinds;
}

octkeep_status general_space_create(const Tables *tables, const octkeep_space *description,
                                    Space *space) {
  const Adaptation *adaptation = tables->adaptation;
  const size_t components = coupled_count(description);
  octkeep_space own = *description;
  if (components > 1) check_coupled(tables, description, components);
  *space = (Space){NULL,
                   tables->elements,
                   adaptation->now.kinds,
                   (size_t)adaptation->host.dimension,
                   tables->cell_room,
                   is_continuous_element(own.element),
                   .numbering = {.cell_count = adaptation->now.count * components,
                                 .starts = tables_starts(tables, &adaptation->now, components)}};
  if (components > 1) couple(tables, components, &own, space);
  return space_create(adaptation->pool, &own, space);
}

void general_write(const GeneralField *field) {
  if (field->components == 1) {
    space_write(field->space, field->result, field->hosts->values, field->hosts->stride);
    return;
  }
  for (size_t i = 0; i < field->space->numbering.count; ++i) {
    const octkeep_field *host = &field->hosts[i % field->components];
    host->values[i / field->components * host->stride] = field->result[i];
  }
}
