/* rephase analyze */
#include "batch/interrupts.h"
#include "batch/summary.h"
#include "clip/blocks.h"
#include "clip/clip.h"
#include "commands.h"
#include "spectrogram/writer.h"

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

/* Audio that is too short for a frame gets one block, which the library refuses. */
static bool write_analysis(const clip *c, const spooled *audio, const char *path) {
    spectrogram_writer w = {.path = path, .about = &c->file, .complex = c->complex};
    frame_block b = {0};
    bool done = true;
    while (done && next_block(clip_convention(c), MAX(c->file.frames, 1), &b))
        for (int channel = 0; done && channel < c->file.channels; channel++)
            done = !interrupted() && analyze_block(c, audio, channel, &b, &w);
    return spectrogram_close(&w, done);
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
        write_analysis(&c, &audio, j->output);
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
    if (jobs_plan(args, &(job_kind){AUDIO_INPUTS, NULL, "npz"}, &list) &&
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
