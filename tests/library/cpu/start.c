/* PGHI's two scans against its serial form: the SIMD kernels' scan along a frame, and
 * rp_cpu_find_paths, which integrates a range before the angles that lead into it are known. */
#include "support.h"

#include "api/solver.h"

static rp_backend original; /* the backend's functions before `start` is replaced */
static int ranges;          /* that have been started */
static int scan_interval;   /* in ranges */

/* Stands in for rp_backend.start. A worker calls find_paths only where it would otherwise wait,
 * which a lone one never does, so this forces the call. */
static rephase_status start_after_scanning(rp_store *store, int worker, int64_t first) {
    if (ranges % scan_interval == 0)
        original.find_paths(store, worker);
    ranges++;
    return original.start(store, worker, first);
}

/* If two paths tie and one kernel takes the other, all later phases differ. Mel bands make many
 * ties, so each size runs on linear bins and on mel bands of the powers 1 and 2. */
Test(start, every_instruction_set_finds_the_same_paths) {
    const int sizes[][2] = {{256, 64}, {255, 50}, {400, 160}, {30, 7}, {62, 15}};
    for (int i = 0; i < 3 * COUNT(sizes); i++) {
        const clip c =
            clip_of(geometry(sizes[i / 3][0], sizes[i / 3][1], 0), speech(9000, 9000), 9000);
        rephase_options o = options(REPHASE_METHOD_LWS, 0, REPHASE_BACKEND_CPU);
        rephase_encoding e;
        rephase_encoding_init(&e, sizeof e);
        e.mel_power = i % 3;
        e.n_mels = e.mel_power ? 37 : 0;
        float *values = floats(c.count + c.frames * e.n_mels);
        OK(rephase_analyze(c.t, &e, c.audio, c.length, values));
        o.init = REPHASE_INIT_PGHI;
        const float *wanted = NULL;
        for (o.isa = REPHASE_ISA_SCALAR; o.isa <= rephase_cpu_isa(); o.isa++) {
            rephase_solver *solver;
            rephase_item item = item_of(&c);
            item.values = values;
            OK(rephase_solver_create(&c.g, &e, &o, &solver));
            OK(rephase_solver_run(solver, &item, 1));
            rephase_solver_destroy(solver);
            wanted = wanted ? wanted : item.spectrum;
            BELOW(difference_db(item.spectrum, wanted, 2 * c.count), -120);
        }
    }
}

/* It scans every range, and then every second one, of items both longer and shorter than a
 * range. */
Test(start, a_scan_gives_the_serial_bits) {
    const int sizes[][2] = {{256, 64}, {255, 50}};
    for (int i = 0; i < 2 * COUNT(sizes); i++) {
        const rephase_geometry g = geometry(sizes[i / 2][0], sizes[i / 2][1], 0);
        const clip clips[] = {clip_of(g, speech(0, 200000), 200000), clip_of(g, noise(90, 1), 90),
                              clip_of(g, speech(9000, 70000), 70000)};
        rephase_options o = options(REPHASE_METHOD_LWS, 0, REPHASE_BACKEND_CPU);
        rephase_item items[COUNT(clips)];
        rephase_solver *solver;
        o.init = REPHASE_INIT_PGHI;
        o.threads = 1;
        for (int k = 0; k < COUNT(clips); k++)
            items[k] = item_of(&clips[k]);
        OK(rephase_solver_create(&g, NULL, &o, &solver));
        original = *solver->inner->scheduler.cpu.backend;
        solver->inner->scheduler.cpu.backend->start = start_after_scanning;
        ranges = 0;
        scan_interval = 1 + i % 2;
        OK(rephase_solver_run(solver, items, COUNT(items)));
        cr_assert(ranges > 4);
        for (int k = 0; k < COUNT(clips); k++)
            cr_assert(
                same_bits(items[k].spectrum, solve(&clips[k], &o).spectrum, 2 * clips[k].count));
        rephase_solver_destroy(solver);
    }
}
