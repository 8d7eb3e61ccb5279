/* Every build of the SIMD template against the scalar reference. Each test solves one item with
 * the scalar kernels and with each table that this processor can run, and bounds the difference. */
#include "groups.h"
#include "mel_clips.h"

#include "../../../cpu/open.h"
#include "api/solver.h"

/* With WITH_WIDE: the template with AVX-512's 16 lanes, in baseline instructions, so that any
 * processor can test that width. */
extern const rp_kernels rp_kernels_wide;

/* Solves the item with one instruction set, into new arrays. REPHASE_ISA_AUTO stands for
 * rp_kernels_wide. */
static rephase_item solve_on(const clip *c, const rephase_encoding *e, rephase_options o,
                             rephase_item item, rephase_isa isa) {
    rephase_solver *solver;
    o.isa = isa;
    item.audio = floats(c->length);
    item.spectrum = floats(2 * c->count);
    OK(rephase_solver_create(&c->g, e, &o, &solver));
#if WITH_WIDE
    if (isa == REPHASE_ISA_AUTO) {
        solver->inner->scheduler.cpu.backend->destroy(solver->inner->scheduler.cpu.backend);
        OK(rp_cpu_open_with(&solver->inner->setup.model, &rp_kernels_wide,
                            &solver->inner->scheduler.cpu.backend));
    }
#endif
    OK(rephase_solver_run(solver, &item, 1));
    rephase_solver_destroy(solver);
    return item;
}

/* Holds every table's spectrum and audio to the scalar one's, from the same random phase. */
static void compare(const clip *c, const rephase_encoding *e, rephase_options o,
                    rephase_item item) {
    o.init = REPHASE_INIT_RANDOM;
    const rephase_item wanted = solve_on(c, e, o, item, REPHASE_ISA_SCALAR);
    for (rephase_isa isa = WITH_WIDE ? REPHASE_ISA_AUTO : REPHASE_ISA_BASELINE;
         isa <= rephase_cpu_isa(); isa++) {
        const rephase_item got = solve_on(c, e, o, item, isa);
        BELOW(difference_db(got.spectrum, wanted.spectrum, 2 * c->count), -70);
        BELOW(difference_db(got.audio, wanted.audio, c->length), -70);
    }
}

/* n_fft, hop and win_length: usual ones, a short window, an odd FFT, and FFTs of few vectors or
 * less than one. */
static const int sizes[][3] = {{256, 64, 256}, {64, 32, 64}, {202, 45, 150},
                               {127, 30, 127}, {66, 8, 66},  {6, 2, 6}};

/* Each of the 4 schemes at the orders 0 to 6, with the methods and thresholds varying along. */
Test(isa, sweeps_agree) {
    for (int i = 0; i < COUNT(sizes); i++) {
        const clip c = clip_of(geometry(sizes[i][0], sizes[i][1], sizes[i][2]), noise(900, i), 900);
        for (int choice = 0; choice < 4 * 7; choice++) {
            rephase_options o = options(choice % 3 ? REPHASE_METHOD_LWS : REPHASE_METHOD_TRUNCATED,
                                        1, REPHASE_BACKEND_CPU);
            o.scheme = 1 + choice % 4;
            o.order = RP_MIN(choice / 4, c.g.n_fft / 2);
            /* Bin after bin, over-relaxation from a random phase also amplifies rounding. */
            o.relaxation = o.scheme == REPHASE_SCHEME_SEQUENTIAL ? 0.3 : 1.4;
            o.threshold[0] = choice % 5 * 0.4;
            compare(&c, NULL, o, item_of(&c));
        }
    }
}

/* Each stencil that is a constant to the compiler: with a hop of a quarter, a half and neither, and
 * with a window that is off its frame's center. Thresholds cut the rows into several runs. */
Test(isa, the_usual_stencils_agree) {
    const int hops[] = {128, 256, 150, 128};
    for (int i = 0; i < 8 * COUNT(hops); i++) {
        rephase_geometry g = geometry(512, hops[i / 8], 0);
        g.window = i / 8 == 3 ? REPHASE_WINDOW_SINE : REPHASE_WINDOW_HANN;
        const clip c = clip_of(g, speech(9000, 3000), 3000);
        rephase_options o = options(REPHASE_METHOD_LWS, 1, REPHASE_BACKEND_CPU);
        o.order = 2 + i % 4;
        o.reach = 1 + i / 4 % 2;
        o.relaxation = 1.2;
        o.threshold[0] = i % 3 * 0.5;
        compare(&c, NULL, o, item_of(&c));
    }
}

/* A relaxation near zero must not overflow, as it would if a kernel divided by it. */
Test(isa, the_least_relaxation_moves_nothing) {
    const clip c = clip_of(geometry(256, 64, 0), noise(900, 1), 900);
    rephase_options o = options(REPHASE_METHOD_LWS, 2, REPHASE_BACKEND_CPU);
    o.relaxation = 1e-20;
    compare(&c, NULL, o, item_of(&c));
}

