/* Which fields form a group. */
#ifndef OCTKEEP_TRANSFER_GROUP_H
#define OCTKEEP_TRANSFER_GROUP_H

#include <octkeep/octkeep.h>
#include <string.h>

/* Takes the names of two fields and of their group. */
#define GROUP_ACROSS_SPACES                                                                    \
  "the fields \"%s\" and \"%s\" are in the group \"%s\", but not in one space. They need the " \
  "same "                                                                                      \
  "element and DoFs, and constraints that differ at most in their offsets."

/* The first of `fields` that is in the same group as `field`. */
static inline size_t first_in_group(const octkeep_field *fields, size_t field) {
  const char *group = fields[field].group;
  for (size_t first = 0; group && first < field; ++first)
    if (fields[first].group && strcmp(fields[first].group, group) == 0) return first;
  return field;
}

#endif
