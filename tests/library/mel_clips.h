/* Speech with its mel bands, for the suites that test the detail of the mel recipes. */
#ifndef TEST_MEL_CLIPS_H
#define TEST_MEL_CLIPS_H

#include "support.h"

typedef struct mel_clip {
    clip c;
    rephase_encoding e;
    float *bands; /* [c.frames][e.n_mels] */
} mel_clip;

static inline float *bands_of(const mel_clip *m, const float *audio) {
    float *bands = floats(m->c.frames * m->e.n_mels);
    OK(rephase_analyze(m->c.t, &m->e, audio, m->c.length, bands));
    return bands;
}

/* 80 bands at 16 kHz, of magnitudes to that `power`. */
static inline mel_clip mel_clip_of(rephase_geometry g, int power, float *audio, int64_t length) {
    mel_clip m = {.c = clip_of(g, audio, length)};
    rephase_encoding_init(&m.e, sizeof m.e);
    m.e.n_mels = 80;
    m.e.sample_rate = 16000;
    m.e.mel_power = power;
    m.bands = bands_of(&m, audio);
    return m;
}

/* At the usual 1024/256, where the network serves. */
static inline mel_clip usual_mel_clip(int64_t start, int64_t length) {
    return mel_clip_of(geometry(1024, 256, 0), 1, speech(start, length), length);
}

/* With outputs of its own. */
static inline rephase_item mel_item_of(const mel_clip *m) {
    rephase_item item = item_of(&m->c);
    item.values = m->bands;
    return item;
}

static inline void solve_mel_items(const mel_clip *m, const rephase_options *o, rephase_item *items,
                                   int count) {
    rephase_solver *solver;
    OK(rephase_solver_create(&m->c.g, &m->e, o, &solver));
    OK(rephase_solver_run(solver, items, count));
    rephase_solver_destroy(solver);
}

static inline rephase_item solve_mel(const mel_clip *m, const rephase_options *o) {
    rephase_item item = mel_item_of(m);
    solve_mel_items(m, o, &item, 1);
    return item;
}

/* The spectral convergence of the audio's bands, in dB. */
static inline double bands_db(const mel_clip *m, const float *audio) {
    return difference_db(bands_of(m, audio), m->bands, m->c.frames * m->e.n_mels);
}

/* Solves two clips of one length as the channels of a sound, and returns the second's item. */
static inline rephase_item solve_mel_pair(const mel_clip pair[2], const rephase_options *o) {
    rephase_item members[] = {mel_item_of(&pair[0]), mel_item_of(&pair[1])};
    rephase_item whole;
    rephase_item_init(&whole, sizeof whole);
    whole.group = members;
    whole.group_size = 2;
    solve_mel_items(pair, o, &whole, 1);
    return members[1];
}

#endif
