/* The computing half of rp_backend: the start, and each of backend.h's steps, as launches of
 * kernels. transfer.h is the other half.
 *
 * Both functions take the lock, enqueue on the kernels' queue and flush it. They do not wait, so
 * a failure on the device may show only in a later call. Workers may call them at once, in the
 * order that backend.h asks for. */
#ifndef RP_OPENCL_STEPS_H
#define RP_OPENCL_STEPS_H

#include "store.h"

/* rp_backend.start. Decodes the range that the worker has loaded, gives it a phase, and puts it
 * in the ring from row `first` on. It sets the port's `consumed` event. */
rephase_status rp_cl_start(rp_store *handle, int worker, int64_t first);

/* rp_backend.run. Runs one step on `rows` rows from `first` on. The step need not outlive the
 * call. */
rephase_status rp_cl_run(rp_store *handle, int worker, int64_t first, int rows,
                         const rp_step *step);

#endif