Test(isa, projections_agree) {
    for (int i = 0; i < COUNT(sizes); i++) {
        rephase_geometry g = geometry(sizes[i][0], sizes[i][1], sizes[i][2]);
        g.pad = i;
        const clip c = clip_of(g, noise(900, i), 900);
        for (int method = REPHASE_METHOD_MODIFIED; method <= REPHASE_METHOD_RAAR; method++)
            compare(&c, NULL, options(method, 3, REPHASE_BACKEND_CPU), item_of(&c));
    }
}

Test(isa, mel_fits_agree) {
    const clip c = clip_of(geometry(256, 64, 0), noise(900, 1), 900);
    for (int power = 1; power <= 2; power++) {
        rephase_encoding e;
        rephase_encoding_init(&e, sizeof e);
        e.n_mels = 20;
        e.mel_power = power;
        rephase_item item = item_of(&c);
        float *bands = floats(c.frames * e.n_mels);
        OK(rephase_analyze(c.t, &e, c.audio, c.length, bands));
        item.values = bands;
        compare(&c, &e, options(REPHASE_METHOD_FGL, 3, REPHASE_BACKEND_CPU), item);
    }
}

/* Each radix, in the first pass and in later ones; rows that are no multiple of the lanes; and a
 * size that only FFTW takes. */
Test(isa, the_own_fft_agrees_with_fftw) {
    const int n_ffts[] = {128, 160, 256, 400, 512, 640, 800, 960, 1024, 2048, 4096, 32768};
    for (int i = 0; i < COUNT(n_ffts); i++) {
        const int n_fft = n_ffts[i];
        const clip c = clip_of(geometry(n_fft, n_fft / 4, 0), noise(n_fft, i), n_fft);
        compare(&c, NULL, options(REPHASE_METHOD_RAAR, 3, REPHASE_BACKEND_CPU), item_of(&c));
    }
}

/* The recipes add RP_SOLVE_ENDS, and mel fits that pull and overshoot. With two sweeps the first
 * may use rough roots, so that case has a looser bound. */
Test(isa, recipes_agree) {
    const clip c = clip_of(geometry(512, 128, 0), noise(5000, 1), 5000);
    rephase_encoding e;
    rephase_encoding_init(&e, sizeof e);
    e.n_mels = 21;
    e.fmax = 8000;
    rephase_item item = item_of(&c);
    compare(&c, NULL, options(REPHASE_METHOD_AUTO, 1, REPHASE_BACKEND_CPU), item);
    const rephase_options rough = options(REPHASE_METHOD_AUTO, 2, REPHASE_BACKEND_CPU);
    BELOW(difference_db(solve_on(&c, NULL, rough, item, rephase_cpu_isa()).audio,
                        solve_on(&c, NULL, rough, item, REPHASE_ISA_SCALAR).audio, c.length),
          -50);
    float *bands = floats(c.frames * e.n_mels);
    OK(rephase_analyze(c.t, &e, c.audio, c.length, bands));
    item.values = bands;
    compare(&c, &e, options(REPHASE_METHOD_AUTO, 3, REPHASE_BACKEND_CPU), item);
}

/* The network is exact, so that PGHI takes the same paths. One that differed would turn the phase
 * of all that follows it. */
Test(isa, the_network_and_the_nudge_agree) {
    const mel_clip m = usual_mel_clip(9000, 5000);
    const rephase_options o = options(REPHASE_METHOD_AUTO, 2, REPHASE_BACKEND_CPU);
    const rephase_item wanted = solve_on(&m.c, &m.e, o, mel_item_of(&m), REPHASE_ISA_SCALAR);
    for (rephase_isa isa = WITH_WIDE ? REPHASE_ISA_AUTO : REPHASE_ISA_BASELINE;
         isa <= rephase_cpu_isa(); isa++) {
        const rephase_item got = solve_on(&m.c, &m.e, o, mel_item_of(&m), isa);
        BELOW(difference_db(got.spectrum, wanted.spectrum, 2 * m.c.count), -70);
    }
}

Test(isa, steps_on_groups_and_given_phases_agree) {
    const two_clips two = two_clips_of(geometry(512, 128, 0), 12000);
    rephase_options o = options(REPHASE_METHOD_AUTO, 2, REPHASE_BACKEND_CPU);
    for (together way = GIVEN_PHASE; way < WAYS; way++) {
        o.isa = REPHASE_ISA_SCALAR;
        const rephase_item wanted = solve_together(&two, way, &o);
        for (o.isa++; o.isa <= rephase_cpu_isa(); o.isa++) {
            const rephase_item got = solve_together(&two, way, &o);
            BELOW(difference_db(audio_of(&got), audio_of(&wanted), two.sum.length), -70);
        }
    }
}
