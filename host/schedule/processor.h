/* A processor is the CPU or one OpenCL device: an open backend, with the rings that earlier runs
 * left on it. Keeping those makes a solver's later runs allocate nothing new. */
#ifndef RP_PROCESSOR_H
#define RP_PROCESSOR_H

#include "ring.h"
#include "run.h"

typedef struct rp_processor {
    rp_backend *backend; /* NULL: it is closed */
    rp_ring **rings;     /* [ring_count], each NULL until a pipeline needs it */
    int ring_count;      /* the CPU has two for each thread (workers.h), and a device one */
} rp_processor;

/* Both open it for the setup's current model. Close it whether or not they succeed. `only_cached`
 * is rp_opencl_open's. */
rephase_status rp_processor_open_cpu(const rp_setup *setup, rp_processor *processor);
rephase_status rp_processor_open_device(const rp_setup *setup, int device, bool only_cached,
                                        rp_processor *processor);

/* How many workers are to feed a device, which shares the setup's threads with the others of
 * `device_count`. `frames` is about the run's size, or 0 if that is not known. While the device
 * works on one worker's chunk, the others fill their next chunks and deliver their last. */
int rp_device_workers(const rp_setup *setup, const rp_processor *device, int device_count,
                      int64_t frames);

/* Leaves it zeroed, so closing it twice does no harm. */
void rp_processor_close(rp_processor *processor);

#endif
