/* Picks the fastest kernel that the processor has, or the one that was asked for. */
#include "basis/kernel.h"

const Kernel *kernel_select(KernelChoice choice) {
  if (choice == KERNEL_REFERENCE) return &kernel_reference;
#ifdef OCTKEEP_X86_KERNELS
  const int avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const int avx512 = avx2 && __builtin_cpu_supports("avx512f");
  if (avx512 && (choice == KERNEL_AUTO || choice == KERNEL_AVX512)) return &kernel_avx512;
  if (avx2 && (choice == KERNEL_AUTO || choice == KERNEL_AVX2)) return &kernel_avx2;
#endif
  return choice == KERNEL_AUTO || choice == KERNEL_BASELINE ? &kernel_baseline : NULL;
}
