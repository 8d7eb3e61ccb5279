/* The half of rp_backend that moves ranges between the host and the device; steps.h computes.
 *
 * Each call works on the worker's own port (store.h), so different workers may call at once.
 * Transfers are only enqueued, and state.h shows the events that order them. Call these without
 * the lock. They fail with REPHASE_ERROR_DEVICE, which may stem from any earlier command. */
#ifndef RP_OPENCL_TRANSFER_H
#define RP_OPENCL_TRANSFER_H

#include "store.h"

/* rp_backend.stage. Waits until the device has read the worker's last range, and points
 * `staging` into the port's pinned memory, for staging->count rows. The caller may fill it until
 * `load`. */
rephase_status rp_cl_stage_range(rp_store *handle, int worker, bool with_phase,
                                 rp_staging *staging);

/* rp_backend.load. Begins the upload. The staged memory must not be written again before the
 * next `stage`. */
rephase_status rp_cl_load(rp_store *handle, int worker, const rp_staging *staging);

/* rp_backend.read. Enqueues a kernel that copies the rows out of the ring, and their download
 * behind it. Later kernels may then overwrite those slots. The worker's last results become
 * invalid. */
rephase_status rp_cl_read(rp_store *handle, int worker, int64_t first, int rows,
                          const rp_readout *readout);

/* rp_backend.collect. Waits for the download, and points `results` into the port's pinned
 * memory. Only the parts that the readout asked for are valid, until the worker's next `read`. */
rephase_status rp_cl_collect(rp_store *handle, int worker, rp_results *results);

#endif
