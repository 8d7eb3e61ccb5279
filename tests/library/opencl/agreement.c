/* OpenCL against the CPU. Without a device these fail; they do not skip. The suites `deep` and
 * `sizes` take minutes to compile their kernels, and are left to `tools/check deep`. */
#include "groups.h"
#include "mel_clips.h"

enum { ITEMS = 3 };

/* Solves ITEMS clips of different lengths as one batch, and leaves the outputs in `items`. The
 * caller destroys the solver. */
static void run(const clip *clips, const rephase_encoding *e, rephase_options o,
                rephase_backend backend, rephase_item *items, rephase_solver **solver) {
    o.backend = backend;
    for (int i = 0; i < ITEMS; i++) {
        items[i] = item_of(&clips[i]);
        float *values = floats(clips[i].count);
        OK(rephase_analyze(clips[i].t, e, clips[i].audio, clips[i].length, values));
        items[i].values = values;
    }
    OK(rephase_solver_create(&clips->g, e, &o, solver));
    OK(rephase_solver_run(*solver, items, ITEMS));
}

/* Holds OpenCL to the CPU twice. One iteration from a random phase must give nearly the same
 * samples. A `whole` run, in which rounding errors grow, must only converge as far. */
static void compare(rephase_geometry g, const rephase_encoding *e, rephase_options o) {
    const int64_t lengths[ITEMS] = {20011, 2 * (int64_t)g.n_fft, 9000};
    clip clips[ITEMS];
    for (int i = 0; i < ITEMS; i++)
        clips[i] = clip_of(g, speech(5000 + 30000 * i, lengths[i]), lengths[i]);
    rephase_solver *solvers[4]; /* alive together, they share clFFT's programs */
    for (ptrdiff_t whole = 0; whole < 2; whole++) {
        rephase_options own = o;
        rephase_item cpu[ITEMS];
        rephase_item device[ITEMS];
        if (!whole) {
            own.iterations = 1;
            own.init = REPHASE_INIT_RANDOM;
            own.threshold[0] = o.method ? 0.1 : -1;
        }
        run(clips, e, own, REPHASE_BACKEND_CPU, cpu, &solvers[2 * whole]);
        run(clips, e, own, REPHASE_BACKEND_OPENCL, device, &solvers[2 * whole + 1]);
        for (int i = 0; i < ITEMS; i++) {
            const clip *c = &clips[i];
            if (whole) {
                BELOW(fabs(convergence_db(c, device[i].audio) - convergence_db(c, cpu[i].audio)),
                      0.5);
                continue;
            }
            BELOW(difference_db(device[i].spectrum, cpu[i].spectrum, 2 * c->count), -60);
            BELOW(difference_db(device[i].audio, cpu[i].audio, c->length), -60);
        }
    }
    for (int i = 0; i < 4; i++)
        rephase_solver_destroy(solvers[i]);
}

/* Compares every method, those with a stencil in each of the parallel schemes. */
static void compare_all(rephase_geometry g, int order) {
    const rephase_scheme schemes[] = {REPHASE_SCHEME_MULTICOLOR, REPHASE_SCHEME_CHECKERBOARD,
                                      REPHASE_SCHEME_STEPWISE};
    for (int method = REPHASE_METHOD_LWS; method <= REPHASE_METHOD_AUXILIARY; method++)
        for (int i = 0; i < (method <= REPHASE_METHOD_TRUNCATED ? COUNT(schemes) : 1); i++) {
            rephase_options o = options(method, 12, REPHASE_BACKEND_CPU);
            o.scheme = schemes[i];
            o.order = order;
            o.init = REPHASE_INIT_RANDOM;
            compare(g, NULL, o);
        }
}

Test(agreement, at_the_usual_overlap) {
    compare_all(geometry(256, 64, 0), -1);
}

Test(deep, zero_padded_with_a_hop_that_divides_nothing) {
    rephase_geometry g = geometry(400, 70, 250);
    g.pad = REPHASE_PAD_SAME_REFLECT;
    compare_all(g, 9);
}

Test(deep, at_a_prime_size) {
    compare_all(geometry(1103, 441, 0), 3);
}

Test(deep, at_an_even_size_that_clfft_refuses) {
    compare(geometry(1102, 275, 0), NULL, options(REPHASE_METHOD_FGL, 8, REPHASE_BACKEND_CPU));
}

/* The kernels' own FFT, with each radix: 8 * 5 * 5, 4 * 3 * 7, 2 * 11 and the odd 3 * 13. The
 * recipe solves the clips' ends with it too. */
