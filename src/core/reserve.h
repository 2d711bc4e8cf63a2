/* Memory that stays mapped from one transfer to the next.
 *
 * malloc gives large blocks back to the system, and mapping them anew can take longer than the
 * transfer itself. So large blocks come from one stretch that the process keeps, on huge pages
 * where there are any. Only the part that has been used takes up memory. */
#ifndef OCTKEEP_CORE_RESERVE_H
#define OCTKEEP_CORE_RESERVE_H

#include <stddef.h>

/* Like malloc, which serves small blocks and those that a reserve of `capacity` bytes has no room
 * for. An empty reserve takes on a new capacity. Both functions are thread-safe. */
void *reserve_allocate(size_t capacity, size_t bytes);
void reserve_release(void *block);

#endif
