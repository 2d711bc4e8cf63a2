#include "options.h"

#include <ctype.h>

#include "cases.h"
#include "words.h"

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

static const char *complain(const char *format, ...) __attribute__((format(printf, 1, 2)));
static const char *complain(const char *format, ...) {
  static char message[MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  return message;
}

static const Case *find_case(const char *text, const char **likeliest) {
  char word[WORD_SIZE];
  word_clean(text, word);
  Suggestion suggestion = {.word = word};
  for (const Case *const *problem = all_cases; *problem; ++problem) {
    if (strcmp(word, (*problem)->name) == 0) {
      return *problem;
    }
    word_consider(&suggestion, (*problem)->name);
  }
  *likeliest = suggestion.best;
  return NULL;
}

/* Looks up what follows the dashes, up to any "=". Returns OPTION_COUNT if it is no option. */
static Option find_option(const char *text, const char **likeliest) {
  char name[WORD_SIZE];
  char word[WORD_SIZE];
  text += strspn(text, "-");
  (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(text, "="), text);
  word_clean(name, word);
  Suggestion suggestion = {.word = word};
  for (Option option = 0; option < OPTION_COUNT; ++option) {
    if (strcmp(word, OPTIONS[option].name) == 0) {
      return option;
    }
    word_consider(&suggestion, OPTIONS[option].name);
  }
  *likeliest = suggestion.best;
  return strcmp(word, "h") == 0 ? OPTION_HELP : OPTION_COUNT;
}

static const char *take_case(const char *text, CommandLine *line) {
  const char *likeliest = NULL;
  if (line->problem) {
    return complain("\"%s\" is unexpected after the case %s. See --help.", text,
                    line->problem->name);
  }
  line->problem = find_case(text, &likeliest);
  if (!line->problem && likeliest) {
    return complain("there is no case \"%s\". Did you mean %s?", text, likeliest);
  }
  return line->problem ? NULL : complain("there is no case \"%s\". See --help.", text);
}

/* Takes the option at argv[*i], and moves *i on if the next argument is its value. */
static const char *take_option(char **argv, int *i, CommandLine *line) {
  const char *text = argv[*i];
  const char *likeliest = NULL;
  const Option option = find_option(text, &likeliest);
  if (option == OPTION_COUNT) {
    return likeliest ? complain("there is no option %s. Did you mean --%s?", text, likeliest)
                     : complain("there is no option %s. See --help.", text);
  }
  const char *name = OPTIONS[option].name;
  const char *equals = strchr(text, '=');
  if (!OPTIONS[option].value) {
    line->values[option] = "";
    return equals ? complain("--%s takes no value.", name) : NULL;
  }
  if (!equals && (!argv[*i + 1] || strncmp(argv[*i + 1], "--", 2) == 0)) {
    return complain("--%s needs a value: --%s %s.", name, name, OPTIONS[option].value);
  }
  line->values[option] = equals ? equals + 1 : argv[++*i];
  return NULL;
}

static PetscBool is_option(const char *text) {
  return text[0] == '-' && (text[1] == '-' || isalpha((unsigned char)text[1]));
}

const char *options_split(int *argc, char **argv, CommandLine *line) {
  *line = (CommandLine){0};
  const char *problem = NULL;
  const char *unused = NULL;
  int kept = 1;
  for (int i = 1; i < *argc && !problem; ++i) {
    if (!is_option(argv[i])) {
      /* A script with Windows line ends leaves a last argument that is only a carriage return. */
      problem = strcmp(argv[i], "\r") == 0 ? NULL : take_case(argv[i], line);
    } else if (argv[i][1] == '-' || find_option(argv[i], &unused) != OPTION_COUNT) {
      problem = take_option(argv, &i, line);
    } else {
      argv[kept++] = argv[i];
      if (i + 1 < *argc && !is_option(argv[i + 1]) && !find_case(argv[i + 1], &unused)) {
        argv[kept++] = argv[++i];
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
