#include "open.h"

#include "ends.h"
#include "group.h"
#include "start.h"
#include "sweep.h"
#include "transform.h"

/* A lone worker's range stays in its L2 cache from step to step; RAAR touches less of each slot.
 * Workers that share a ring take longer ranges, so that less of each comes from the cache of the
 * one ahead, but they still fit an L2 of 1 MB. */
enum {
    LONE_CHUNK_BYTES = 200 << 10,
    SHARED_CHUNK_BYTES = 640 << 10,
    MIN_CHUNK = 8,
    MAX_CHUNK = 512
};

/* The smallest packed FFT whose half spectrum fills the widest vectors. */
enum { MIN_PACKED_FFT = 64 };

rephase_isa rephase_cpu_isa(void) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                       __builtin_cpu_supports("avx512vl")
                   ? REPHASE_ISA_AVX512
                   : REPHASE_ISA_AVX2;
#endif
    return REPHASE_ISA_BASELINE;
}

static rephase_status run(rp_store *store, int worker, int64_t first, int rows,
                          const rp_step *step) {
    const cpu_scratch *scratch = &store->scratch[worker];
    if (step->operation == RP_SWEEP) {
        rp_cpu_sweep(store, scratch, first, rows, step);
        return REPHASE_OK;
    }
    void (*const on_row)(const rp_store *, const cpu_scratch *, int, const rp_step *) =
        step->operation >= RP_COMPARE      ? rp_cpu_group_step
        : step->operation == RP_SOLVE_ENDS ? rp_cpu_solve_ends
                                           : rp_cpu_transform;
    for (int slot = (int)(first % store->size.capacity); rows > 0; rows--) {
        on_row(store, scratch, slot, step);
        slot = slot + 1 < store->size.capacity ? slot + 1 : 0;
    }
    return REPHASE_OK;
}

static int chunk_rows(const rp_backend *backend, int stores, int workers, int64_t extra) {
    const cpu_backend *cpu = (const cpu_backend *)backend;
    const int bytes = workers > 1 ? SHARED_CHUNK_BYTES / stores
                                  : LONE_CHUNK_BYTES * (rp_has(cpu->model, RP_REFLECT) ? 3 : 1);
    (void)extra;
    return RP_CLAMP(bytes / (cpu->slot_size * (int)sizeof(float)), MIN_CHUNK, MAX_CHUNK);
}

static void destroy(rp_backend *backend) {
    cpu_backend *cpu = (cpu_backend *)backend;
    rp_fft_destroy(cpu->plain);
    rp_packed_free(&cpu->packed);
    rp_spreading_free(&cpu->spreading);
    rp_free(cpu);
}

static bool plan_fft(cpu_backend *cpu) {
    const rp_geometry *g = cpu->model->geometry;
    const rp_kernels *choices[3] = {cpu->kernels};
    if (!cpu->kernels->unpack || g->n_fft % 2 || g->n_fft < MIN_PACKED_FFT)
        return (cpu->plain = rp_fft_create(g->n_fft, false)) != NULL;
#ifdef __x86_64__
    if (cpu->kernels->isa == REPHASE_ISA_AVX512) /* short FFTs need narrower vectors */
        choices[1] = &rp_kernels_avx2;
#endif
    return rp_packed_create(g, cpu->model->record.pitch, choices, &cpu->packed);
}

rephase_status rp_cpu_open_with(const rp_model *model, const rp_kernels *kernels,
                                rp_backend **backend) {
    const rp_geometry *g = model->geometry;
    cpu_backend *cpu = rp_alloc(1, sizeof *cpu);
    if (!cpu)
        return RP_NO_MEMORY();
    cpu->base = (rp_backend){.kind = REPHASE_BACKEND_CPU,
                             .where = kernels->isa,
                             .chunk_rows = chunk_rows,
                             .create_store = rp_cpu_create_store,
                             .destroy_store = rp_cpu_destroy_store,
                             .stage = rp_cpu_stage,
                             .load = rp_cpu_load,
                             .find_paths = rp_cpu_find_paths,
                             .start = rp_cpu_start,
                             .finish_start = rp_cpu_finish_start,
                             .put = rp_cpu_put,
                             .integrate = kernels->integrate,
                             .run = run,
                             .read = rp_cpu_read,
                             .collect = rp_cpu_collect,
                             .destroy = destroy};
    cpu->model = model;
    cpu->kernels = kernels;
    cpu->strips = rp_strips_of(model);
    rp_cpu_lay_out_slot(cpu);
    if (model->start == REPHASE_INIT_PGHI)
        cpu->gains = rp_pghi_gains_of(g);
    if (!plan_fft(cpu) || (model->mel && kernels->isa != REPHASE_ISA_SCALAR &&
                           !rp_spreading_create(model->mel, model->record.pitch, kernels->block / 2,
                                                &cpu->spreading))) {
        destroy(&cpu->base);
        return RP_NO_MEMORY();
    }
    *backend = &cpu->base;
    return REPHASE_OK;
}

rephase_status rp_cpu_open(const rp_model *model, rephase_isa isa, rp_backend **backend) {
    static const rp_kernels *const tables[] = {
        [REPHASE_ISA_SCALAR] = &rp_kernels_scalar,
        [REPHASE_ISA_BASELINE] = &rp_kernels_baseline,
#ifdef __x86_64__
        [REPHASE_ISA_AVX2] = &rp_kernels_avx2,
        [REPHASE_ISA_AVX512] = &rp_kernels_avx512,
#endif
    };
    RP_REQUIRE((unsigned)isa <= rephase_cpu_isa(), "this processor lacks that `isa`");
    return rp_cpu_open_with(model, tables[isa ? isa : rephase_cpu_isa()], backend);
}
