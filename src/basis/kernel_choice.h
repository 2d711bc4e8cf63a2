/* The implementations of the mass operator that a user can ask for. */
#ifndef OCTKEEP_BASIS_KERNEL_CHOICE_H
#define OCTKEEP_BASIS_KERNEL_CHOICE_H

typedef enum {
  KERNEL_AUTO,
  KERNEL_AVX512,
  KERNEL_AVX2,
  KERNEL_BASELINE,
  KERNEL_REFERENCE
} KernelChoice;

#endif
