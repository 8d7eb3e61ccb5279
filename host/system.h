/* What the core needs from the processor apart from a backend. cpu/ implements it. */
#ifndef RP_SYSTEM_H
#define RP_SYSTEM_H

#include "base.h"

/* The cores that this process may use. */
int rp_core_count(void);

/* Runs work(context, 0) on this thread and work(context, 1..count - 1) on others, with denormals
 * flushed, and waits for all. Fewer may run if threads are scarce, so work must be pulled, not
 * dealt. No thread outlives the call, which keeps fork() safe. */
void rp_parallel(int count, void (*work)(void *context, int worker), void *context);

/* Makes this thread flush denormals to zero, and returns the mode to restore. */
uint64_t rp_flush_denormals(void);
void rp_restore_denormals(uint64_t mode);

/* Unnormalised FFTs of `size` real samples. Any thread may run a plan, on arrays from rp_alloc.
 * A plain plan maps to size / 2 + 1 complex bins, and its inverse overwrites its input. A packed
 * plan (even sizes) is the complex FFT of size / 2 pairs of samples. */
typedef struct rp_fft rp_fft;

rp_fft *rp_fft_create(int size, bool packed);
void rp_fft_destroy(rp_fft *fft);
void rp_fft_forward(const rp_fft *fft, float *samples, float *bins);
void rp_fft_inverse(const rp_fft *fft, float *bins, float *samples);

#endif
