/* Opens the plugin. Header-only, for C99 and C++11 on Linux; link with -ldl where libc lacks it.
 *
 *     char why[512];
 *     const octkeep_api *api = octkeep_load(NULL, why, sizeof why); */
#ifndef OCTKEEP_LOADER_H
#define OCTKEEP_LOADER_H

#include <dlfcn.h>
#include <octkeep/octkeep.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#if defined(__GLIBC__) && !defined(__USE_GNU)
extern void *dlmopen(long space, const char *file, int mode);
#endif

/* Not for hosts. Narrows text[0, *length) to what lies within blanks and pairs of quotes, which
 * job scripts and environment files leave around a value. Returns its start. */
static inline const char *octkeep_detail_trim(const char *text, size_t *length) {
  const char *const blanks = " \t\n\v\f\r";
  size_t n = *length;
  for (;;) {
    if (n > 0 && strchr(blanks, text[0])) {
      ++text;
      --n;
    } else if (n > 0 && strchr(blanks, text[n - 1])) {
      --n;
    } else if (n > 1 && text[0] == text[n - 1] && strchr("\"'", text[0])) {
      ++text;
      n -= 2;
    } else {
      *length = n;
      return text;
    }
  }
}

/* Not for hosts. Unlike snprintf, it draws no warning that a host's buffer may cut the text. */
static inline void octkeep_detail_say(char *message, size_t capacity, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  (void)vsnprintf(message, capacity, format, arguments);
  va_end(arguments);
}

/* Not for hosts. `origin` says where the path came from. */
static inline const octkeep_api *octkeep_detail_open(const char *path, const char *origin,
                                                     char *message, size_t capacity) {
  octkeep_get_api_function get_api = NULL;
  const octkeep_api *api = NULL;
  void *symbol = NULL;
  void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  if (!library) {
    octkeep_detail_say(message, capacity,
                       "octkeep: cannot load the plugin %s (%s). Set OCTKEEP_PLUGIN to the path of "
                       "liboctkeep.so.",
                       origin, dlerror());
    return NULL;
  }
  symbol = dlsym(library, "octkeep_get_api");
  memcpy(&get_api, &symbol, sizeof get_api); /* ISO C has no cast from data to function pointer */
  api = get_api ? get_api(OCTKEEP_ABI_VERSION) : NULL;
  if (api && api->size >= sizeof *api) return api;
  octkeep_detail_say(message, capacity,
                     "octkeep: \"%s\", %s, is %s. Set OCTKEEP_PLUGIN to the liboctkeep.so of the "
                     "release that the host was built with, or of a later one.",
                     path, origin, get_api ? "too old for this host" : "not the octkeep plugin");
  (void)dlclose(library);
  return NULL;
}

/* Returns the plugin's table, which has every function of this release's header and lasts as long
 * as the process: there is nothing to close. On failure, returns NULL and writes the cause and the
 * remedy to `message`, which may be NULL.
 * Needs no MPI and is not collective, so it can fail on some ranks only.
 *
 * The plugin is the first of these:
 *   1. `path`, unless it is NULL or empty;
 *   2. the environment's OCTKEEP_PLUGIN, unless it is empty;
 *   3. the macro OCTKEEP_DEFAULT_PLUGIN, which the CMake target defines, if that file exists;
 *   4. liboctkeep.so, wherever the dynamic linker looks for libraries. */
static inline const octkeep_api *octkeep_load(const char *path, char *message, size_t capacity) {
  const char *setting = getenv("OCTKEEP_PLUGIN");
  size_t length = setting ? strlen(setting) : 0;
  if (!message) capacity = 0;
  if (capacity > 0) message[0] = '\0';
  if (path && path[0]) return octkeep_detail_open(path, "named by the host", message, capacity);

  setting = octkeep_detail_trim(setting, &length);
  if (length > 0) {
    char clean[4096]; /* PATH_MAX on Linux */
    if (length >= sizeof clean) {
      octkeep_detail_say(message, capacity,
                         "octkeep: OCTKEEP_PLUGIN is too long for a path. Set it to the path of "
                         "liboctkeep.so.");
      return NULL;
    }
    memcpy(clean, setting, length);
    clean[length] = '\0';
    return octkeep_detail_open(clean, "named by OCTKEEP_PLUGIN", message, capacity);
  }
#ifdef OCTKEEP_DEFAULT_PLUGIN
  if (access(OCTKEEP_DEFAULT_PLUGIN, F_OK) == 0) {
    return octkeep_detail_open(OCTKEEP_DEFAULT_PLUGIN, "named at build time", message, capacity);
  }
#endif
#ifdef __GLIBC__
  /* UCX and the sanitizers wrap dlopen, which then looks in their run paths and not in the host's.
   * Nobody wraps this, and dlopen finds what it has loaded. */
  (void)dlmopen(0, "liboctkeep.so", RTLD_NOW | RTLD_LOCAL);
#endif
  return octkeep_detail_open("liboctkeep.so", "on the library search path", message, capacity);
}

#endif
