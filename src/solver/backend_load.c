#include <dlfcn.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "solver/backend.h"

static pthread_mutex_t loading = PTHREAD_MUTEX_INITIALIZER;
static const Backend *loaded;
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

static const Backend *open_module(char *reason, size_t capacity) {
  char path[PATH_MAX + 32];
  (void)snprintf(path, sizeof path, "%s/octkeep/trilinos.so", folder);
  void *module = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  if (!module) {
    (void)snprintf(reason, capacity, "%s", dlerror());
    return NULL;
  }
  const Backend *backend = dlsym(module, BACKEND_SYMBOL);
  if (backend && backend->version == BACKEND_VERSION) return backend;
  (void)snprintf(reason, capacity, "%.400s is not from this release of octkeep", path);
  dlclose(module);
  return NULL;
}

const Backend *backend_load(char *reason, size_t capacity) {
  pthread_mutex_lock(&loading);
  if (!loaded) loaded = open_module(reason, capacity);
  const Backend *backend = loaded;
  pthread_mutex_unlock(&loading);
  return backend;
}
