/* Picks the kernels for an instruction set, makes the plans, and hands each step to its module. */
#include "open.h"

#include "ends.h"
#include "group.h"
#include "rows.h"
#include "start.h"
#include "sweep.h"
#include "transform.h"

/* The bytes of slots in a chunk. A lone worker's chunk stays in its L2 cache from step to step.
 * Workers that share a ring take longer chunks, so that less of each comes from the cache of the
 * one ahead, but they still fit an L2 of 1 MB. */
enum { LONE_CHUNK_BYTES = 200 << 10, SHARED_CHUNK_BYTES = 640 << 10 };

/* A lone worker's chunks are this many times longer with RAAR, which touches less of each slot, and
 * with the network, which also has to run on the row on each side of a chunk. */
enum { LONG_CHUNK_FACTOR = 3 };

enum { MIN_CHUNK_ROWS = 8, MAX_CHUNK_ROWS = 512 };

/* The smallest packed FFT whose half spectrum fills the widest vectors. */
enum { MIN_PACKED_FFT = 64 };

rephase_isa rephase_cpu_isa(void) {
#ifdef __x86_64__
    /* These are the extensions that CMakeLists.txt lets each build of the SIMD template use. */
    const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    const bool has_avx512 = __builtin_cpu_supports("avx512f") &&
                            __builtin_cpu_supports("avx512dq") &&
                            __builtin_cpu_supports("avx512vl");
    if (has_avx2)
        return has_avx512 ? REPHASE_ISA_AVX512 : REPHASE_ISA_AVX2;
#endif
    return REPHASE_ISA_BASELINE;
}

static void run_row(const rp_store *store, const cpu_scratch *scratch, int slot,
                    const rp_step *step) {
    switch (step->operation) {
    case RP_COMPARE:
    case RP_ADOPT:
    case RP_MIX:
    case RP_SHARE:
        rp_cpu_group_step(store, scratch, slot, step);
        break;
    case RP_SOLVE_ENDS:
        rp_cpu_solve_ends(store, scratch, slot, step);
        break;
    default:
        rp_cpu_transform(store, scratch, slot, step);
    }
}

/* rp_backend.run. A sweep has its own order of rows; all other steps take them one by one. */
static rephase_status run(rp_store *store, int worker, int64_t first, int rows,
                          const rp_step *step) {
    const cpu_scratch *scratch = cpu_scratch_of(store, worker);
    assert(rows <= store->size.capacity);
    if (step->operation == RP_SWEEP) {
        rp_cpu_sweep(store, scratch, first, rows, step);
        return REPHASE_OK;
    }
    const int first_slot = cpu_slot_of(store, first);
    for (int i = 0; i < rows; i++)
        run_row(store, scratch, cpu_slot_near(store, first_slot, i), step);
    return REPHASE_OK;
}

/* rp_backend.chunk_rows. Only the caches matter here: the ring may be as long as it needs to be. */
static int chunk_rows(const rp_backend *backend, int stores, int workers, int64_t extra) {
    const cpu_backend *cpu = (const cpu_backend *)backend;
    (void)extra;
    int bytes = LONE_CHUNK_BYTES;
    if (workers > 1)
        bytes = SHARED_CHUNK_BYTES / stores;
    else if (rp_has(cpu->model, RP_REFLECT) || rp_predicts_detail(cpu->model))
        bytes *= LONG_CHUNK_FACTOR;
    const int slot_bytes = cpu->layout.size * (int)sizeof(float);
    return RP_CLAMP(bytes / slot_bytes, MIN_CHUNK_ROWS, MAX_CHUNK_ROWS);
}

static void destroy(rp_backend *backend) {
    cpu_backend *cpu = (cpu_backend *)backend;
    rp_fft_destroy(cpu->real_fft);
    rp_packed_free(&cpu->packed);
    rp_spreading_free(&cpu->spreading);
    rp_free(cpu);
}

/* Makes cpu->packed where the kernels and the size allow it, and cpu->real_fft otherwise. Like
 * plan_spreading, it returns false when out of memory, and leaves the freeing to `destroy`. */
static bool plan_fft(cpu_backend *cpu) {
    const rp_geometry *g = cpu->model->geometry;
    if (!cpu->kernels->unpack || g->n_fft % 2 != 0 || g->n_fft < MIN_PACKED_FFT) {
        cpu->real_fft = rp_fft_create(g->n_fft, false);
        return cpu->real_fft != NULL;
    }
    const rp_kernels *choices[] = {cpu->kernels, NULL, NULL};
#ifdef __x86_64__
    if (cpu->kernels->isa == REPHASE_ISA_AVX512) /* some sizes suit 8 lanes, but not 16 */
        choices[1] = &rp_kernels_avx2;
#endif
    return rp_packed_create(g, cpu->model->record.pitch, choices, &cpu->packed);
}

static bool plan_spreading(cpu_backend *cpu) {
    const rp_model *model = cpu->model;
    if (!model->mel || cpu->kernels->isa == REPHASE_ISA_SCALAR)
        return true;
    const int lanes = cpu->kernels->block / 2;
    return rp_spreading_create(model->mel, model->record.pitch, lanes, &cpu->spreading);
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
                             .convolve = kernels->convolve,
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
    if (!plan_fft(cpu) || !plan_spreading(cpu)) {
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
    if (isa == REPHASE_ISA_AUTO)
        isa = rephase_cpu_isa();
    return rp_cpu_open_with(model, tables[isa], backend);
}
