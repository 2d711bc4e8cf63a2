#include "options.h"

#include <ctype.h>
#include <getopt.h>

#include "settings_text.h"

static const struct {
  const char *name;
  const char *value; /* NULL for a switch */
  const char *help;
} OPTIONS[OPTION_COUNT] = {
    [OPTION_TRANSFER] = {"transfer", "SCHEME",
                         "conservative or injection; default: OCTKEEP_SCHEME's choice"},
    [OPTION_LEVELS] = {"levels", "BULK:INTERFACE", "the coarsest and the finest level"},
    [OPTION_STEPS] = {"steps", "N", "stop after step N"},
    [OPTION_DEGREE] = {"degree", "P", "of the elements, from 1 to 4; default 1"},
    [OPTION_OUTPUT] = {"output", "DIR", "where the files go; default output/CASE"},
    [OPTION_PAPER] = {"paper", NULL, "take the paper's size and final time as the defaults"},
    [OPTION_END_TIME] = {"end-time", "T", "stop at time T"},
    [OPTION_TIME_STEP] = {"time-step", "DT", "the length of a step"},
    [OPTION_BAND] = {"band", "DELTA", "refine where phi is within DELTA of its middle value"},
    [OPTION_SEED] = {"seed", "N", "of the random start; default 1"},
    [OPTION_RESUME] = {"resume", NULL, "go on from DIR's checkpoint, on any number of ranks"},
    [OPTION_RETUNE] = {"retune", NULL, "resume with this shell's OCTKEEP_ and PETSc settings"},
    [OPTION_OVERWRITE] = {"overwrite", NULL, "replace the run that DIR holds"},
    [OPTION_CHECKPOINT_EVERY] = {"checkpoint-every", "N",
                                 "steps between checkpoints; default 100; 0: at the ends"},
    [OPTION_VTK_EVERY] = {"vtk-every", "N",
                          "steps between VTK files; default a tenth of the run; 0: none"},
    [OPTION_HELP] = {"help", NULL, "show this"},
};

const char *options_name(Option option) { return OPTIONS[option].name; }

void options_print_help(void) {
  (void)printf(
      "Usage: [mpirun -n RANKS] octkeep-demo CASE [OPTION]... [PETSC OPTION]...\n\n"
      "Solves a problem on an adaptive mesh, with octkeep transferring its fields, and writes\n"
      "DIR/history.csv, VTK files for ParaView, and a checkpoint.\n\nCases:\n");
  for (const Case *const *problem = all_cases; *problem; ++problem) {
    (void)printf("  %-18s%s\n", (*problem)->name, (*problem)->summary);
  }
  (void)printf("\nOptions:\n");
  for (int i = 0; i < OPTION_COUNT; ++i) {
    const int width =
        printf("  --%s %s", OPTIONS[i].name, OPTIONS[i].value ? OPTIONS[i].value : "");
    (void)printf("%*s%s\n", 27 - width, "", OPTIONS[i].help);
  }
  (void)printf("\nOptions with one dash, such as -snes_monitor or -log_view, go to PETSc.\n");
}

__attribute__((format(printf, 1, 2))) static const char *complain(const char *format, ...) {
  static char message[MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  return message;
}

enum { NAME_SIZE = 64 };

/* Copies a case, or an option up to its "=", as the tables spell it. Returns `name`. */
static char *clean_name(const char *text, char name[NAME_SIZE]) {
  const size_t length = strcspn(text, "=");
  const Text word = text_trim(text, length + (text[length] == '='));
  (void)snprintf(name, NAME_SIZE, "%.*s", (int)word.length, word.start);
  for (char *letter = name; *letter; ++letter) {
    *letter = (char)(*letter == '_' ? '-' : tolower((unsigned char)*letter));
  }
  return name;
}

static const Case *find_case(const char *text) {
  char name[NAME_SIZE];
  const Case *const *problem = all_cases;
  while (*problem && strcmp(clean_name(text, name), (*problem)->name) != 0) {
    ++problem;
  }
  return *problem;
}

static const char *take_case(const char *text, CommandLine *line) {
  if (line->problem) {
    return complain("\"%s\" is unexpected after the case %s. See --help.", text,
                    line->problem->name);
  }
  line->problem = find_case(text);
  return line->problem ? NULL : complain("there is no case \"%s\". --help lists them.", text);
}

/* `name` is what getopt has read in the place of `typed`. */
static const char *take_option(Option option, const char *typed, const char *name,
                               CommandLine *line) {
  const char *own = OPTIONS[option].name;
  const char *equals = strchr(typed, '=');
  /* getopt takes any prefix, but --time could as well mean --end-time. */
  if (strcspn(name, "=") - strspn(name, "-") < strlen(own) && option != OPTION_HELP) {
    return complain("there is no option %s. Did you mean --%s?", typed, own);
  }
  if (!OPTIONS[option].value) {
    line->values[option] = "";
    return equals ? complain("--%s takes no value.", own) : NULL;
  }
  if (!optarg || strncmp(optarg, "--", 2) == 0) {
    return complain("--%s needs a value: --%s %s.", own, own, OPTIONS[option].value);
  }
  line->values[option] = equals ? equals + 1 : optarg;
  return NULL;
}

static bool is_option(const char *text) {
  return text[0] == '-' && (text[1] == '-' || isalpha((unsigned char)text[1]));
}

const char *options_split(int *argc, char **argv, CommandLine *line) {
  enum { FIRST_CODE = 256 }; /* above the characters that getopt returns of its own */
  struct option table[OPTION_COUNT + 1] = {{0}};
  for (int i = 0; i < OPTION_COUNT; ++i) {
    table[i] =
        (struct option){OPTIONS[i].name, OPTIONS[i].value ? required_argument : optional_argument,
                        NULL, FIRST_CODE + i};
  }
  *line = (CommandLine){0};
  const char *problem = NULL;
  int kept = 1;
  while (optind < *argc && !problem) {
    char name[NAME_SIZE];
    char *typed = argv[optind];
    argv[optind] = clean_name(typed, name);
    const int code = getopt_long_only(*argc, argv, "-:", table, NULL);
    if (code >= FIRST_CODE || code == ':') {
      problem =
          take_option((Option)((code == ':' ? optopt : code) - FIRST_CODE), typed, name, line);
    } else if (!is_option(typed)) {
      /* A script with Windows line ends leaves a last argument that is only a carriage return. */
      problem = strcmp(typed, "\r") == 0 ? NULL : take_case(typed, line);
    } else if (typed[1] == '-') {
      problem = complain("there is no option %s. See --help.", typed);
    } else {
      argv[kept++] = typed;
      if (optind < *argc && !is_option(argv[optind]) && !find_case(argv[optind])) {
        argv[kept++] = argv[optind++];
      }
    }
  }
  *argc = kept;
  argv[kept] = NULL;
  if (!problem && !line->problem && !line->values[OPTION_HELP]) {
    return "name a case, as in: octkeep-demo spinodal-2d. See --help.";
  }
  return problem;
}
