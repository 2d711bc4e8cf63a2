/* What one core of this machine can do, as measured. */
#ifndef BENCHMARK_MACHINE_H
#define BENCHMARK_MACHINE_H

#include "basis/kernel.h"

/* The shortest time of several calls, in seconds. */
double best_time(void (*work)(void *data), void *data);

/* Bytes a second in a[i] += s b[i], on arrays that no cache holds. 0 if there is no memory. */
double measure_bandwidth(void);

/* Floating-point operations a second in independent multiply-adds as wide as the kernel's. */
double measure_peak(const Kernel *kernel);

#endif
