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

/* The same at a hundredth of the cost, round code that has no long double. */
#ifdef __x86_64__
typedef unsigned DoubleModes;
enum { SSE_FLAGS = 0x3f, SSE_DEFAULTS = 0x1f80 };

static inline void doubles_enter(DoubleModes *host) {
  *host = __builtin_ia32_stmxcsr();
  if ((*host | SSE_FLAGS) != (SSE_DEFAULTS | SSE_FLAGS)) __builtin_ia32_ldmxcsr(SSE_DEFAULTS);
}

static inline void doubles_leave(const DoubleModes *host) {
  if (__builtin_ia32_stmxcsr() != *host) __builtin_ia32_ldmxcsr(*host);
}
#else
typedef fenv_t DoubleModes;
static inline void doubles_enter(DoubleModes *host) { arithmetic_enter(host); }
static inline void doubles_leave(const DoubleModes *host) { arithmetic_leave(host); }
#endif

#endif
