/* The plugin computes with no floating-point traps and with rounding to nearest, whatever the host
 * has set, and hands the host's modes and flags back as they were. */
#ifndef OCTKEEP_PLUGIN_ARITHMETIC_H
#define OCTKEEP_PLUGIN_ARITHMETIC_H

#include <fenv.h>

static inline void arithmetic_enter(fenv_t *host) {
  (void)fegetenv(host);
  (void)fesetenv(FE_DFL_ENV);
}

static inline void arithmetic_leave(const fenv_t *host) { (void)fesetenv(host); }

#endif