Test(deep, at_each_radix) {
    const int sizes[] = {400, 168, 44, 39};
    rephase_options o = options(REPHASE_METHOD_AUTO, 6, REPHASE_BACKEND_CPU);
    o.quality = REPHASE_QUALITY_BEST;
    for (int i = 0; i < COUNT(sizes); i++) {
        const clip c = clip_of(geometry(sizes[i], sizes[i] / 4, 0), speech(9000, 3000), 3000);
        o.backend = REPHASE_BACKEND_CPU;
        const float *wanted = solve(&c, &o).audio;
        o.backend = REPHASE_BACKEND_OPENCL;
        BELOW(difference_db(solve(&c, &o).audio, wanted, c.length), -50);
    }
}

/* Clips that are cut in mid-sound, from one frame to a length at which the two ends no longer
 * share any. Their ends are solved in the same launches. */
Test(agreement, in_the_ends_of_short_clips) {
    enum { CLIPS = 24 };
    rephase_options o = options(REPHASE_METHOD_AUTO, -1, REPHASE_BACKEND_OPENCL);
    o.quality = REPHASE_QUALITY_FAST;
    clip clips[CLIPS];
    rephase_item items[CLIPS];
    for (int i = 0; i < CLIPS; i++) {
        const int64_t length = 40 + 64LL * i;
        clips[i] = clip_of(geometry(256, 64, 0), speech(9000 + 100 * i, length), length);
        items[i] = item_of(&clips[i]);
    }
    rephase_solver *solver;
    OK(rephase_solver_create(&clips->g, NULL, &o, &solver));
    OK(rephase_solver_run(solver, items, CLIPS));
    rephase_solver_destroy(solver);
    o.backend = REPHASE_BACKEND_CPU;
    for (int i = 0; i < CLIPS; i++)
        BELOW(difference_db(items[i].audio, solve(&clips[i], &o).audio, clips[i].length), -50);
}

Test(agreement, in_the_recipes) {
    for (int quality = 0; quality <= REPHASE_QUALITY_FAST; quality++) {
        rephase_options o = options(REPHASE_METHOD_AUTO, -1, REPHASE_BACKEND_CPU);
        o.quality = quality;
        compare(geometry(256, 64, 0), NULL, o);
    }
}

/* A few iterations of `best`: sweeps, the ends, RAAR, and projections. It runs them for each way of
 * solving two clips together. */
static void compare_groups(rephase_geometry g) {
    const two_clips two = two_clips_of(g, 12000);
    for (together way = 0; way < WAYS; way++) {
        rephase_options o = options(REPHASE_METHOD_AUTO, 6, REPHASE_BACKEND_CPU);
        o.quality = REPHASE_QUALITY_BEST;
        const rephase_item cpu = solve_together(&two, way, &o);
        o.backend = REPHASE_BACKEND_OPENCL;
        o.device_memory = 12 << 20; /* several chunks */
        const rephase_item device = solve_together(&two, way, &o);
        BELOW(difference_db(audio_of(&device), audio_of(&cpu), 12000), -50);
    }
}

Test(agreement, in_groups_and_from_a_given_phase) {
    compare_groups(geometry(256, 64, 0));
}

Test(deep, in_groups_with_a_mirrored_short_window) {
    rephase_geometry g = geometry(400, 70, 300);
    g.pad = REPHASE_PAD_SAME_REFLECT;
    compare_groups(g);
}

Test(agreement, with_mel_bands) {
    rephase_encoding e;
    rephase_encoding_init(&e, sizeof e);
    e.n_mels = 32;
    e.sample_rate = 16000;
    e.fmax = 6000;
    for (e.mel_power = 1; e.mel_power <= 2; e.mel_power++)
        compare(geometry(256, 64, 0), &e, options(e.mel_power - 1, -1, REPHASE_BACKEND_CPU));
}

/* The network has the CPU's bits, so even the samples agree. The batch has items that are shorter
 * than the network's context, and takes several chunks. */
Test(agreement, with_mel_bands_and_their_detail) {
    const mel_clip clips[ITEMS] = {usual_mel_clip(9000, 300), usual_mel_clip(20000, 60000),
                                   usual_mel_clip(90000, 1000)};
    rephase_options o = options(REPHASE_METHOD_AUTO, 2, REPHASE_BACKEND_OPENCL);
    o.device_memory = 6 << 20;
    rephase_item items[ITEMS];
    for (int i = 0; i < ITEMS; i++)
        items[i] = mel_item_of(&clips[i]);
    solve_mel_items(clips, &o, items, ITEMS);
    o.backend = REPHASE_BACKEND_CPU;
    for (int i = 0; i < ITEMS; i++)
        BELOW(difference_db(items[i].audio, solve_mel(&clips[i], &o).audio, clips[i].c.length),
              -60);
}

