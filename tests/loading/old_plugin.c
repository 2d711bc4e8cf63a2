/* Stands in for a plugin that is older than its host. */
#include <octkeep/octkeep.h>

const octkeep_api *octkeep_get_api(uint32_t version) {
  (void)version;
  return NULL;
}
