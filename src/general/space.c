#include "general/space.h"

static bool check_sizes(Ranks *ranks, const Tables *tables, const octkeep_space *space,
                        size_t components) {
  const size_t most = OCTKEEP_MAX_LOCAL_SIZE / components;
  for (size_t dof = 0; space->global_ids && dof < space->dof_count; ++dof)
    if (space->global_ids[dof] < 0 || space->global_ids[dof] > INT64_MAX / OCTKEEP_MAX_COUPLED - 1)
      return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "local DoF %zu of the coupled field \"%s\" has the global id %lld. Give ids from "
                  "0 to 2^58.",
                  dof, tables->name, (long long)space->global_ids[dof]);
  return (space->dof_count <= most && tables->adaptation->now.count <= most) ||
         fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
              "the fields that are coupled with \"%s\" have more than %d DoFs or cells in all. Use "
              "more ranks.",
              tables->name, OCTKEEP_MAX_LOCAL_SIZE);
}

/* An index that is out of range stays so, for numbering_read to find. */
static void repeat_cells(const Space *space, const octkeep_space *host, size_t components,
                         int32_t *kinds, int32_t *cell_dofs) {
  const int32_t *dofs = host->cell_dofs;
  for (size_t index = 0; index < space->numbering.cell_count; ++index) {
    const size_t start = space->numbering.starts[index];
    const size_t size = space->numbering.starts[index + 1] - start;
    kinds[index] = space->kinds ? space->kinds[index / components] : 0;
    for (size_t i = 0; dofs && i < size; ++i)
      cell_dofs[start + i] = (size_t)dofs[i] < host->dof_count
                                 ? (int32_t)((size_t)dofs[i] * components + index % components)
                                 : -1;
    if (dofs && (index + 1) % components == 0) dofs += size;
  }
}

static void couple(const Tables *tables, size_t components, octkeep_space *description,
                   Space *space) {
  Pool *pool = tables->adaptation->pool;
  const size_t cell_count = space->numbering.cell_count;
  if (!space->numbering.starts || !check_sizes(pool_ranks(pool), tables, description, components))
    return;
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

octkeep_status general_space_create(const Backend *backend, const Tables *tables,
                                    const octkeep_space *description, Space *space) {
  const Adaptation *adaptation = tables->adaptation;
  const size_t components = coupled_count(description);
  octkeep_space own = *description;
  *space = (Space){NULL,
                   tables->elements,
                   adaptation->now.kinds,
                   (size_t)adaptation->host.dimension,
                   tables->cell_room,
                   is_continuous_element(own.element),
                   .numbering = {.cell_count = adaptation->now.count * components,
                                 .starts = tables_starts(tables, &adaptation->now, components)}};
  if (components > 1) couple(tables, components, &own, space);
  return space_create(adaptation->pool, backend, &own, space);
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
