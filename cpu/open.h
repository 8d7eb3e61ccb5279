/* The CPU backend: backend.h's interface, run on the calling threads. Each call has done its
 * work when it returns. backend.h declares the usual way to open it, rp_cpu_open. The folder
 * holds:
 *
 *   open                     the table of functions, and which module runs each step
 *   store                    the structs that all the others work on
 *   decode, start, rows      rows on their way into a store, and out
 *   sweep, transform,        the steps: RP_SWEEP; those that take one frame through the FFT;
 *     ends, group              RP_SOLVE_ENDS; and those on a downmix
 *   frame, constrain         one frame's FFTs, and what happens to its bins between them
 *   packed, spreading        plans for the FFT and for mel bands, made once
 *   kernels.h                the inner loops' interface, and the layouts of bins
 *   scalar.c, simd/          those loops in plain C, and in vectors; plain.h is in both
 */
#ifndef RP_CPU_OPEN_H
#define RP_CPU_OPEN_H

#include "kernels.h"

/* rp_cpu_open with a given table of kernels, which lets the tests run one that the library does
 * not ship. The model and the table must outlive the backend, which the caller frees with its
 * `destroy`. It fails only when out of memory, and then leaves `*backend` as it is. */
rephase_status rp_cpu_open_with(const rp_model *model, const rp_kernels *kernels,
                                rp_backend **backend);

#endif
