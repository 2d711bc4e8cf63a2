#include "ledger.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>

static void *allocate(void *user, size_t bytes) {
  Ledger *ledger = user;
  if (ledger->countdown > 0 && --ledger->countdown == 0) {
    ledger->failed = true;
    return NULL;
  }
  void *block = malloc(bytes);
  if (!block) return NULL;
  /* As doubles these are NaNs, and as indices -1, so that a read before a write shows. */
  memset(block, 0xff, bytes);
  ledger->blocks++;
  ledger->bytes += (int64_t)malloc_usable_size(block);
  return block;
}

static void release(void *user, void *block) {
  Ledger *ledger = user;
  ledger->blocks -= block != NULL;
  ledger->bytes -= (int64_t)malloc_usable_size(block);
  free(block);
}

octkeep_options ledger_options(Ledger *ledger) {
  return (octkeep_options){.allocate = allocate, .release = release, .user = ledger};
}
