#include "processor.h"

/* Each of a device's workers holds a chunk in pinned memory, and another in the device's ring. So
 * there are at most this many, and a short run has one for each so many bins. */
enum { MOST_DEVICE_WORKERS = 8, BINS_PER_DEVICE_WORKER = 1 << 20 };

static rephase_status allocate_rings(int ring_count, rp_processor *processor) {
    *processor =
        (rp_processor){.rings = rp_alloc(ring_count, sizeof(rp_ring *)), .ring_count = ring_count};
    return processor->rings ? REPHASE_OK : RP_NO_MEMORY();
}

rephase_status rp_processor_open_cpu(const rp_setup *setup, rp_processor *processor) {
    RP_TRY(allocate_rings(2 * setup->recipe.options.threads, processor));
    return rp_cpu_open(&setup->model, setup->recipe.options.isa, &processor->backend);
}

rephase_status rp_processor_open_device(const rp_setup *setup, int device, bool only_cached,
                                        rp_processor *processor) {
    RP_TRY(allocate_rings(1, processor));
    return rp_opencl_open(&setup->model, device, setup->recipe.options.device_memory, only_cached,
                          &processor->backend);
}

int rp_device_workers(const rp_setup *setup, const rp_processor *device, int device_count,
                      int64_t frames) {
    const int allowed =
        RP_CLAMP(setup->recipe.options.threads / device_count, 1, MOST_DEVICE_WORKERS);
    if (frames <= 0)
        return allowed;
    /* A ring is made for one number of workers, so keep as many as the present ring has. */
    const int earlier = device->rings[0] ? device->rings[0]->size.workers : 1;
    const int64_t bins = RP_MIN(frames, INT32_MAX) * setup->geometry.bins;
    return (int)RP_CLAMP(1 + bins / BINS_PER_DEVICE_WORKER, RP_MIN(earlier, allowed), allowed);
}

void rp_processor_close(rp_processor *processor) {
    for (int i = 0; processor->rings && i < processor->ring_count; i++)
        rp_ring_destroy(processor->rings[i]);
    rp_free(processor->rings);
    if (processor->backend)
        processor->backend->destroy(processor->backend);
    *processor = (rp_processor){0};
}