Test(deep, with_detail_in_linked_channels_under_a_short_window) {
    const rephase_geometry g = geometry(1024, 200, 800);
    const mel_clip pair[] = {mel_clip_of(g, 2, speech(9000, 12000), 12000),
                             mel_clip_of(g, 2, speech(9001, 12000), 12000)};
    rephase_options o = options(REPHASE_METHOD_AUTO, 2, REPHASE_BACKEND_CPU);
    const float *wanted = solve_mel_pair(pair, &o).audio;
    o.backend = REPHASE_BACKEND_OPENCL;
    BELOW(difference_db(solve_mel_pair(pair, &o).audio, wanted, pair->c.length), -50);
}

/* PGHI alone. A single path that differed from the CPU's would change the phase of all that follows
 * it. The clip is long enough to span many of the blocks in kernels/pghi.cl. */
Test(agreement, in_the_paths_of_pghi) {
    const clip c = clip_of(geometry(256, 64, 0), speech(9000, 60000), 60000);
    rephase_options o = options(REPHASE_METHOD_LWS, 0, REPHASE_BACKEND_CPU);
    o.init = REPHASE_INIT_PGHI;
    const float *serial = solve(&c, &o).spectrum;
    o.backend = REPHASE_BACKEND_OPENCL;
    BELOW(difference_db(solve(&c, &o).spectrum, serial, 2 * c.count), -110);
}

/* The spectral convergence of a whole run, over the mel bands if there are any. */
static double ending_db(const clip *c, const rephase_encoding *e, rephase_method method,
                        rephase_backend backend) {
    const rephase_options o = options(method, -1, backend);
    float *wanted = floats(c->count);
    float *got = floats(c->count);
    float *audio = floats(c->length);
    rephase_solver *solver;
    OK(rephase_analyze(c->t, e, c->audio, c->length, wanted));
    OK(rephase_solver_create(&c->g, e, &o, &solver));
    OK(rephase_solver_invert(solver, wanted, c->frames, audio, c->length));
    rephase_solver_destroy(solver);
    OK(rephase_analyze(c->t, e, audio, c->length, got));
    return difference_db(got, wanted, c->count);
}

/* Compares where whole runs end: of the default recipe, of that on mel bands, and of fgl. */
static void compare_endings(int n_fft, int hop, int win_length) {
    const clip c = clip_of(geometry(n_fft, hop, win_length), speech(9000, 32000), 32000);
    rephase_encoding mel;
    rephase_encoding_init(&mel, sizeof mel);
    mel.n_mels = 80;
    mel.sample_rate = 16000;
    for (int choice = 0; choice < 3; choice++) {
        const rephase_encoding *e = choice == 1 ? &mel : NULL;
        const rephase_method method = choice == 2 ? REPHASE_METHOD_FGL : REPHASE_METHOD_AUTO;
        const double cpu = ending_db(&c, e, method, REPHASE_BACKEND_CPU);
        BELOW(cpu, -10);
        BELOW(fabs(ending_db(&c, e, method, REPHASE_BACKEND_OPENCL) - cpu), 0.5);
    }
}

#define AT_SIZE(n_fft, hop, win_length)                                                            \
    Test(sizes, at_##n_fft) {                                                                      \
        compare_endings(n_fft, hop, win_length);                                                   \
    }

AT_SIZE(400, 160, 0)
AT_SIZE(512, 128, 0)
AT_SIZE(1024, 256, 0)
AT_SIZE(4096, 1024, 0)
AT_SIZE(2048, 300, 1200)
AT_SIZE(1103, 441, 0)
AT_SIZE(17640, 441, 4410)

Test(deep, parallel_schemes_keep_up_with_the_sequential_one) {
    for (int hop = 512; hop >= 256; hop /= 2) {
        rephase_geometry g = geometry(1024, hop, 0);
        g.window = hop == 512 ? REPHASE_WINDOW_SINE : REPHASE_WINDOW_HANN;
        const clip c = clip_of(g, speech(0, 384000), 384000);
        rephase_options o = options(REPHASE_METHOD_LWS, 100, REPHASE_BACKEND_CPU);
        o.scheme = REPHASE_SCHEME_SEQUENTIAL;
        o.order = 5;
        o.relaxation = 1;
        memcpy(o.threshold, (double[]){100, 0.1, 1}, sizeof o.threshold);
        const double sequential = convergence_db(&c, solve(&c, &o).audio);
        o.backend = REPHASE_BACKEND_OPENCL;
        o.scheme = REPHASE_SCHEME_MULTICOLOR;
        BELOW(convergence_db(&c, solve(&c, &o).audio) - sequential, 1);
        o.scheme = REPHASE_SCHEME_CHECKERBOARD;
        BELOW(convergence_db(&c, solve(&c, &o).audio) - sequential, 2);
    }
}
