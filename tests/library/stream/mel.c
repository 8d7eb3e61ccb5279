/* Streams of mel bands, which fit the bands and make up their detail. */
#include "mel_clips.h"

static rephase_stream_options looking_ahead(int lookahead) {
    rephase_stream_options o;
    rephase_stream_options_init(&o, sizeof o);
    o.lookahead = lookahead;
    return o;
}

static rephase_stream *stream_for(const mel_clip *m, rephase_stream_options o) {
    rephase_stream *stream;
    OK(rephase_stream_create(&m->c.g, &m->e, &o, &stream));
    return stream;
}

/* Takes the clip's bands through the stream, at most `push` frames at a time, and flushes it. It
 * checks the latency after each push, and the length at the end. */
static float *run_stream(rephase_stream *stream, const mel_clip *m, const float *phase,
                         int64_t push) {
    const clip *c = &m->c;
    float *out = floats(c->length + 1);
    int64_t length = 0;
    int64_t taken;
    for (int64_t frame = 0; frame < c->frames; frame += taken) {
        const int64_t left = c->frames - frame;
        OK(rephase_stream_push(stream, m->bands + frame * m->e.n_mels,
                               phase ? phase + 2 * frame * c->bins : NULL,
                               push < left ? push : left, &taken));
        length += rephase_stream_pull(stream, out + length, c->length + 1 - length);
        const int64_t window_end = (frame + taken - 1) * c->g.hop + c->g.n_fft / 2;
        const int64_t due = window_end - rephase_stream_latency(stream);
        cr_assert_eq(length, due > 0 ? due : 0);
    }
    rephase_stream_flush(stream);
    length += rephase_stream_pull(stream, out + length, c->length + 1 - length);
    cr_assert_eq(length, c->length);
    return out;
}

static float *streamed(const mel_clip *m, rephase_stream_options o, const float *phase) {
    rephase_stream *stream = stream_for(m, o);
    float *out = run_stream(stream, m, phase, 5);
    rephase_stream_destroy(stream);
    return out;
}

/* Each way of sharing the look-ahead, and clips that are shorter than it. */
Test(mel_stream, keeps_its_latency_and_starts_afresh_after_a_flush) {
    const int lookaheads[] = {0, 1, 2, 3, 4, 24};
    for (int i = 0; i < COUNT(lookaheads); i++) {
        rephase_geometry g = geometry(1024, 256, 0);
        g.pad = i % 2 ? REPHASE_PAD_REFLECT : REPHASE_PAD_CENTER;
        const mel_clip m = mel_clip_of(g, 1, speech(9000, 5120), 5120);
        const mel_clip two_frames = mel_clip_of(g, 1, speech(20000, 256), 256);
        rephase_stream_options o = looking_ahead(lookaheads[i]);
        o.iterations = 2;
        rephase_stream *stream = stream_for(&m, o);
        const float *first = run_stream(stream, &m, NULL, 1);
        run_stream(stream, &two_frames, NULL, 1);
        cr_assert(same_bits(run_stream(stream, &m, NULL, 7), first, m.c.length));
        BELOW(bands_db(&m, first), -10);
        rephase_stream_destroy(stream);
    }
}

/* The first frames' mirrored padding lies far beyond the samples that have come. */
Test(mel_stream, starts_afresh_with_a_short_window_at_the_left) {
    rephase_geometry g = geometry(1024, 64, 256);
    g.pad = REPHASE_PAD_REFLECT;
    g.window_align = REPHASE_ALIGN_LEFT;
    const mel_clip m = mel_clip_of(g, 1, speech(9000, 1280), 1280);
    rephase_stream *stream = stream_for(&m, looking_ahead(3));
    float *outs[] = {floats(m.c.length + 1), floats(m.c.length + 1)};
    for (int use = 0; use < COUNT(outs); use++) {
        int64_t taken;
        OK(rephase_stream_push(stream, m.bands, NULL, m.c.frames, &taken));
        cr_assert_eq(taken, m.c.frames);
        rephase_stream_flush(stream);
        cr_assert_eq(rephase_stream_pull(stream, outs[use], m.c.length + 1), m.c.length);
    }
    cr_assert(same_bits(outs[0], outs[1], m.c.length));
    rephase_stream_destroy(stream);
}

