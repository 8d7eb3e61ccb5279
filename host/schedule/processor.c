#include "processor.h"

static rephase_status create(int ring_count, rp_processor *p) {
    *p = (rp_processor){.rings = rp_alloc(ring_count, sizeof(rp_ring *)), .ring_count = ring_count};
    return p->rings ? REPHASE_OK : RP_NO_MEMORY();
}

rephase_status rp_processor_open_cpu(const rp_setup *setup, rp_processor *p) {
    RP_TRY(create(2 * setup->recipe.options.threads, p));
    return rp_cpu_open(&setup->model, setup->recipe.options.isa, &p->backend);
}

rephase_status rp_processor_open_device(const rp_setup *setup, int device, bool only_cached,
                                        rp_processor *p) {
    RP_TRY(create(1, p));
    return rp_opencl_open(&setup->model, device, setup->recipe.options.device_memory, only_cached,
                          &p->backend);
}

void rp_processor_close(rp_processor *p) {
    for (int i = 0; p->rings && i < p->ring_count; i++)
        rp_ring_destroy(p->rings[i]);
    rp_free(p->rings);
    if (p->backend)
        p->backend->destroy(p->backend);
    *p = (rp_processor){0};
}
