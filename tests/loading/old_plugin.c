/* Stands in for a plugin that is older than its host: without the host's version of the ABI, or
 * with a table that lacks the last function. */
#include <octkeep/octkeep.h>
#include <stdlib.h>

const octkeep_api *octkeep_get_api(uint32_t version) {
  static const octkeep_api table = {.size = sizeof table - sizeof table.create};
  (void)version;
  return getenv("SHORT_TABLE") ? &table : NULL;
}
