/* What the plugin says unasked, and what it says of failures. A warning comes once a process, so
 * each test needs lines of its own. */
#define SUITE "warnings"
#include <stdio.h>

#include "host/judge.h"

typedef struct {
  const char *wanted;
  int warnings, failures;
} Heard;

static void listen(void *user, int32_t kind, const char *line) {
  Heard *heard = user;
  if (!strstr(line, heard->wanted) || strncmp(line, "octkeep: ", 9) != 0 ||
      strstr(line + 1, "octkeep: "))
    return;
  heard->warnings += kind == OCTKEEP_LOG_WARNING;
  heard->failures += kind == OCTKEEP_LOG_FAILURE;
}

static Host *listening_host(int dimension, const char *wanted, Heard **heard) {
  *heard = NEW(Heard, 1);
  (*heard)->wanted = wanted;
  Setup setup = small_setup(dimension, 0);
  setup.options = (octkeep_options){.log = listen, .user = *heard};
  return rough_host(setup);
}

static octkeep_status create(Host *host) {
  const octkeep_options options = host_options(host);
  api->destroy(host->context);
  return api->create(&options, &host->context);
}

TEST(a_warning_comes_once_a_process_unless_silenced) {
  const char *line = dimension == 2 ? "take care in 2D" : "take care in 3D";
  Heard *heard = NULL;
  Host *host = listening_host(dimension, line, &heard);
  for (int row = 0; row < 3; row++) {
    variant("context %d", row);
    setenv("OCTKEEP_WARNINGS", row == 0 ? "off" : "", 1);
    EXPECT(create(host) == OCTKEEP_OK);
    api->warn(host->context, line);
    EXPECT(heard->warnings == (row > 0 && world_rank() == 0));
  }
}

TEST(an_adapters_lines_follow_the_same_rules) {
  const char *line = dimension == 2 ? "the adapter warns in 2D" : "the adapter warns in 3D";
  Heard *heard = NULL;
  Host *host = listening_host(dimension, line, &heard);
  for (int row = 0; row < 2; row++) {
    setenv("OCTKEEP_LOG", row ? "on" : "off", 1);
    EXPECT(create(host) == OCTKEEP_OK);
    api->warn(host->context, line);
    api->warn(host->context, NULL);
    api->warn(NULL, line);
    api->log_failure(host->context, line);
    EXPECT(heard->warnings == (world_rank() == 0));
    EXPECT(heard->failures == (row && world_rank() == 0));
  }
}

TEST(failures_are_logged_only_on_request) {
  for (int row = 0; row < 2; row++) {
    setenv("OCTKEEP_LOG", row ? "on" : "off", 1);
    Heard *heard = NULL;
    Host *host = listening_host(dimension, "OCTKEEP_LAYERS", &heard);
    setenv("OCTKEEP_LAYERS", "many", 1);
    EXPECT(create(host) == OCTKEEP_ERROR_SETTING);
    unsetenv("OCTKEEP_LAYERS");
    EXPECT(heard->failures == (row && world_rank() == 0));

    *heard = (Heard){.wanted = "is NaN"};
    host_add(host, Q(1), NULL);
    describe_old(host);
    if (is_culprit()) host->before.fields[0].values[0] = NAN;
    EXPECT(call_begin(host) == OCTKEEP_ERROR_ARGUMENT);
    EXPECT(heard->failures == (row && world_rank() == 0));
  }
}

static double warm(const double x[3]) { return 1600 + 0 * x[0]; }

static void bend(Host *host) {
  host->setup.domain.geometry = MIXED;
  coarsen_some(host);
}

/* Pulls each hanging node of a bent mesh onto the straight side of its coarse neighbour. */
static int32_t conforming_shape(void *user, size_t cell, const octkeep_leaf *leaf, double *points) {
  const Mesh *mesh = user;
  const int corners = 1 << mesh->domain->dimension;
  (void)cell;
  for (int corner = 0; corner < corners; corner++, points += 3) {
    const Place place = mesh_locate(mesh, lattice_point(mesh->domain, leaf, corner_point(corner)));
    double coarse[24];
    leaf_shape((void *)mesh->domain, 0, &mesh->leaves[place.cell], coarse);
    memset(points, 0, 3 * sizeof *points);
    for (int k = 0; k < corners; k++) {
      Real hat = 1;
      for (int a = 0; a < mesh->domain->dimension; a++)
        hat *= k >> a & 1 ? place.at.x[a] : 1 - place.at.x[a];
      for (int a = 0; a < 3; a++) points[a] += (double)hat * coarse[3 * k + a];
    }
  }
  return 1;
}

static void conform(Call *call) {
  call->mesh.shape = conforming_shape;
  call->mesh.shape_user = (void *)call->whole;
}

/* Other suites move meshes too, so they run with warnings off. */
TEST(a_mesh_that_moved_earns_a_warning_and_hanging_nodes_that_come_and_go_do_not) {
  static bool warned = false;
  Heard *heard = NULL;
  Host *host = listening_host(dimension, "have moved", &heard);
  host->setup.domain.geometry = WAVY;
  host_add(host, Q(1), warm);
  describe_old(host);
  conform(&host->before);
  require_ok(host, call_begin(host));
  adapt_randomly(host);
  describe_new(host);
  conform(&host->after);
  finish_and_collect(host);
  EXPECT(heard->warnings == 0);
  /* The domain has not changed, though cells have. */
  EXPECT_BELOW("change of a constant", overshoot(&host->fields[0], 1600, 1600), 1e-10);

  transfer(host, bend);
  EXPECT(heard->warnings == (!warned && world_rank() == 0));
  warned = true;
}

TEST(a_host_may_have_motion_refused_until_it_is_meant) {
  Host *host = rough_host(small_setup(dimension, 0));
  host->setup.domain.geometry = WAVY;
  const Field *field = host_add(host, Q(1), warm);
  begin_and_adapt(host, bend);
  host->after.mesh.refuses_motion = 1;
  EXPECT_REFUSAL(host->context, call_finish(host), OCTKEEP_ERROR_STATE,
                 "moved OCTKEEP_DISPLACED_MASS");
  host->after.fields[0].displaced_mass = OCTKEEP_DISPLACED_KEEP;
  finish_and_collect(host);
  EXPECT_MASS(field);
}

TEST(the_resolved_settings_can_be_read) {
  setenv("OCTKEEP_SCHEME", " 'Local'", 1);
  Host *host = rough_host(small_setup(dimension, 0));
  EXPECT(create(host) == OCTKEEP_OK);
  EXPECT(strcmp(api->setting(host->context, "OCTKEEP_SCHEME"), "local") == 0);
  EXPECT(strcmp(api->setting(host->context, "OCTKEEP_LAYERS"), "4") == 0);
  EXPECT(!api->setting(host->context, "HOME") && !api->setting(host->context, NULL));
  EXPECT(!api->setting(NULL, "OCTKEEP_SCHEME"));
}