Test(quality, a_mel_stream_comes_near_the_solver) {
    const mel_clip m = usual_mel_clip(6000, 51200);
    const rephase_options o = options(REPHASE_METHOD_AUTO, -1, REPHASE_BACKEND_CPU);
    const float *offline = solve_mel(&m, &o).audio;
    const float *usual = streamed(&m, looking_ahead(12), NULL);
    BELOW(bands_db(&m, usual), bands_db(&m, offline) + 1.5);
    BELOW(convergence_db(&m.c, usual), convergence_db(&m.c, offline) + 0.5);
    BELOW(bands_db(&m, streamed(&m, looking_ahead(3), NULL)), bands_db(&m, offline) + 4);

    rephase_stream_options plain = looking_ahead(12);
    plain.init = REPHASE_INIT_PGHI;
    const float *fitted = streamed(&m, plain, NULL);
    BELOW(convergence_db(&m.c, usual), convergence_db(&m.c, fitted) - 0.5);
    plain.method = REPHASE_METHOD_LWS;
    BELOW(bands_db(&m, fitted), bands_db(&m, streamed(&m, plain, NULL)) - 5);
}

/* Without iterations, only the start is left. */
Test(mel_stream, starts_as_the_solver_does) {
    const mel_clip m = usual_mel_clip(9000, 5120);
    const rephase_options o = options(REPHASE_METHOD_AUTO, 0, REPHASE_BACKEND_CPU);
    rephase_stream_options none = looking_ahead(4);
    none.iterations = 0;
    rephase_item item = mel_item_of(&m);
    item.phase = m.c.spectrum;
    solve_mel_items(&m, &o, &item, 1);
    BELOW(difference_db(streamed(&m, none, m.c.spectrum), item.audio, m.c.length), -30);
}

Test(mel_stream, takes_any_level_and_silence) {
    const float gains[] = {1, 1e-20F, 1e26F, 0};
    for (int power = 1; power <= 2; power++) {
        double usual_db = 0;
        for (int i = 0; i < COUNT(gains); i++) {
            const mel_clip m = mel_clip_of(geometry(1024, 256, 0), power, speech(9000, 4096), 4096);
            mel_clip scaled = m;
            scaled.bands = floats(m.c.frames * m.e.n_mels);
            for (int64_t n = 0; n < m.c.frames * m.e.n_mels; n++)
                scaled.bands[n] = m.bands[n] * gains[i];
            float *out = streamed(&scaled, looking_ahead(4), NULL);
            if (gains[i] == 0) {
                cr_assert(difference_db(out, floats(m.c.length), m.c.length) == 0);
                continue;
            }
            for (int64_t t = 0; t < m.c.length; t++)
                out[t] /= powf(gains[i], 1.F / (float)power);
            if (i == 0)
                usual_db = bands_db(&m, out);
            BELOW(bands_db(&m, out), fmin(usual_db + 3, -12));
        }
    }
}

Test(mel_stream, goes_on_unchanged_after_a_refused_frame) {
    const mel_clip m = usual_mel_clip(9000, 3072);
    const float *wanted = streamed(&m, looking_ahead(4), NULL);
    rephase_stream *stream = stream_for(&m, looking_ahead(4));
    float *loud = floats(m.e.n_mels);
    loud[10] = 1e12F;
    float *out = floats(m.c.length + 1);
    int64_t taken;
    for (int64_t frame = 0; frame < m.c.frames; frame++) {
        OK(rephase_stream_push(stream, m.bands + frame * m.e.n_mels, NULL, 1, &taken));
        FAILS(rephase_stream_push(stream, loud, NULL, 1, &taken), REPHASE_ERROR_LIMIT, "reaches");
    }
    rephase_stream_flush(stream);
    cr_assert_eq(rephase_stream_pull(stream, out, m.c.length + 1), m.c.length);
    cr_assert(same_bits(out, wanted, m.c.length));
    rephase_stream_destroy(stream);
}
