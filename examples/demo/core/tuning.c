#include "core/tuning.h"

extern char **environ;

#define FOR_EACH(entry, tuning) \
  for (const char *(entry) = (tuning)->text; *(entry); (entry) += strlen(entry) + 1)

/* Every OCTKEEP_ variable is part of the run, but for these, which change no result. */
static bool decides_results(const char *entry) {
  static const char *const OTHERS[] = {
      "PLUGIN=", "LOG=", "WARNINGS=", "RESERVE_MB=", "ROOT=", "DIR=", "HOME=", "VERSION=", NULL};
  const size_t prefix = strlen("OCTKEEP_");
  const char *equals = strchr(entry, '=');
  bool decides = strncmp(entry, "OCTKEEP_", prefix) == 0 && equals && equals[1];
  for (const char *const *other = OTHERS; *other && decides; ++other) {
    decides = strncmp(entry + prefix, *other, strlen(*other)) != 0;
  }
  return decides;
}

/* Goes on counting when the text is full. */
static void add(Tuning *tuning, const char *dash, const char *name, const char *value) {
  const size_t used = PetscMin(tuning->size, sizeof tuning->text);
  const int length = snprintf(tuning->text + used, sizeof tuning->text - used, "%s%.*s=%s", dash,
                              (int)strcspn(name, "="), name, value ? value : "");
  tuning->size += (size_t)length + 1;
}

PetscErrorCode tuning_record(MPI_Comm comm, Tuning *tuning) {
  *tuning = (Tuning){0};
  for (char **entry = environ; *entry; ++entry) {
    if (decides_results(*entry)) {
      add(tuning, "", *entry, strchr(*entry, '=') + 1);
    }
  }
  /* This leaves out those that act as PETSc starts, such as -log_view, and cannot be set later. */
  PetscInt count = 0;
  char **names = NULL;
  char **values = NULL;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count; ++i) {
    add(tuning, "-", names[i], values[i]);
  }
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  return fail_together(comm, tuning->size + 4 >= sizeof tuning->text,
                       "the OCTKEEP_ variables and PETSc's options exceed 32 kB. Give fewer.");
}

static PetscErrorCode apply(const Tuning *tuning, bool set) {
  FOR_EACH(entry, tuning) {
    char name[sizeof tuning->text];
    const int length = snprintf(name, sizeof name, "%.*s", (int)strcspn(entry, "="), entry);
    const char *value = entry + length + 1;
    if (name[0] == '-') {
      PetscCall(set ? PetscOptionsSetValue(NULL, name, value) : PetscOptionsClearValue(NULL, name));
    } else {
      PetscCheck((set ? setenv(name, value, 1) : unsetenv(name)) == 0, PETSC_COMM_SELF,
                 PETSC_ERR_MEM, "cannot set %s.", name);
    }
  }
  return 0;
}

PetscErrorCode tuning_restore(MPI_Comm comm, Tuning *tuning) {
  Tuning before;
  int argc = 0;
  char **argv = NULL;
  PetscCall(tuning_record(comm, &before));
  PetscCall(apply(&before, false));
  PetscCall(apply(tuning, true));
  PetscCall(PetscGetArgs(&argc, &argv));
  /* The list's type differs between PETSc's releases. */
  PetscCall(PetscOptionsInsertArgs(NULL, argc - 1, (void *)(argv + 1)));
  PetscCall(tuning_record(comm, tuning));
  FOR_EACH(entry, &before) {
    bool stays = false;
    FOR_EACH(other, tuning) { stays = stays || strcmp(entry, other) == 0; }
    if (!stays) {
      PetscCall(PetscFPrintf(
          comm, stderr,
          "octkeep-demo: the run keeps its own settings, and ignores %s. See --retune.\n", entry));
    }
  }
  return 0;
}
