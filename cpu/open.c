#include "open.h"

#include "start.h"
#include "sweep.h"
#include "transform.h"

/* A lone worker's range stays in its L2 cache from step to step. Workers that share a ring take
 * longer ranges, so that less of each comes from the cache of the one ahead. */
enum {
    LONE_CHUNK_BYTES = 200 << 10,
    SHARED_CHUNK_BYTES = 1500 << 10,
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
    if (step->operation == RP_SWEEP)
        rp_cpu_sweep(store, scratch, first, rows, step);
    else
        for (int64_t row = first; row < first + rows; row++)
            rp_cpu_transform(store, scratch, (int)(row % store->size.capacity), step);
    return REPHASE_OK;
}

static int chunk_rows(const rp_backend *backend, int workers, int64_t extra) {
    const cpu_backend *cpu = (const cpu_backend *)backend;
    const int bytes = workers > 1 ? SHARED_CHUNK_BYTES : LONE_CHUNK_BYTES;
    (void)extra;
    return RP_CLAMP(bytes / (cpu->slot_size * (int)sizeof(float)), MIN_CHUNK, MAX_CHUNK);
}

static void destroy(rp_backend *backend) {
    cpu_backend *cpu = (cpu_backend *)backend;
    rp_fft_destroy(cpu->fft);
    rp_free(cpu->turn);
    rp_free(cpu);
}

rephase_status rp_cpu_open_with(const rp_model *model, const rp_kernels *kernels,
                                rp_backend **backend) {
    const rp_geometry *g = model->geometry;
    const int pitch = model->record.pitch;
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
                             .run = run,
                             .read = rp_cpu_read,
                             .collect = rp_cpu_collect,
                             .destroy = destroy};
    cpu->model = model;
    cpu->kernels = kernels;
    cpu->strips = rp_strips_of(model);
    cpu->packed = kernels->unpack && g->n_fft % 2 == 0 && g->n_fft >= MIN_PACKED_FFT;
    rp_cpu_lay_out_slot(cpu);
    if (model->start == REPHASE_INIT_PGHI)
        cpu->gains = rp_pghi_gains_of(g);
    cpu->fft = rp_fft_create(g->n_fft, cpu->packed);
    cpu->turn = rp_alloc(pitch, 2 * sizeof(float));
    if (!cpu->fft || !cpu->turn) {
        destroy(&cpu->base);
        return RP_NO_MEMORY();
    }
    for (int k = 0; k < g->bins; k++) {
        cpu->turn[k] = (float)creal(g->twiddle[k]);
        cpu->turn[pitch + k] = (float)cimag(g->twiddle[k]);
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
