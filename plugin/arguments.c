#include "arguments.h"

#include <stdio.h>
#include <string.h>

#include "forest/p4est/reader.h"
#include "space/numbering.h"
#include "structs.h"
#include "transfer/transfer.h"

static bool check_forest(Ranks *ranks, const octkeep_mesh *mesh) {
  const P4estReader *reader = p4est_reader((size_t)mesh->dimension);
  const octkeep_p4est_build host = mesh->forest_build;
  const octkeep_p4est_build own = reader->build;
  if (mesh->leaves)
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT, "the mesh has both a forest and leaves. Give one.");
  if (memcmp(&host, &own, sizeof own) != 0)
    return fail(ranks, OCTKEEP_ERROR_INCOMPATIBLE,
                "the host's p4est has MAXLEVEL %d and structs of %d, %d and %d bytes in %dD, but "
                "the plugin's has MAXLEVEL %d and %d, %d and %d bytes. Describe the forest with "
                "<octkeep/p4est.h>, and build octkeep with the host's p4est; or pass leaves.",
                host.max_level, host.forest_size, host.quadrant_size, host.lnodes_size,
                mesh->dimension, own.max_level, own.forest_size, own.quadrant_size,
                own.lnodes_size);
  const ForestFacts forest = reader->forest(mesh->forest);
  const int other = mesh->dimension == 2 ? 3 : 2;
  if (!forest.has_this_dimension &&
      p4est_reader((size_t)other)->forest(mesh->forest).has_this_dimension)
    return fail(ranks, OCTKEEP_ERROR_INCOMPATIBLE,
                "the mesh's dimension is %d, but its forest is a %s_t. Describe it with "
                "octkeep_%s_mesh, and leave the dimension at %d.",
                mesh->dimension, other == 2 ? "p4est" : "p8est", other == 2 ? "p4est" : "p8est",
                other);
  return (forest.rank == ranks->rank && forest.size == ranks->size) ||
         fail(ranks, OCTKEEP_ERROR_ARGUMENT,
              "the forest is rank %d of %d on its communicator, and the context rank %d of %d. "
              "Create the context on the forest's communicator.",
              forest.rank, forest.size, ranks->rank, ranks->size);
}

bool import_mesh(Ranks *ranks, const octkeep_mesh *from, octkeep_mesh *mesh) {
  if (!IMPORT(ranks, octkeep_mesh, forest_build, from, mesh)) return false;
  if (mesh->dimension != 2 && mesh->dimension != 3)
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT, "the mesh's dimension is %d. It must be 2 or 3.",
                mesh->dimension);
  if (mesh->shape_degree < 0 || mesh->shape_degree > OCTKEEP_MAX_DEGREE)
    return fail(ranks, mesh->shape_degree < 0 ? OCTKEEP_ERROR_ARGUMENT : OCTKEEP_ERROR_UNSUPPORTED,
                "the mesh's shape_degree is %d. It must be from 1 to %d.", mesh->shape_degree,
                OCTKEEP_MAX_DEGREE);
  if (mesh->shape_degree == 0 || !mesh->shape) mesh->shape_degree = 1;
  if (mesh->forest && !check_forest(ranks, mesh)) return false;
  const size_t count = mesh->forest
                           ? p4est_reader((size_t)mesh->dimension)->forest(mesh->forest).leaf_count
                           : mesh->leaf_count;
  if (count > OCTKEEP_MAX_LOCAL_SIZE)
    return fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
                "the mesh has %zu leaves, and the limit is %d. Use more ranks.", count,
                OCTKEEP_MAX_LOCAL_SIZE);
  return mesh->forest || mesh->leaves || count == 0 ||
         fail(ranks, OCTKEEP_ERROR_ARGUMENT, "the mesh's leaf_count is %zu, but `leaves` is NULL.",
              count);
}

bool import_adaptation(const octkeep_adaptation *from, Adaptation *adaptation) {
  Ranks *ranks = pool_ranks(adaptation->pool);
  octkeep_adaptation *host = &adaptation->host;
  if (!IMPORT(ranks, octkeep_adaptation, kind_count, from, host)) return false;
  if (!has_cells(adaptation)) host->overlap_count = 0;
  return (!has_cells(adaptation) ||
          (IMPORT(ranks, octkeep_cells, count, host->old_cells, &adaptation->old) &&
           IMPORT(ranks, octkeep_cells, count, host->new_cells, &adaptation->now))) &&
         adaptation_check(adaptation, has_cells(adaptation));
}

