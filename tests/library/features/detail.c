/* The detail that the mel recipes make up: the noise, and what the network predicts.
 * tests/package/with_training.py holds their arithmetic to the training code's. */
#include "mel_clips.h"

static rephase_options recipe(int iterations) {
    return options(REPHASE_METHOD_AUTO, iterations, REPHASE_BACKEND_CPU);
}

/* The magnitudes [count] that a run starts from. */
static float *starting_magnitudes(const mel_clip *m, rephase_options o) {
    o.iterations = 0;
    const float *bins = solve_mel(m, &o).spectrum;
    float *magnitudes = floats(m->c.count);
    for (int64_t n = 0; n < m->c.count; n++)
        magnitudes[n] = hypotf(bins[2 * n], bins[2 * n + 1]);
    return magnitudes;
}

Test(quality, the_detail_brings_mel_nearer_to_the_true_bins) {
    const struct {
        int n_fft, hop, win_length, power;
    } cases[] = {{1024, 256, 1024, 1}, {1024, 256, 1024, 2}, {1024, 200, 800, 1},
                 {1024, 160, 1024, 1}, {1365, 200, 800, 1},  {2048, 512, 2048, 2}};
    for (int i = 0; i < COUNT(cases); i++) {
        const rephase_geometry g = geometry(cases[i].n_fft, cases[i].hop, cases[i].win_length);
        const mel_clip m = mel_clip_of(g, cases[i].power, speech(6000, 48000), 48000);
        rephase_options o = recipe(-1);
        const float *detailed = solve_mel(&m, &o).audio;
        o.init = REPHASE_INIT_PGHI;
        BELOW(convergence_db(&m.c, detailed), convergence_db(&m.c, solve_mel(&m, &o).audio) - 0.1);
        BELOW(bands_db(&m, detailed), -22);
    }
}

Test(detail, comes_only_from_a_recipe_with_its_own_start) {
    const mel_clip m = usual_mel_clip(9000, 4096);
    const float *smooth =
        starting_magnitudes(&m, options(REPHASE_METHOD_GL, 0, REPHASE_BACKEND_CPU));
    BELOW(-25, difference_db(starting_magnitudes(&m, recipe(0)), smooth, m.c.count));
    rephase_options plain[] = {recipe(0), recipe(0), recipe(0), recipe(0)};
    plain[0].init = REPHASE_INIT_PGHI;
    plain[1].init = REPHASE_INIT_RANDOM;
    plain[2].quality = REPHASE_QUALITY_FAST;
    plain[3].target_db = -40;
    for (int i = 0; i < COUNT(plain); i++)
        BELOW(difference_db(starting_magnitudes(&m, plain[i]), smooth, m.c.count), -100);
}

/* With a band for each bin there is no detail to make up, so not even noise may be added. */
Test(detail, is_not_added_to_a_bank_that_resolves_every_bin) {
    mel_clip m = mel_clip_of(geometry(640, 160, 0), 1, speech(9000, 1600), 1600);
    float *identity = floats((int64_t)m.c.bins * m.c.bins);
    for (int64_t n = 0; n < m.c.bins; n++)
        identity[n * m.c.bins + n] = 1;
    m.e.n_mels = m.c.bins;
    m.e.filterbank = identity;
    m.bands = m.c.magnitudes;
    rephase_options o = recipe(2);
    const float *found = solve_mel(&m, &o).audio;
    o.init = REPHASE_INIT_PGHI;
    cr_assert(same_bits(found, solve_mel(&m, &o).audio, m.c.length));
}

Test(detail, takes_its_noise_from_the_seed_and_keeps_it_in_the_high_bins) {
    const mel_clip m = usual_mel_clip(9000, 2048);
    rephase_options o = recipe(0);
    const float *first = solve_mel(&m, &o).spectrum;
    o.seed = 1;
    const float *second = solve_mel(&m, &o).spectrum;
    const int64_t low = 100;  /* bins, up to 1.6 kHz */
    const int64_t high = 300; /* the first bin above 4.7 kHz */
    for (int64_t at = 0; at < 2 * m.c.count; at += 2LL * m.c.bins) {
        cr_assert(same_bits(first + at, second + at, 2 * low));
        BELOW(-6,
              difference_db(first + at + 2 * high, second + at + 2 * high, 2 * (m.c.bins - high)));
    }
}

/* Items of fewer frames than the network reads lie beside each other in one chunk. */
Test(detail, does_not_depend_on_the_batch) {
    enum { ITEMS = 7 };
    mel_clip clips[ITEMS];
    rephase_item items[ITEMS];
    const rephase_options o = recipe(2);
    for (int i = 0; i < ITEMS; i++) {
        clips[i] = usual_mel_clip(9000 + 7000 * i, i == 3 ? 30000 : 100 + 256 * i);
        items[i] = mel_item_of(&clips[i]);
    }
    solve_mel_items(clips, &o, items, ITEMS);
    for (int i = 0; i < ITEMS; i++)
        cr_assert(same_bits(items[i].audio, solve_mel(&clips[i], &o).audio, clips[i].c.length));
}

Test(detail, leaves_silence_silent) {
    const int64_t length = 12288;
    float *audio = floats(length);
    memcpy(audio + length / 3, speech(9000, length / 3), length / 3 * sizeof(float));
    const mel_clip m = mel_clip_of(geometry(1024, 256, 0), 1, audio, length);
    const rephase_options o = recipe(3);
    const float *found = solve_mel(&m, &o).audio;
    const int64_t beyond_windows = length / 3 - 1024;
    for (int64_t t = 0; t < beyond_windows; t++)
        cr_assert(found[t] == 0 && found[length - 1 - t] == 0);
    BELOW(bands_db(&m, found), -15);
}

Test(detail, is_the_same_at_any_level) {
    const mel_clip m = usual_mel_clip(9000, 4096);
    const float *usual = starting_magnitudes(&m, recipe(0));
    const float gains[] = {1e-20F, 3, 1e20F};
    for (int i = 0; i < COUNT(gains); i++) {
        mel_clip scaled = m;
        scaled.bands = floats(m.c.frames * m.e.n_mels);
        for (int64_t n = 0; n < m.c.frames * m.e.n_mels; n++)
            scaled.bands[n] = m.bands[n] * gains[i];
        float *found = starting_magnitudes(&scaled, recipe(0));
        for (int64_t n = 0; n < m.c.count; n++)
            found[n] /= gains[i];
        BELOW(difference_db(found, usual, m.c.count), -40);
    }
}

Test(detail, serves_channels_both_linked_and_apart) {
    const mel_clip m = usual_mel_clip(9000, 6144);
    const mel_clip pair[] = {m, m};
    rephase_options o = recipe(3);
    const float *linked = solve_mel_pair(pair, &o).audio;
    BELOW(bands_db(&m, linked), -20);
    o.link = REPHASE_LINK_OFF;
    cr_assert(same_bits(solve_mel_pair(pair, &o).audio, solve_mel(&m, &o).audio, m.c.length));
}
