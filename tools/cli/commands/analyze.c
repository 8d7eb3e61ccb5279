/* rephase analyze */
#include "batch/interrupts.h"
#include "batch/summary.h"
#include "clip/blocks.h"
#include "clip/clip.h"
#include "clip/score.h"
#include "commands.h"
#include "io/spectrogram/picture_writer.h"
#include "io/spectrogram/writer.h"

static bool analyze_block(const clip *c, const spooled *audio, int channel, const frame_block *b,
                          spectrogram_writer *w) {
    const int64_t width = (int64_t)c->file.rows * (1 + c->complex);
    int64_t length = audio->about.length;
    float *samples = read_part(audio, channel, clip_convention(c), b, &length);
    float *values = allocate(rephase_transform_frames(c->transform, length), width * sizeof(float));
    const bool done = samples && values && clip_analyze(c, samples, length, values) &&
                      spectrogram_put(w, channel, b->first, b->count, values + b->before * width);
    free(samples);
    free(values);
    return done;
}

/* --top-db hangs on a whole channel's peak, which a block does not know. */
static bool find_floor(const clip *c, const spooled *audio, int channel, double *floor) {
    const rephase_settings *v = clip_convention(c);
    const rephase_encoding linear = linear_encoding(v);
    const int64_t rows = plain_rows(v);
    float peak = 0;
    bool done = true;
    for (frame_block b = {0}; done && next_block(v, MAX(c->file.frames, 1), &b);) {
        int64_t length = audio->about.length;
        float *samples = read_part(audio, channel, v, &b, &length);
        float *values =
            allocate(rephase_transform_frames(c->transform, length), rows * sizeof(float));
        done = samples && values && !interrupted() &&
               succeeded(rephase_analyze(c->transform, &linear, samples, length, values));
        for (int64_t i = b.before * rows; done && i < (b.before + b.count) * rows; i++)
            peak = fmaxf(peak, values[i]);
        free(samples);
        free(values);
    }
    const int power = linear.scale == REPHASE_SCALE_POWER ? 2 : 1;
    *floor = fmax(linear.floor, peak * pow(10, -linear.top_db / 20 * power * linear.exponent));
    return done;
}

/* Audio that is too short for a frame gets one block, which the library refuses. */
static bool write_analysis(const clip *c, const spooled *audio, const char *path) {
    spectrogram_writer w = {.path = path, .about = &c->file, .complex = c->complex};
    rephase_encoding *e = c->file.convention->encoding;
    const rephase_encoding whole = *e;
    bool done = true;
    for (int channel = 0; done && channel < c->file.channels; channel++) {
        if (e->top_db > 0 && c->file.frames > block_frames(clip_convention(c))) {
            done = find_floor(c, audio, channel, &e->floor);
            e->top_db = 0;
        }
        for (frame_block b = {0};
             done && next_block(clip_convention(c), MAX(c->file.frames, 1), &b);)
            done = !interrupted() && analyze_block(c, audio, channel, &b, &w);
        *e = whole;
    }
    return spectrogram_close(&w, done);
}

static bool suit_to_output(const char *path, clip *c) {
    return !is_picture_name(path) || ((!c->complex || MISUSE("a picture holds no phase")) &&
                                      set_picture_scale(c->file.convention));
}

static outcome analyze_file(const arguments *args, const job *j, result *r) {
    if (interrupted())
        return CANCELLED;
    if (is_finished(args, j->output))
        return SKIPPED;
    clip c = {0};
    spooled audio;
    const bool done =
        spooled_open(j->input, &audio) &&
        clip_describe_audio(&audio.about, args, given(args, "complex") ? OWN_PHASE : ENCODED, &c) &&
        suit_to_output(j->output, &c) && write_analysis(&c, &audio, j->output);
    storage_free(&audio.spool);
    r->frames = c.file.frames;
    r->samples = c.audio.length;
    r->duration = done ? (double)c.audio.length / c.audio.rate : 0;
    clip_free(&c);
    return done ? DONE : interrupted() ? CANCELLED : FAILED;
}

int run_analyze(const arguments *args) {
    job_list list;
    int status = FAILED_WITH_ERROR;
    if (jobs_plan(args, &(job_kind){AUDIO_INPUTS, {NULL}, "npz"}, &list) &&
        (list.count == 0 || check_array_name(list.jobs->output))) {
        summary t;
        summary_start(&t, args, &list);
        for (int64_t i = 0; i < list.count; i++) {
            result r = {.job = i, .item = -1};
            r.outcome = analyze_file(args, &list.jobs[i], &r);
            summary_add(&t, r);
            summary_job_done(&t);
            summary_draw(&t, (double)(i + 1) / (double)list.count, t.duration);
        }
        status = summary_finish(&t, NULL);
    }
    jobs_free(&list);
    return status;
}