static bool check_given_nodes(Ranks *ranks, const char *name, const octkeep_space *space) {
  const double *nodes = space->given_nodes;
  bool valid = nodes && nodes[0] >= 0 && nodes[space->degree] <= 1;
  for (int32_t i = 0; valid && i < space->degree; ++i) valid = nodes[i + 1] - nodes[i] > 1e-6;
  if (valid && space->element == OCTKEEP_ELEMENT_Q)
    valid = nodes[0] == 0 && nodes[space->degree] == 1;
  return valid ||
         fail(ranks, OCTKEEP_ERROR_ARGUMENT,
              "the space of field \"%s\" needs %d given_nodes that rise within [0, 1], and "
              "that begin at 0 and end at 1 if it is continuous.",
              name, space->degree + 1);
}

static bool check_discontinuous(Ranks *ranks, const char *name, const octkeep_space *space) {
  return is_continuous_element(space->element) ||
         !(space->lnodes || (space->constraints && space->constraints->count)) ||
         fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
              "the space of field \"%s\" is discontinuous, so it can have neither lnodes nor "
              "constraints.",
              name);
}

static bool import_elements(Ranks *ranks, const char *name, octkeep_space *space,
                            octkeep_elements *elements) {
  if ((space->element != OCTKEEP_ELEMENT_CONTINUOUS &&
       space->element != OCTKEEP_ELEMENT_DISCONTINUOUS) ||
      space->reserved != 0)
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                "the space of field \"%s\" has element %d and reserved %d. For `correct`, use "
                "OCTKEEP_ELEMENT_CONTINUOUS or OCTKEEP_ELEMENT_DISCONTINUOUS, and zero the rest.",
                name, space->element, space->reserved);
  if (!IMPORT(ranks, octkeep_elements, evaluate, space->elements, elements)) return false;
  space->elements = elements;
  space->degree = space->nodes = 0;
  const int32_t most = space->element == OCTKEEP_ELEMENT_CONTINUOUS ? OCTKEEP_MAX_COUPLED : 1;
  if (elements->coupled_count < 0 || elements->coupled_count > most || elements->reserved != 0)
    return fail(ranks,
                elements->coupled_count > most ? OCTKEEP_ERROR_UNSUPPORTED : OCTKEEP_ERROR_ARGUMENT,
                "the elements of field \"%s\" have coupled_count %d and reserved %d. The limit is "
                "%d, and the rest must be zero.",
                name, elements->coupled_count, elements->reserved, most);
  return check_discontinuous(ranks, name, space);
}

static bool check_element(Ranks *ranks, const char *name, const octkeep_space *space) {
  const bool continuous = space->element == OCTKEEP_ELEMENT_Q;
  if (space->element < 0 || space->element > OCTKEEP_ELEMENT_DGP || space->nodes < 0 ||
      space->nodes > OCTKEEP_NODES_GIVEN || space->reserved != 0)
    return fail(
        ranks, OCTKEEP_ERROR_ARGUMENT,
        "the space of field \"%s\" has element %d, nodes %d and reserved %d. Use the "
        "OCTKEEP_ELEMENT_ values up to DGP and the OCTKEEP_NODES_ values, and zero the rest.",
        name, space->element, space->nodes, space->reserved);
  if (space->degree < continuous || space->degree > OCTKEEP_MAX_DEGREE)
    return fail(ranks, space->degree > 0 ? OCTKEEP_ERROR_UNSUPPORTED : OCTKEEP_ERROR_ARGUMENT,
                "the space of field \"%s\" has degree %d. It must be from %d to %d.", name,
                space->degree, continuous, OCTKEEP_MAX_DEGREE);
  if (continuous && space->nodes == OCTKEEP_NODES_GAUSS)
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                "the space of field \"%s\" is continuous, so it cannot have Gauss nodes. Use "
                "Gauss-Lobatto nodes, or OCTKEEP_ELEMENT_DGQ.",
                name);
  if (!check_discontinuous(ranks, name, space)) return false;
  return space->nodes != OCTKEEP_NODES_GIVEN || check_given_nodes(ranks, name, space);
}

