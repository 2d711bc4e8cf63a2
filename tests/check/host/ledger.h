/* An allocator for the plugin that counts, and fails on request. */
#ifndef CHECK_LEDGER_H
#define CHECK_LEDGER_H

#include <octkeep/octkeep.h>
#include <stdbool.h>

typedef struct {
  int64_t blocks, bytes; /* in use */
  int64_t countdown;     /* if positive, the allocation that brings it to 0 fails */
  bool failed;
} Ledger;

octkeep_options ledger_options(Ledger *ledger);

#endif
