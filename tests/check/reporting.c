/* Several fields, their settings, and what the plugin says about them. */
#define SUITE "reporting"
#include <stdio.h>
#include <unistd.h>

#include "host/judge.h"

TEST(each_field_of_a_transfer_gets_its_own_scheme_interleaved_or_separate) {
  static const int degrees[] = {1, 2, 1, 1, 2};
  for (int row = 0; row < 4; row++) {
    Setup setup = small_setup(dimension, row);
    setup.interleaved = row < 3;
    Host *host = rough_host(setup);
    for (int f = 0; f < COUNT(degrees); f++) {
      add_tight(host, Q(degrees[f]))->settings.scheme = f % 3 == 1 ? OCTKEEP_SCHEME_INJECTION : 0;
    }
    transfer(host, adapt_randomly);
    for (int f = 0; f < COUNT(degrees); f++) {
      variant("row %d, field %d", row, f);
      const Field *field = &host->fields[f];
      if (field->settings.scheme) {
        EXPECT_BELOW("distance from injection", injection_error(field), 1e-14);
      } else {
        EXPECT_PROJECTION(field);
      }
    }
  }
}

TEST(fields_may_share_a_space_on_some_ranks_only) {
  Host *host = rough_host(small_setup(dimension, 1));
  for (int f = 0; f < 2; f++) add_tight(host, Q(1));
  describe_old(host);
  const octkeep_space old_copy = *host->before.fields[1].space;
  if (world_rank() == 0) host->before.fields[1].space = &old_copy;
  require_ok(host, call_begin(host));
  adapt_randomly(host);
  describe_new(host);
  const octkeep_space new_copy = *host->after.fields[1].space;
  if (is_culprit()) host->after.fields[1].space = &new_copy;
  finish_and_collect(host);
  for (int f = 0; f < 2; f++) EXPECT_PROJECTION(&host->fields[f]);
}

TEST(the_gaps_of_a_strided_array_are_left_alone) {
  Setup setup = small_setup(dimension, 0);
  setup.interleaved = true;
  Host *host = rough_host(setup);
  host_add(host, Q(1), NULL);
  host_add(host, Q(2), NULL);
  transfer(host, adapt_randomly);
  for (int f = 0; f < 2; f++) {
    const double *values = host->after.fields[f].values;
    for (int i = 0; i < host->after.views[f]->count; i++) EXPECT(isnan(values[2 * i + 1]));
    EXPECT_MASS(&host->fields[f]);
  }
}

TEST(the_environment_sets_the_scheme_and_the_host_overrides_it) {
  setenv("OCTKEEP_SCHEME", "injection", 1);
  setenv("OCTKEEP_RTOL", "0.5", 1);
  setenv("OCTKEEP_MAX_ITERATIONS", "1", 1);
  Host *host = rough_host(small_setup(dimension, 0));
  const Field *follows = host_add(host, Q(1), NULL);
  Field *overrides = add_tight(host, Q(1));
  overrides->settings.scheme = OCTKEEP_SCHEME_CONSERVATIVE;
  overrides->settings.max_iterations = 500;
  transfer(host, adapt_randomly);
  EXPECT_BELOW("distance from injection", injection_error(follows), 1e-14);
  EXPECT_PROJECTION(overrides);
  EXPECT(report_of(host, 0).scheme == OCTKEEP_SCHEME_INJECTION);
  EXPECT(report_of(host, 1).scheme == OCTKEEP_SCHEME_CONSERVATIVE);
}

static void expect_report(const Host *host, int f) {
  const Field *field = &host->fields[f];
  const octkeep_report report = report_of(host, f);
  const Real before = integral(field->old, PLAIN);
  const Real loss = before - integral(inject(field->old, field->new.space), PLAIN);
  const Real scale = absolute_integral(field->old, PLAIN);
  EXPECT_ABOVE("what injection loses", fabsl(loss) / scale, 1e-6);
  EXPECT_BELOW("error", fabsl(report.mass_before - before) / scale, ROUND_OFF);
  EXPECT_BELOW("error", fabsl(report.mass_after - integral(field->new, PLAIN)) / scale, ROUND_OFF);
  EXPECT_BELOW("error", fabsl(report.injection_loss - loss) / scale, ROUND_OFF);
  EXPECT(report.seconds > 0);
  EXPECT((report.iterations > 0) == (report.scheme != OCTKEEP_SCHEME_INJECTION));
  double shared[] = {report.mass_before, report.mass_after, report.injection_loss,
                     report.iterations};
  MPI_Bcast(shared, COUNT(shared), MPI_DOUBLE, 0, MPI_COMM_WORLD);
  EXPECT(shared[0] == report.mass_before && shared[1] == report.mass_after &&
         shared[2] == report.injection_loss && shared[3] == report.iterations);
}