typedef struct {
  octkeep_space space;
  octkeep_constraints constraints;
  octkeep_elements elements;
  char default_name[24];
} FieldExtras;

static bool import_space(Ranks *ranks, const octkeep_mesh *mesh, const octkeep_field *field,
                         FieldExtras *extras) {
  octkeep_space *space = &extras->space;
  if (!field->space)
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                "field \"%s\" has no space. Point `space` at an octkeep_space.", field->name);
  if (!IMPORT(ranks, octkeep_space, lnodes, field->space, space)) return false;
  if (space->constraints) {
    if (!IMPORT(ranks, octkeep_constraints, count, space->constraints, &extras->constraints))
      return false;
    space->constraints = &extras->constraints;
  }
  if (space->dof_count > OCTKEEP_MAX_LOCAL_SIZE ||
      extras->constraints.count > OCTKEEP_MAX_LOCAL_SIZE)
    return fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
                "the space of field \"%s\" has %zu DoFs and %zu constraints, and the limit is %d. "
                "Use more ranks.",
                field->name, space->dof_count, extras->constraints.count, OCTKEEP_MAX_LOCAL_SIZE);
  if (space->lnodes && (!mesh || !mesh->forest || space->cell_dofs))
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                "the space of field \"%s\" has lnodes, so the mesh must be their forest, and "
                "`cell_dofs` must be NULL.",
                field->name);
  if (!mesh) return import_elements(ranks, field->name, space, &extras->elements);
  space->elements = NULL;
  return check_element(ranks, field->name, space);
}

static bool import_field(Ranks *ranks, const octkeep_field *from, size_t f, octkeep_field *field,
                         FieldExtras *extras) {
  if (!IMPORT(ranks, octkeep_field, values, (const char *)from + f * from->size, field))
    return false;
  if (field->size != from->size)
    return fail(
        ranks, OCTKEEP_ERROR_ARGUMENT,
        "field %zu has another size than field 0. Set each `size` to sizeof(octkeep_field).", f);
  (void)snprintf(extras->default_name, sizeof extras->default_name, "%zu", f);
  if (!field->name) field->name = extras->default_name;
  if (field->stride == 0) field->stride = 1;
  return field->stride <= OCTKEEP_MAX_LOCAL_SIZE ||
         fail(ranks, OCTKEEP_ERROR_ARGUMENT,
              "field \"%s\" has the stride %zu. Count it in doubles, from 1 up.", field->name,
              field->stride);
}

octkeep_field *import_fields(Pool *pool, const octkeep_mesh *mesh, const octkeep_field *from,
                             size_t count) {
  Ranks *ranks = pool_ranks(pool);
  if (!from || count == 0)
    fail(ranks, OCTKEEP_ERROR_ARGUMENT, "there are no fields. Pass an array of at least one.");
  if (count > OCTKEEP_MAX_FIELDS)
    fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
         "there are %zu fields, and the limit is %d. Use a second context for the rest.", count,
         OCTKEEP_MAX_FIELDS);
  octkeep_field *fields = TAKE(pool, octkeep_field, count);
  FieldExtras *extras = TAKE_ZEROED(pool, FieldExtras, count);
  if (!extras || !from) return NULL;
  for (size_t f = 0; f < count; ++f)
    if (!import_field(ranks, from, f, &fields[f], &extras[f]) ||
        !import_space(ranks, mesh, &fields[f], &extras[f]))
      return NULL;
  for (size_t f = count; f-- > 0;) fields[f].space = &extras[first_on_space(fields, f)].space;
  return fields;
}

/* The first field has always kept its own copy, which so leads to the others. */
void unshare_spaces(octkeep_field *fields, size_t count) {
  const FieldExtras *extras =
      (const FieldExtras *)((const char *)fields->space - offsetof(FieldExtras, space));
  for (size_t f = 0; f < count; ++f)
    if (!fields[f].space->elements || fields[f].space->elements->coupled_count <= 1)
      fields[f].space = &extras[f].space;
}
