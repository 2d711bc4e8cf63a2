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

TEST(a_misspelt_variable_is_a_warning_once_a_process_unless_silenced) {
  const char *name = dimension == 2 ? "OCTKEEP_SHCEME" : "OCTKEEP_SCHEEME";
  Heard *heard = NULL;
  Host *host = listening_host(dimension, "Did you mean OCTKEEP_SCHEME?", &heard);
  setenv(name, "local", 1);
  for (int row = 0; row < 3; row++) {
    variant("context %d", row);
    setenv("OCTKEEP_WARNINGS", row == 0 ? "off" : "", 1);
    EXPECT(create(host) == OCTKEEP_OK);
    EXPECT(heard->warnings == (row > 0 && world_rank() == 0));
  }
  unsetenv(name);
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
