/* From the values on the command line to a run's settings. */
#include <unistd.h>

#include "core/checkpoint.h"
#include "options.h"
#include "words.h"

enum { MAX_LEVEL = 18, MAX_STEPS = 1000000000, STEPS_BETWEEN_CHECKPOINTS = 100, SNAPSHOTS = 10 };

typedef struct {
  MPI_Comm comm;
  const char *const *values;
} Reader;

/* The read_ functions leave their result alone if the option was not given. */
static PetscErrorCode read_integer(const Reader *reader, Option option, int least, int most,
                                   int *result) {
  const char *text = reader->values[option];
  int64_t value = *result;
  PetscCheck(!text || (word_to_integer(text, &value) && value >= least && value <= most),
             reader->comm, PETSC_ERR_USER_INPUT, "--%s \"%s\" is not a whole number from %d to %d.",
             options_name(option), text, least, most);
  *result = (int)value;
  return 0;
}

static PetscErrorCode read_positive(const Reader *reader, Option option, double *result) {
  const char *text = reader->values[option];
  PetscCheck(!text || (word_to_real(text, result) && *result > 0), reader->comm,
             PETSC_ERR_USER_INPUT, "--%s \"%s\" is not a positive number.%s", options_name(option),
             text, strchr(text, ',') ? " Use a decimal point, as in 0.5." : "");
  return 0;
}

static PetscErrorCode read_scheme(const Reader *reader, int *scheme) {
  const char *text = reader->values[OPTION_TRANSFER];
  char word[WORD_SIZE];
  if (!text) {
    return 0;
  }
  word_clean(text, word);
  const PetscBool injection = strcmp(word, "injection") == 0;
  PetscCheck(injection || strcmp(word, "conservative") == 0, reader->comm, PETSC_ERR_USER_INPUT,
             "--transfer \"%s\" is neither conservative nor injection.", text);
  *scheme = injection ? OCTKEEP_SCHEME_INJECTION : OCTKEEP_SCHEME_CONSERVATIVE;
  return 0;
}

static PetscErrorCode read_levels(const Reader *reader, int least, Resolution *resolution) {
  const char *text = reader->values[OPTION_LEVELS];
  char word[WORD_SIZE];
  int64_t bulk = 0;
  int64_t interface = 0;
  if (!text) {
    return 0;
  }
  word_clean(text, word);
  char *colon = strchr(word, ':');
  if (colon) {
    *colon = '\0';
  }
  PetscCheck(colon && word_to_integer(word, &bulk) && word_to_integer(colon + 1, &interface) &&
                 least <= bulk && bulk <= interface && interface <= MAX_LEVEL,
             reader->comm, PETSC_ERR_USER_INPUT,
             "--levels \"%s\" is not BULK:INTERFACE with %d <= BULK <= INTERFACE <= %d, as in 4:7.",
             text, least, MAX_LEVEL);
  resolution->bulk_level = (int)bulk;
  resolution->interface_level = (int)interface;
  return 0;
}

static PetscErrorCode read_resolution(const Reader *reader, const Case *problem,
                                      Resolution *resolution) {
  const Model *model = problem->model;
  PetscCall(read_integer(reader, OPTION_DEGREE, 1, MAX_DEGREE, &resolution->degree));
  PetscCheck(model->max_degree == 0 || resolution->degree <= model->max_degree, reader->comm,
             PETSC_ERR_USER_INPUT, "%s has no degree above %d. Lower --degree.", problem->name,
             model->max_degree);
  if (reader->values[OPTION_PAPER]) {
    const int degree = resolution->degree;
    *resolution = problem->paper;
    resolution->degree = degree;
    /* The paper runs Q2 a level coarser than Q1. */
    resolution->bulk_level -= degree > 1;
    resolution->interface_level -= degree > 1;
  }
  PetscCall(read_levels(reader, problem->domain.tree_level, resolution));
  PetscCall(read_positive(reader, OPTION_TIME_STEP, &resolution->time_step));
  PetscCall(read_positive(reader, OPTION_END_TIME, &resolution->end_time));
  PetscCheck(!reader->values[OPTION_BAND] || resolution->band > 0, reader->comm,
             PETSC_ERR_USER_INPUT, "%s has no band. Leave out --band.", problem->name);
  PetscCall(read_positive(reader, OPTION_BAND, &resolution->band));
  if (resolution->time_step == 0) {
    resolution->time_step = model->time_step(problem, resolution);
  }
  return 0;
}

