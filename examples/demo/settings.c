/* From the values on the command line to a run's settings. */
#include <unistd.h>

#include "core/checkpoint.h"
#include "options.h"
#include "settings_text.h"

enum { MAX_LEVEL = 18, MAX_STEPS = 1000000000, STEPS_BETWEEN_CHECKPOINTS = 100 };

#define REQUIRE(holds, ...) PetscCheck(holds, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, __VA_ARGS__)

static Text trimmed(const char *text) { return text_trim(text, strlen(text)); }

/* The read_ functions leave their result alone if the option was not given. */
static PetscErrorCode read_integer(const CommandLine *line, Option option, int least, int most,
                                   int *result) {
  const char *text = line->values[option];
  REQUIRE(!text || text_to_count(trimmed(text), least, most, result),
          "--%s \"%s\" is not a whole number from %d to %d.", options_name(option), text, least,
          most);
  return 0;
}

static PetscErrorCode read_positive(const CommandLine *line, Option option, double *result) {
  const char *text = line->values[option];
  REQUIRE(!text || (text_to_real(trimmed(text), result) && *result > 0 && isfinite(*result)),
          "--%s \"%s\" is not a positive number.%s", options_name(option), text,
          strchr(text, ',') ? " Use a decimal point, as in 0.5." : "");
  return 0;
}

/* A run always names its scheme. If OCTKEEP_SCHEME is none, the plugin will say so. */
static PetscErrorCode read_scheme(const CommandLine *line, int *scheme) {
  const char *text = line->values[OPTION_TRANSFER];
  const char *variable = getenv("OCTKEEP_SCHEME");
  const Text word = trimmed(text ? text : variable ? variable : "");
  REQUIRE(!text || text_is(word, "injection") || text_is(word, "conservative"),
          "--transfer \"%s\" is neither conservative nor injection.", text);
  if (text || *scheme == OCTKEEP_SCHEME_DEFAULT) {
    *scheme = text_is(word, "injection") ? OCTKEEP_SCHEME_INJECTION
              : text_is(word, "local")   ? OCTKEEP_SCHEME_LOCAL
                                         : OCTKEEP_SCHEME_CONSERVATIVE;
  }
  return 0;
}

static PetscErrorCode read_levels(const CommandLine *line, int least, Resolution *resolution) {
  const char *text = line->values[OPTION_LEVELS];
  const Text word = trimmed(text ? text : "");
  const char *colon = memchr(word.start, ':', word.length);
  const size_t left = colon ? (size_t)(colon - word.start) : 0;
  int *bulk = &resolution->bulk_level;
  REQUIRE(!text || (colon && text_to_count(text_trim(word.start, left), least, MAX_LEVEL, bulk) &&
                    text_to_count(text_trim(colon + 1, word.length - left - 1), *bulk, MAX_LEVEL,
                                  &resolution->interface_level)),
          "--levels \"%s\" is not BULK:INTERFACE with %d <= BULK <= INTERFACE <= %d, as in 4:7.",
          text, least, MAX_LEVEL);
  return 0;
}

static PetscErrorCode read_resolution(const CommandLine *line, const Case *problem,
                                      Resolution *resolution) {
  const Model *model = problem->model;
  PetscCall(read_integer(line, OPTION_DEGREE, 1, MAX_DEGREE, &resolution->degree));
  REQUIRE(model->max_degree == 0 || resolution->degree <= model->max_degree,
          "%s has no degree above %d. Lower --degree.", problem->name, model->max_degree);
  if (line->values[OPTION_PAPER]) {
    const int degree = resolution->degree;
    *resolution = problem->paper;
    resolution->degree = degree;
    /* The paper runs Q2 a level coarser than Q1. */
    resolution->bulk_level -= degree > 1;
    resolution->interface_level -= degree > 1;
  }
  PetscCall(read_levels(line, problem->domain.tree_level, resolution));
  PetscCall(read_positive(line, OPTION_TIME_STEP, &resolution->time_step));
  PetscCall(read_positive(line, OPTION_END_TIME, &resolution->end_time));
  REQUIRE(!line->values[OPTION_BAND] || resolution->band > 0, "%s has no band. Leave out --band.",
          problem->name);
  PetscCall(read_positive(line, OPTION_BAND, &resolution->band));
  if (resolution->time_step == 0) {
    resolution->time_step = model->time_step(problem, resolution);
  }
  return 0;
}

static PetscErrorCode read_last_step(const CommandLine *line, Settings *settings) {
  REQUIRE(!line->values[OPTION_STEPS] || !line->values[OPTION_END_TIME],
          "give --steps or --end-time, not both.");
  if (line->values[OPTION_STEPS]) {
    return read_integer(line, OPTION_STEPS, 0, MAX_STEPS, &settings->last_step);
  }
  /* The margin keeps a quotient that is whole but for round-off from gaining a step. */
  const double steps = ceil(settings->resolution.end_time / settings->resolution.time_step - 1e-6);
  REQUIRE(steps <= MAX_STEPS,
          "the run would take %.3g steps, and the limit is %d. Check --time-step and --end-time.",
          steps, MAX_STEPS);
  settings->last_step = (int)steps;
  return 0;
}

