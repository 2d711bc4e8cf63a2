/* Memory and clean-ups that last until the end of a test, however it ends, and seeded numbers. */
#ifndef CHECK_SCRATCH_H
#define CHECK_SCRATCH_H

#include <stddef.h>
#include <stdint.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define NEW(type, count) ((type *)scratch((size_t)(count), sizeof(type)))

/* Zeroed, and a block of its own, so that a sanitizer sees the plugin step past its end. */
void *scratch(size_t count, size_t size);
void scratch_defer(void (*clean_up)(void *), void *object);

/* Undoes, last first, all that came after a mark. Mark 0 is the start of the test. */
size_t scratch_mark(void);
void scratch_release(size_t mark);

/* Pure functions of their arguments, so that every rank draws the same. */
uint64_t mix(uint64_t seed, uint64_t value);
double uniform(uint64_t seed, uint64_t value); /* in [0, 1) */
int pick(uint64_t seed, uint64_t value, int count);

#endif