TEST(the_report_gives_the_hosts_own_integrals_on_every_rank) {
  for (int row = 0; row < 2; row++) {
    Setup setup = small_setup(dimension, row);
    setup.domain.geometry = row ? CURVED : SHEARED;
    Host *host = rough_host(setup);
    host_add(host, Q(2), NULL);
    host_add(host, Q(1), NULL)->settings.scheme = OCTKEEP_SCHEME_INJECTION;
    transfer(host, adapt_randomly);
    for (int f = 0; f < 2; f++) {
      variant("row %d, field %d", row, f);
      expect_report(host, f);
    }
  }
}

TEST(the_phases_of_the_profile_fit_in_the_time_that_passed) {
  Host *host = rough_host(small_setup(dimension, 0));
  host_add(host, Q(1), NULL);
  const double start = MPI_Wtime();
  transfer(host, adapt_randomly);
  const double passed = MPI_Wtime() - start;
  const octkeep_profile p = profile_of(host);
  const double phases[] = {p.begin_seconds,  p.hook_seconds,   p.mesh_seconds,
                           p.space_seconds,  p.inject_seconds, p.defect_seconds,
                           p.system_seconds, p.solve_seconds,  p.restore_seconds};
  double total = 0;
  for (int i = 0; i < COUNT(phases); i++) {
    EXPECT(phases[i] >= 0);
    total += phases[i];
  }
  EXPECT(total > 0 && total <= passed);
  EXPECT(p.peak_bytes > 0);
}

typedef struct {
  int solvers, reports, named, with_newline;
} Log;

static void record(void *user, int32_t kind, const char *line) {
  Log *log = user;
  if (kind != OCTKEEP_LOG_REPORT) return;
  if (strstr(line, "the solver is ")) {
    log->solvers++;
    return;
  }
  log->named += strstr(line, log->reports ? "salt" : "heat") != NULL;
  log->with_newline += strchr(line, '\n') != NULL;
  log->reports++;
}

/* Runs a transfer of two named fields, and returns how many lines the process printed. */
static int lines_printed(Setup setup) {
  Host *host = rough_host(setup);
  host_add(host, Q(1), NULL)->settings.name = "heat";
  host_add(host, Q(1), NULL)->settings.name = "salt";
  FILE *capture = tmpfile();
  require(capture != NULL, "a temporary file");
  const int saved[] = {dup(STDOUT_FILENO), dup(STDERR_FILENO)};
  const octkeep_options options = host_options(host);
  for (int i = 0; i < 2; i++) dup2(fileno(capture), STDOUT_FILENO + i);
  octkeep_status status = api->create(&options, &host->context);
  if (status == OCTKEEP_OK) {
    describe_old(host);
    (void)call_begin(host);
    coarsen_some(host);
    describe_new(host);
    status = call_finish(host);
  }
  (void)fflush(NULL);
  for (int i = 0; i < 2; i++) close(dup2(saved[i], STDOUT_FILENO + i) < 0 ? -1 : saved[i]);
  int lines = 0;
  rewind(capture);
  for (int letter = 0; letter != EOF; letter = fgetc(capture)) lines += letter == '\n';
  (void)fclose(capture);
  require_ok(host, status);
  return lines;
}

TEST(the_log_has_the_solver_and_one_line_a_field_on_the_first_rank_and_only_on_request) {
  for (int row = 0; row < 4; row++) {
    const bool asked = row % 2;
    const bool own_function = row / 2;
    const bool logs = asked && world_rank() == 0;
    variant("OCTKEEP_LOG %s, %s", asked ? "on" : "off", own_function ? "function" : "stderr");
    setenv("OCTKEEP_LOG", asked ? "1" : "", 1);
    Log *log = NEW(Log, 1);
    Setup setup = small_setup(dimension, 0);
    if (own_function) setup.options = (octkeep_options){.log = record, .user = log};
    EXPECT(lines_printed(setup) == (logs && !own_function ? 3 : 0));
    EXPECT(log->reports == (logs && own_function ? 2 : 0));
    EXPECT(log->solvers == (logs && own_function));
    EXPECT(log->named == log->reports && log->with_newline == 0);
  }
}
