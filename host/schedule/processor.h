/* A backend, with the rings that earlier runs left. */
#ifndef RP_PROCESSOR_H
#define RP_PROCESSOR_H

#include "ring.h"
#include "run.h"

/* While a device works on one chunk, the host fills the next and delivers the last. */
enum { RP_DEVICE_WORKERS = 3 };

typedef struct rp_processor {
    rp_backend *backend;
    rp_ring **rings;
    int ring_count; /* the CPU has two for each thread, and a device one */
} rp_processor;

/* Close a processor whether or not it opened. `only_cached` is rp_opencl_open's. */
rephase_status rp_processor_open_cpu(const rp_setup *setup, rp_processor *processor);
rephase_status rp_processor_open_device(const rp_setup *setup, int device, bool only_cached,
                                        rp_processor *processor);
void rp_processor_close(rp_processor *processor);

#endif