static PetscErrorCode read_settings(const CommandLine *line, Settings *settings) {
  int seed = (int)settings->seed;
  PetscCall(read_integer(line, OPTION_SEED, 0, INT_MAX, &seed));
  settings->seed = (uint64_t)seed;
  PetscCall(read_scheme(line, &settings->scheme));
  PetscCall(read_resolution(line, settings->problem, &settings->resolution));
  return read_last_step(line, settings);
}

static PetscErrorCode check_same_run(const Settings *saved, const Settings *asked) {
  const Resolution *a = &saved->resolution;
  const Resolution *b = &asked->resolution;
  const PetscBool differs[OPTION_COUNT] = {
      /* Format 1 names the scheme only if --transfer did. */
      [OPTION_TRANSFER] = saved->scheme != OCTKEEP_SCHEME_DEFAULT && saved->scheme != asked->scheme,
      [OPTION_LEVELS] = a->bulk_level != b->bulk_level || a->interface_level != b->interface_level,
      [OPTION_DEGREE] = a->degree != b->degree,
      [OPTION_TIME_STEP] = a->time_step != b->time_step,
      [OPTION_BAND] = a->band != b->band,
      [OPTION_SEED] = saved->seed != asked->seed,
  };
  for (Option option = 0; option < OPTION_COUNT; ++option) {
    REQUIRE(!differs[option],
            "the checkpoint was made with another --%s. A resumed run keeps its settings: give "
            "only the case, --output, --resume and where to stop.",
            options_name(option));
  }
  return 0;
}

/* Refuses at once a first mesh that would only end in the system killing the run. */
static PetscErrorCode check_size(MPI_Comm comm, const Settings *settings) {
  const Resolution *resolution = &settings->resolution;
  const Domain *domain = &settings->problem->domain;
  const int level =
      settings->problem->model->starts_fine ? resolution->interface_level : resolution->bulk_level;
  int ranks = 0;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  const double cells = ldexp(domain->trees[0] * domain->trees[1] * domain->trees[2],
                             domain->dimension * (level - domain->tree_level));
  const double entries = cells / ranks * pow(resolution->degree + 1, 2 * domain->dimension);
  const double least_bytes_an_entry = 24;
  double memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &memory, 1, MPI_DOUBLE, MPI_MIN, comm));
  REQUIRE(entries <= INT_MAX && entries * least_bytes_an_entry < memory,
          "level %d starts with %.3g cells, too many for %d rank%s. Lower --levels, or use more "
          "machines.",
          level, cells, ranks, ranks == 1 ? "" : "s");
  return 0;
}

/* A path is taken as typed, but for the carriage return of a script with Windows line ends. */
static PetscErrorCode read_folder(CommandLine *line) {
  const char *text = line->values[OPTION_OUTPUT];
  if (!text) {
    join_path("output", line->problem->name, line->folder);
    return 0;
  }
  size_t length = strlen(text);
  length -= length > 0 && text[length - 1] == '\r';
  REQUIRE(length > 0 && length < PATH_SIZE - 64,
          "--output needs a folder's path, of 1 to %d bytes.", PATH_SIZE - 65);
  REQUIRE(text[0] != '~',
          "--output \"%s\" begins with a ~ that the shell did not expand. Use $HOME, or ./~ for "
          "a folder of that name.",
          text);
  (void)snprintf(line->folder, sizeof line->folder, "%.*s", (int)length, text);
  return 0;
}

PetscErrorCode options_resolve(MPI_Comm comm, CommandLine *line, Settings *settings,
                               Output *output) {
  const bool resume = line->values[OPTION_RESUME];
  const bool retune = line->values[OPTION_RETUNE];
  *output = (Output){line->folder, line->values[OPTION_OVERWRITE], STEPS_BETWEEN_CHECKPOINTS,
                     .vtk_every = -1};
  *settings = (Settings){line->problem, line->problem->standard, .seed = 1};
  REQUIRE(!resume || !output->overwrite, "give --resume or --overwrite, not both.");
  REQUIRE(resume || !retune, "--retune needs --resume.");
  PetscCall(read_folder(line));
  PetscCall(resume ? checkpoint_open(comm, settings, output) : 0);
  if (output->format == 1) {
    PetscCall(PetscFPrintf(comm, stderr,
                           "octkeep-demo: a checkpoint of format 1 has no OCTKEEP_ variables or "
                           "PETSc options, so the run takes the present ones.\n"));
  }
  PetscCall(
      (output->format > 1 && !retune ? tuning_restore : tuning_record)(comm, &settings->tuning));
  const Settings defaults = *settings;
  PetscCall(read_settings(line, settings));
  PetscCall(resume ? check_same_run(&defaults, settings) : check_size(comm, settings));
  PetscCall(read_integer(line, OPTION_VTK_EVERY, 0, MAX_STEPS, &output->vtk_every));
  return read_integer(line, OPTION_CHECKPOINT_EVERY, 0, MAX_STEPS, &output->checkpoint_every);
}
