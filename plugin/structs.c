#include "structs.h"

#include <string.h>

/* A `size` beyond this is taken for one that was never set. */
#define MAX_STRUCT_SIZE 4096

static size_t size_of(const void *host_struct) {
  size_t size = 0;
  if (host_struct) memcpy(&size, host_struct, sizeof size);
  return size;
}

static bool is_plausible(size_t size, size_t least) {
  return size >= least && size <= MAX_STRUCT_SIZE && size % sizeof(int32_t) == 0;
}

bool import_struct(Ranks *ranks, const char *type, size_t least, const void *from, void *to,
                   size_t size) {
  memset(to, 0, size);
  if (!from)
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT, "an %s is needed, and NULL was given.", type);
  const size_t given = size_of(from);
  if (!is_plausible(given, least))
    return fail(ranks, OCTKEEP_ERROR_ARGUMENT,
                "an %s has the size %zu. Zero the struct, then set `size` to sizeof(%s).", type,
                given, type);
  memcpy(to, from, given < size ? given : size);
  for (size_t i = size; i < given; ++i)
    if (((const char *)from)[i] != 0)
      return fail(ranks, OCTKEEP_ERROR_UNSUPPORTED,
                  "an %s sets a member from a newer header than release " OCTKEEP_RELEASE
                  " knows. Load a newer plugin.",
                  type);
  return true;
}

octkeep_status export_struct(Ranks *ranks, const char *type, const void *from, size_t size,
                             void *to) {
  const size_t room = size_of(to);
  if (!is_plausible(room, sizeof(size_t) + 1))
    return refuse(ranks, OCTKEEP_ERROR_ARGUMENT,
                  "the %s to fill is NULL or has the size %zu. Set its `size` to sizeof(%s).", type,
                  room, type);
  memcpy((char *)to + sizeof(size_t), (const char *)from + sizeof(size_t),
         (room < size ? room : size) - sizeof(size_t));
  return OCTKEEP_OK;
}
