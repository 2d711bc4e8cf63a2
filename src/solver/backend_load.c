#include "solver/backend_load.h"

#include <dlfcn.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  const char *name, *file;
  bool is_built;
  const Backend *loaded;
} Module;

static Module modules[] = {[SOLVER_AZTECOO] = {"aztecoo", "trilinos.so", WITH_AZTECOO, NULL},
                           [SOLVER_BELOS] = {"belos", "belos.so", WITH_BELOS, NULL}};

static pthread_mutex_t loading = PTHREAD_MUTEX_INITIALIZER;
static char folder[PATH_MAX] = ".";

/* Runs as the plugin is loaded, since the host may change directory afterwards. */
__attribute__((constructor)) static void find_own_folder(void) {
  Dl_info self;
  char path[PATH_MAX];
  if (!dladdr(folder, &self) || !realpath(self.dli_fname, path)) return;
  char *slash = strrchr(path, '/');
  if (slash) *slash = '\0';
  memcpy(folder, path, sizeof folder);
}

SolverChoice backend_resolve(SolverChoice choice) {
  if (choice != SOLVER_AUTO) return choice;
  return backend_is_built(SOLVER_AZTECOO) ? SOLVER_AZTECOO : SOLVER_BELOS;
}

const char *backend_name(SolverChoice choice) { return modules[choice].name; }
bool backend_is_built(SolverChoice choice) { return modules[choice].is_built; }

static const Backend *open_module(const char *file, char *reason, size_t capacity) {
  char path[PATH_MAX + 32];
  (void)snprintf(path, sizeof path, "%s/octkeep/%s", folder, file);
  void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  if (!library) {
    (void)snprintf(reason, capacity,
                   "%.400s. Keep octkeep/%s beside liboctkeep.so, and Trilinos where the dynamic "
                   "linker finds it.",
                   dlerror(), file);
    return NULL;
  }
  const Backend *backend = dlsym(library, BACKEND_SYMBOL);
  if (backend && backend->version == BACKEND_VERSION) return backend;
  (void)snprintf(reason, capacity,
                 "%.400s is not from this release of octkeep. Install the whole release again.",
                 path);
  dlclose(library);
  return NULL;
}

const Backend *backend_load(SolverChoice choice, char *reason, size_t capacity) {
  Module *module = &modules[choice];
  pthread_mutex_lock(&loading);
  if (!module->loaded) module->loaded = open_module(module->file, reason, capacity);
  const Backend *backend = module->loaded;
  pthread_mutex_unlock(&loading);
  return backend;
}
