#ifndef DEMO_HASH_H
#define DEMO_HASH_H

#include <stdint.h>

/* Mixes a word into a hash, with the SplitMix64 finaliser. Random starts and checkpoints depend on
 * its exact values. */
static inline uint64_t hash_mix(uint64_t hash, uint64_t word) {
  uint64_t z = (hash ^ word) + 0x9e3779b97f4a7c15U;
  z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9U;
  z = (z ^ z >> 27) * 0x94d049bb133111ebU;
  return z ^ z >> 31;
}

#endif
