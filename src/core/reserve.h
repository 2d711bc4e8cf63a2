/* Memory that stays mapped from one transfer to the next.
 *
 * malloc gives large blocks back to the system, and mapping them anew can take longer than the
 * transfer itself. So large blocks come from one stretch that the process keeps, on huge pages
 * where there are any. It is mapped when first needed, and only the part that has been used takes
 * up memory. */
#ifndef OCTKEEP_CORE_RESERVE_H
#define OCTKEEP_CORE_RESERVE_H

#include <stddef.h>

/* All three are thread-safe. */

/* The capacity starts as 0. A new one takes effect as soon as the reserve is empty. */
void reserve_set_capacity(size_t bytes);

/* Like malloc and free, which serve small blocks and those that the reserve has no room for. */
void *reserve_allocate(size_t bytes);
void reserve_release(void *block);

#endif