static PetscErrorCode read_last_step(const Reader *reader, Settings *settings) {
  PetscCheck(!reader->values[OPTION_STEPS] || !reader->values[OPTION_END_TIME], reader->comm,
             PETSC_ERR_USER_INPUT, "give --steps or --end-time, not both.");
  if (reader->values[OPTION_STEPS]) {
    return read_integer(reader, OPTION_STEPS, 0, MAX_STEPS, &settings->last_step);
  }
  /* The margin keeps a quotient that is whole but for round-off from gaining a step. */
  const double steps = ceil(settings->resolution.end_time / settings->resolution.time_step - 1e-6);
  PetscCheck(
      steps <= MAX_STEPS, reader->comm, PETSC_ERR_USER_INPUT,
      "the run would take %.3g steps, and the limit is %d. Check --time-step and --end-time.",
      steps, MAX_STEPS);
  settings->last_step = (int)steps;
  return 0;
}

static PetscErrorCode read_settings(const Reader *reader, Settings *settings) {
  int seed = (int)settings->seed;
  PetscCall(read_integer(reader, OPTION_SEED, 0, INT_MAX, &seed));
  settings->seed = (uint64_t)seed;
  PetscCall(read_scheme(reader, &settings->scheme));
  PetscCall(read_resolution(reader, settings->problem, &settings->resolution));
  return read_last_step(reader, settings);
}

static PetscErrorCode check_same_run(MPI_Comm comm, const Settings *saved, const Settings *asked) {
  const Resolution *a = &saved->resolution;
  const Resolution *b = &asked->resolution;
  const PetscBool differs[OPTION_COUNT] = {
      [OPTION_TRANSFER] = saved->scheme != asked->scheme,
      [OPTION_LEVELS] = a->bulk_level != b->bulk_level || a->interface_level != b->interface_level,
      [OPTION_DEGREE] = a->degree != b->degree,
      [OPTION_TIME_STEP] = a->time_step != b->time_step,
      [OPTION_BAND] = a->band != b->band,
      [OPTION_SEED] = saved->seed != asked->seed,
  };
  for (Option option = 0; option < OPTION_COUNT; ++option) {
    PetscCheck(!differs[option], comm, PETSC_ERR_USER_INPUT,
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
  PetscCheck(entries <= INT_MAX && entries * least_bytes_an_entry < memory, comm,
             PETSC_ERR_USER_INPUT,
             "level %d starts with %.3g cells, too many for %d rank%s. Lower --levels, or use more "
             "machines.",
             level, cells, ranks, ranks == 1 ? "" : "s");
  return 0;
}

/* A path is taken as typed, but for the carriage return of a script with Windows line ends. */
static PetscErrorCode read_folder(MPI_Comm comm, CommandLine *line) {
  const char *text = line->values[OPTION_OUTPUT];
  if (!text) {
    join_path("output", line->problem->name, line->folder);
    return 0;
  }
  size_t length = strlen(text);
  length -= length > 0 && text[length - 1] == '\r';
  PetscCheck(length > 0 && length < PATH_SIZE - 64, comm, PETSC_ERR_USER_INPUT,
             "--output needs a folder's path, of 1 to %d bytes.", PATH_SIZE - 65);
  PetscCheck(text[0] != '~', comm, PETSC_ERR_USER_INPUT,
             "--output \"%s\" begins with a ~ that the shell did not expand. Use $HOME, or ./~ for "
             "a folder of that name.",
             text);
  (void)snprintf(line->folder, sizeof line->folder, "%.*s", (int)length, text);
  return 0;
}

PetscErrorCode options_resolve(MPI_Comm comm, CommandLine *line, Settings *settings,
                               Output *output) {
  const Reader reader = {comm, line->values};
  PetscCall(read_folder(comm, line));
  *output =
      (Output){line->folder, line->values[OPTION_RESUME] != NULL, STEPS_BETWEEN_CHECKPOINTS, 0};
  *settings = (Settings){line->problem, line->problem->standard, .seed = 1};
  if (output->resume) {
    PetscCall(checkpoint_read_settings(comm, output->folder, settings));
  }
  const Settings defaults = *settings;
  PetscCall(read_settings(&reader, settings));
  PetscCall(output->resume ? check_same_run(comm, &defaults, settings)
                           : check_size(comm, settings));
  output->vtk_every = PetscMax(1, (settings->last_step + SNAPSHOTS - 1) / SNAPSHOTS);
  PetscCall(read_integer(&reader, OPTION_VTK_EVERY, 0, MAX_STEPS, &output->vtk_every));
  return read_integer(&reader, OPTION_CHECKPOINT_EVERY, 0, MAX_STEPS, &output->checkpoint_every);
}
