/* Floors on what the recipes and the papers' settings reach on real speech. */
#include "support.h"

#include "start/pghi.h"

static double reach(const clip *c, rephase_quality quality) {
    rephase_options o = options(REPHASE_METHOD_AUTO, -1, REPHASE_BACKEND_CPU);
    o.quality = quality;
    return convergence_db(c, solve(c, &o).audio);
}

Test(quality, recipes_rank_as_named) {
    const clip c = clip_of(geometry(1024, 256, 0), speech(0, 48000), 48000);
    BELOW(reach(&c, REPHASE_QUALITY_FAST), -24);
    BELOW(reach(&c, REPHASE_QUALITY_DEFAULT), -28);
    BELOW(reach(&c, REPHASE_QUALITY_BEST), -33);
}

Test(quality, every_method_works_in_every_field_geometry) {
    for (int i = 0; i < COUNT(field_sizes); i++) {
        const int *size = field_sizes[i];
        const int64_t length = 24000 + 10 * (int64_t)size[2];
        const clip c = clip_of(geometry(size[0], size[1], size[2]), speech(0, length), length);
        const double floors[] = {-25, -21, -17, -11, -12, -18};
        for (int method = 0; method < COUNT(floors); method++) {
            rephase_options o = options(method, -1, REPHASE_BACKEND_CPU);
            if (method == REPHASE_METHOD_MODIFIED && 2 * size[1] >= size[2] * 3 / 4)
                continue; /* it fails at such overlaps, as the paper finds */
            const double db = convergence_db(&c, solve(&c, &o).audio);
            cr_expect(db < floors[method], "size %d, method %d: %g dB", i, method, db);
        }
    }
}

Test(quality, pghi_alone_reaches_about_20_db_with_any_window) {
    const double floors[] = {-19, -16, -16, -18, -19, -19};
    for (int window = 0; window < COUNT(floors); window++) {
        rephase_geometry g = geometry(1024, 256, 0);
        g.window = window;
        const clip c = clip_of(g, speech(0, 48000), 48000);
        rephase_options o = options(REPHASE_METHOD_GL, 0, REPHASE_BACKEND_CPU);
        o.init = REPHASE_INIT_PGHI;
        const double db = convergence_db(&c, solve(&c, &o).audio);
        cr_expect(db < floors[window], "window %d: %g dB", window, db);
    }
}

Test(quality, the_fitted_constant_of_a_gaussian_is_its_own) {
    rephase_geometry given = geometry(1024, 256, 800);
    rp_geometry g;
    double center;
    given.window = REPHASE_WINDOW_GAUSS;
    OK(rp_geometry_create(&given, &g));
    BELOW(fabs(rp_fit_gaussian(&g, &center) / (M_PI * 400 * 400 / log(100)) - 1), 0.01);
    BELOW(fabs(center - 400), 0.1);
    rp_geometry_free(&g);
}

Test(quality, a_passage_40_db_down_is_not_starved) {
    enum { LENGTH = 40960 };
    const rephase_geometry g = geometry(1024, 256, 0);
    float *audio = speech(0, 3 * (int64_t)LENGTH);
    for (int i = 0; i < LENGTH; i++)
        audio[LENGTH + i] *= 0.01F;
    const clip whole = clip_of(g, audio, 3 * (int64_t)LENGTH);
    const clip alone = clip_of(g, audio + LENGTH, LENGTH);
    const int64_t edge = 4 * (int64_t)alone.bins; /* frames that the loud neighbours reach into */
    for (int quality = 0; quality <= REPHASE_QUALITY_BEST; quality++) {
        rephase_options o = options(REPHASE_METHOD_AUTO, -1, REPHASE_BACKEND_CPU);
        o.quality = quality;
        float *results[] = {solve(&alone, &o).audio, solve(&whole, &o).audio + LENGTH};
        double db[2];
        for (int i = 0; i < 2; i++)
            db[i] = difference_db(clip_of(g, results[i], LENGTH).magnitudes + edge,
                                  alone.magnitudes + edge, alone.count - 2 * edge);
        BELOW(db[1] - db[0], 3);
    }
}

Test(quality, no_recipe_diverges_on_magnitudes_that_no_signal_has) {
    const int sizes[][3] = {
        {256, 128, 256}, {256, 64, 256}, {256, 16, 256}, {512, 32, 128}, {256, 170, 256}};
    for (int i = 0; i < COUNT(sizes); i++) {
        const clip c =
            clip_of(geometry(sizes[i][0], sizes[i][1], sizes[i][2]), speech(8000, 8000), 8000);
        const float *jitter = noise(c.count, i);
        for (int64_t n = 0; n < c.count; n++)
            c.magnitudes[n] *= 1 + 0.9F * jitter[n];
        const rephase_options plain = options(REPHASE_METHOD_GL, 30, REPHASE_BACKEND_CPU);
        const double reference = convergence_db(&c, solve(&c, &plain).audio);
        for (int quality = 0; quality <= REPHASE_QUALITY_BEST; quality++)
            BELOW(reach(&c, quality) - reference, quality == REPHASE_QUALITY_FAST ? 3 : 0.5);
    }
}

Test(quality, a_lopsided_window_works) {
    double window[512];
    for (int n = 0; n < 512; n++)
        window[n] = pow(sin(M_PI * pow((n + 0.5) / 512, 0.6)), 2);
    rephase_geometry g = geometry(512, 128, 0);
    g.window_samples = window;
    const clip c = clip_of(g, speech(4000, 24000), 24000);
    const rephase_options o = options(REPHASE_METHOD_LWS, -1, REPHASE_BACKEND_CPU);
    BELOW(convergence_db(&c, solve(&c, &o).audio), -21);
    BELOW(reach(&c, REPHASE_QUALITY_DEFAULT), -21);
}

Test(quality, a_target_stops_the_run) {
    const clip c = clip_of(geometry(512, 128, 0), speech(4000, 24000), 24000);
    for (int method = REPHASE_METHOD_LWS; method <= REPHASE_METHOD_FGL; method += 4) {
        rephase_options o = options(method, 200, REPHASE_BACKEND_CPU);
        o.target_db = -20;
        const rephase_item item = solve(&c, &o);
        BELOW(item.iterations, 150);
        BELOW(convergence_db(&c, item.audio), -20);
        BELOW(-convergence_db(&c, item.audio), 23);
    }
}
