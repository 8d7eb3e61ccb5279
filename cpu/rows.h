/* Copies rows into a store's slots and out of them, converting between bins in order and the
 * strips that slots hold (kernels.h). The steps use the first three functions; the others are
 * rp_backend's. */
#ifndef RP_CPU_ROWS_H
#define RP_CPU_ROWS_H

#include "store.h"

/* Sets a `row` from cpu_plane, with its mirrors, from `real` and `imaginary` [pitch]. */
void rp_cpu_put_bins(const cpu_backend *cpu, float *row, const float *real, const float *imaginary);

/* The reverse. The padding of `real` and `imaginary` may get some of the row's mirrors. */
void rp_cpu_get_bins(const cpu_backend *cpu, const float *row, float *real, float *imaginary);

/* Sets the A of a `slot` from cpu_slot to `magnitude` [pitch], with the split copy and the peaks
 * that follow from it. The slot's levels must be set first. */
void rp_cpu_put_magnitudes(const cpu_backend *cpu, float *slot, const float *magnitude);

/* rp_backend.put: copies an rp_record into the row's slot, with its bins in plane 0. */
void rp_cpu_put(rp_store *store, int64_t row, const float *record);

/* rp_backend.read: copies what `readout` asks for, of at most a chunk of rows, into the worker's
 * results. A gap row's spectrum is not written. It cannot fail. */
rephase_status rp_cpu_read(rp_store *store, int worker, int64_t first, int rows,
                           const rp_readout *readout);

/* rp_backend.collect: points `results` at those copies, which the store owns. It cannot fail. */
rephase_status rp_cpu_collect(rp_store *store, int worker, rp_results *results);

#endif
