#include "host.h"

#include <math.h>
#include <octkeep/loader.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "general.h"

const octkeep_api *api;

void host_start(void) {
  char message[1024];
  quieten_p4est();
  api = octkeep_load(NULL, message, sizeof message);
  if (api) return;
  (void)fprintf(stderr, "%s\n", message);
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static void destroy_context(void *host) { api->destroy(((Host *)host)->context); }

Host *host_new(Setup setup) {
  Host *host = NEW(Host, 1);
  host->setup = setup;
  host->calls = setup.domain.dimension == 2 ? &forest_calls_2d : &forest_calls_3d;
  host->forest = (Forest){.domain = &host->setup.domain,
                          .api = api,
                          .way = setup.way,
                          .comm = setup.comm ? *setup.comm : MPI_COMM_WORLD};
  host->calls->create(&host->forest, setup.level);
  scratch_defer(destroy_context, host);
  return host;
}

Field *host_add(Host *host, Element element, Formula formula) {
  Field *field = &host->fields[host->field_count++];
  field->element = element;
  field->formula = formula;
  return field;
}

octkeep_options host_options(const Host *host) {
  octkeep_options options = host->setup.options;
  options.size = sizeof options;
  options.communicator = MPI_Comm_c2f(host->forest.comm);
  return options;
}

/* Joins each rank's `count` items of `size` bytes. */
static void *gather(const Host *host, const void *items, int count, int size, int *total) {
  int ranks = 0;
  MPI_Comm_size(host->forest.comm, &ranks);
  int *bytes = NEW(int, ranks);
  int *starts = NEW(int, ranks + 1);
  const int mine = count * size;
  MPI_Allgather(&mine, 1, MPI_INT, bytes, 1, MPI_INT, host->forest.comm);
  for (int rank = 0; rank < ranks; rank++) starts[rank + 1] = starts[rank] + bytes[rank];
  char *all = NEW(char, starts[ranks]);
  MPI_Allgatherv(items, mine, MPI_BYTE, all, bytes, starts, MPI_BYTE, host->forest.comm);
  *total = starts[ranks] / size;
  return all;
}

static void describe_leaves(const Host *host, Call *call) {
  Share *share = &call->share;
  MPI_Comm_rank(host->forest.comm, &share->rank);
  MPI_Comm_size(host->forest.comm, &share->size);
  share->starts = NEW(int, share->size + 1);
  host->calls->starts(&host->forest, share->starts);
  for (int rank = 0; host->given && rank <= share->size; rank++) {
    share->starts[rank] = host->given->count * rank / share->size;
  }
  const int count = share->starts[share->rank + 1] - share->starts[share->rank];
  call->leaves = NEW(octkeep_leaf, count);
  if (host->given) {
    memcpy(call->leaves, host->given->leaves + share->starts[share->rank],
           count * sizeof *call->leaves);
  } else {
    const bool user_pointer_and_quadrant_data_intact =
        host->calls->leaves(&host->forest, call->leaves);
    if (!user_pointer_and_quadrant_data_intact) EXPECT(user_pointer_and_quadrant_data_intact);
  }
  Mesh *whole = NEW(Mesh, 1);
  Domain *domain = NEW(Domain, 1);
  *domain = host->setup.domain;
  whole->domain = domain;
  whole->leaves = gather(host, call->leaves, count, sizeof *call->leaves, &whole->count);
  call->whole = whole;
  call->mesh = (octkeep_mesh){.size = sizeof call->mesh,
                              .dimension = whole->domain->dimension,
                              .leaves = count ? call->leaves : NULL,
                              .leaf_count = count};
}

static void describe_geometry(const Host *host, Call *call) {
  Domain *domain = (Domain *)call->whole->domain;
  const int corners = 1 << domain->dimension;
  if (host->setup.by_shape || domain->geometry > DISTORTED) {
    call->mesh.shape = leaf_shape;
    call->mesh.shape_user = domain;
    call->mesh.shape_degree = shape_degree(domain);
  } else if (host->setup.way == BY_LEAVES &&
             (!is_lattice(domain) || tree_count(domain) > 1 || domain->rotation)) {
    call->mesh.tree_count = tree_count(domain);
    call->mesh.tree_corners = call->tree_corners = NEW(double, 3 * corners * tree_count(domain));
    for (int tree = 0; tree < tree_count(domain); tree++) {
      leaf_shape(domain, 0, &(octkeep_leaf){.tree = tree},
                 call->tree_corners + (ptrdiff_t)3 * corners * tree);
    }
  }
}

static bool same_element(const Element *a, const Element *b) {
  return a->element == b->element && a->degree == b->degree && a->nodes == b->nodes &&
         a->given_nodes == b->given_nodes && a->dirichlet == b->dirichlet &&
         a->wall_x == b->wall_x && a->resolved == b->resolved && a->ties == b->ties &&
         a->tied_inside == b->tied_inside && a->fan == b->fan && a->glued == b->glued &&
         a->glued_once == b->glued_once;
}

static View *make_view(const Host *host, const Call *call, const Space *space) {
  const Setup *setup = &host->setup;
  if (setup->numbering == LNODES && !setup->general && setup->way != BY_LEAVES &&
      space->element.element == OCTKEEP_ELEMENT_Q && !space->element.ties) {
    return view_lnodes(space, &call->share,
                       host->calls->lnodes(&host->forest, space->element.degree));
  }
  return view_own(space, &call->share, setup->numbering == SCRAMBLED);
}

/* Every value starts as a NaN, so that one that the plugin fails to write is seen. */
static double *unwritten(size_t count) {
  double *values = NEW(double, count);
  for (size_t i = 0; i < count; i++) values[i] = NAN;
  return values;
}

static void describe_field(const Host *host, Call *call, int f) {
  const Field *field = &host->fields[f];
  int first = 0;
  while (!same_element(&host->fields[first].element, &field->element)) first++;
  call->spaces[f] = first < f ? call->spaces[first] : space_new(call->whole, field->element);
  call->views[f] = first < f ? call->views[first] : make_view(host, call, call->spaces[f]);
  const size_t stride = host->setup.interleaved ? call->field_count : 1;
  octkeep_field *described = &call->fields[f];
  *described = field->settings;
  described->size = sizeof *described;
  described->space = &call->views[f]->described;
  described->stride = host->setup.interleaved ? stride : 0;
  described->values = host->setup.interleaved && first < f
                          ? call->fields[first].values + (f - first)
                          : unwritten(stride * call->views[f]->count + stride - 1);
}

static void describe(const Host *host, Call *call) {
  memset(call, 0, sizeof *call);
  describe_leaves(host, call);
  if (host->setup.way != BY_LEAVES) call->mesh = host->calls->describe(&host->forest);
  describe_geometry(host, call);
  call->field_count = host->field_count;
  for (int f = 0; f < host->field_count; f++) describe_field(host, call, f);
}

static double *value_of(const Call *call, size_t field, int dof) {
  const size_t stride = call->fields[field].stride;
  return &call->fields[field].values[dof * (stride ? stride : 1)];
}

void describe_old(Host *host) {
  Call *call = &host->before;
  if (!host->context) {
    const octkeep_options options = host_options(host);
    const octkeep_status status = api->create(&options, &host->context);
    require_ok(host, status);
  }
  describe(host, call);
  for (int f = 0; f < host->field_count; f++) {
    Field *field = &host->fields[f];
    field->old = field->new.values
                     ? field->new
                     : interpolate(call->spaces[f], field->formula, mix(host->setup.seed, f));
    for (int i = 0; i < call->views[f]->count; i++) {
      *value_of(call, f, i) = field->old.values[call->views[f]->dofs[i]];
    }
  }
}

void describe_new(Host *host) {
  describe(host, &host->after);
  if (host->setup.general) host->general = general_describe(host);
}

octkeep_status call_begin(const Host *host) {
  const Call *call = &host->before;
  if (host->setup.general) return OCTKEEP_OK;
  return api->begin(host->context, &call->mesh, call->fields, call->field_count);
}

octkeep_status call_finish(const Host *host) {
  const Call *call = &host->after;
  if (host->setup.general)
    return api->correct(host->context, &host->general->adaptation, host->general->fields,
                        call->field_count);
  return api->finish(host->context, &call->mesh, call->fields, call->field_count);
}

typedef struct {
  int64_t dof;
  double value;
} Entry;

static Solution gather_field(const Host *host, int f) {
  const Call *call = &host->after;
  const View *view = call->views[f];
  const Solution u = {call->spaces[f], unwritten(call->spaces[f]->count)};
  Entry *mine = NEW(Entry, view->count);
  for (int i = 0; i < view->count; i++) mine[i] = (Entry){view->dofs[i], *value_of(call, f, i)};
  int total = 0;
  const Entry *all = gather(host, mine, view->count, sizeof *mine, &total);
  bool every_value_is_finite = true;
  bool ghosts_equal_their_owners = true;
  for (int i = 0; i < total; i++) {
    double *value = &u.values[all[i].dof];
    every_value_is_finite &= isfinite(all[i].value) != 0;
    ghosts_equal_their_owners &= isnan(*value) || *value == all[i].value;
    *value = all[i].value;
  }
  EXPECT(every_value_is_finite);
  EXPECT(ghosts_equal_their_owners);
  return u;
}

/* p4est_lnodes has no DoF for a hanging node or a periodic image, so those are filled in here. */
static void complete(Solution u) {
  const Space *space = u.space;
  bool constraints_hold = true;
  for (int k = 0; k < space->constrained_count; k++) {
    const Row *row = &space->rows[space->order[k]];
    double *value = &u.values[space->order[k]];
    if (isnan(*value)) *value = (double)row_value(row, u.values);
  }
  const double scale = fmax(highest(u, false), -lowest(u, false));
  for (int k = 0; k < space->constrained_count; k++) {
    const Row *row = &space->rows[space->order[k]];
    double growth = 0;
    for (int j = 0; j < row->count; j++) growth += fabs(row->weights[j]);
    constraints_hold &=
        fabsl(u.values[space->order[k]] - row_value(row, u.values)) <= 4e-15 * growth * scale;
  }
  EXPECT(constraints_hold);
}

void collect(Host *host) {
  for (int f = 0; f < host->field_count; f++) {
    host->fields[f].new = gather_field(host, f);
    complete(host->fields[f].new);
  }
}

void require_ok(const Host *host, octkeep_status status) {
  char text[768];
  (void)snprintf(text, sizeof text, "status %d: %s", (int)status, api->message(host->context));
  require(status == OCTKEEP_OK, text);
}

uint64_t fingerprint(const Call *call) {
  uint64_t hash = 0;
  for (size_t f = 0; f < call->field_count; f++) {
    for (int i = 0; i < call->views[f]->count; i++) {
      uint64_t bits = 0;
      memcpy(&bits, value_of(call, f, i), sizeof bits);
      hash = mix(hash, bits);
    }
  }
  return hash;
}

void begin_and_adapt(Host *host, Adaptation adapt) {
  describe_old(host);
  const uint64_t old_values = fingerprint(&host->before);
  require_ok(host, call_begin(host));
  EXPECT(fingerprint(&host->before) == old_values);
  /* The plugin must have taken a copy. */
  for (int f = 0; f < host->field_count; f++) {
    for (int i = 0; i < host->before.views[f]->count; i++) *value_of(&host->before, f, i) = NAN;
  }
  adapt(host);
  describe_new(host);
}

void finish_and_collect(Host *host) {
  require_ok(host, call_finish(host));
  EXPECT(api->message(host->context)[0] == '\0');
  collect(host);
}

void transfer(Host *host, Adaptation adapt) {
  begin_and_adapt(host, adapt);
  finish_and_collect(host);
}

octkeep_status attempt(Host *host, Adaptation adapt) {
  describe_old(host);
  octkeep_status status = call_begin(host);
  if (status != OCTKEEP_OK) return status;
  adapt(host);
  describe_new(host);
  const uint64_t untouched = fingerprint(&host->after);
  status = call_finish(host);
  if (status == OCTKEEP_OK) collect(host);
  if (status != OCTKEEP_OK) EXPECT(fingerprint(&host->after) == untouched);
  return status;
}

octkeep_report report_of(const Host *host, int field) {
  octkeep_report report = {.size = sizeof report};
  EXPECT(api->report(host->context, field, &report) == OCTKEEP_OK);
  return report;
}

octkeep_profile profile_of(const Host *host) {
  octkeep_profile profile = {.size = sizeof profile};
  EXPECT(api->profile(host->context, &profile) == OCTKEEP_OK);
  return profile;
}

int64_t sum_over_ranks(const Host *host, int64_t value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, MPI_SUM, host->forest.comm);
  return value;
}
