/* rephase analyze: turns audio files into spectrograms, one file after another on one thread. It
 * shares the plan and the summary with `invert`. Each channel is transformed and written in blocks
 * (clip/blocks.h). */
#include "batch/interrupts.h"
#include "batch/summary.h"
#include "clip/blocks.h"
#include "clip/clip.h"
#include "clip/score.h"
#include "commands.h"
#include "io/spectrogram/picture_writer.h"
#include "io/spectrogram/writer.h"

static const job_kind audio_jobs = {.extensions = AUDIO_INPUTS, .output_extension = "npz"};

/* Audio that is too short for a frame still gets one block, so that the library refuses it. */
static bool next_block_of(const clip *c, frame_block *block) {
    return next_block(clip_convention(c), MAX(c->file.frames, 1), block);
}

static bool write_block(const clip *c, const spooled *audio, int channel, const frame_block *block,
                        spectrogram_writer *writer) {
    const int64_t width = clip_frame_floats(c);
    int64_t length;
    float *samples =
        read_part(audio, channel, audio->about.length, clip_convention(c), block, &length);
    float *values = allocate(rephase_transform_frames(c->transform, length), width * sizeof(float));
    const bool done = samples && values && clip_analyze(c, samples, length, values) &&
                      spectrogram_put(writer, channel, block->first, block->count,
                                      values + block->before * width);
    free(samples);
    free(values);
    return done;
}

/* Raises `*peak` to the block's highest value in the encoding `linear`. */
static bool add_to_peak(const clip *c, const rephase_encoding *linear, const spooled *audio,
                        int channel, const frame_block *block, float *peak) {
    const int64_t rows = plain_rows(clip_convention(c));
    int64_t length;
    float *samples =
        read_part(audio, channel, audio->about.length, clip_convention(c), block, &length);
    float *values = allocate(rephase_transform_frames(c->transform, length), rows * sizeof(float));
    const bool done = samples && values &&
                      succeeded(rephase_analyze(c->transform, linear, samples, length, values));
    if (done) {
        const float *own = values + block->before * rows;
        for (int64_t i = 0; i < block->count * rows; i++)
            *peak = fmaxf(*peak, own[i]);
    }
    free(samples);
    free(values);
    return done;
}

/* --top-db sets a floor below the channel's peak, but the library would see only each block's peak.
 * So this transforms the channel once more to find its peak, and puts the resulting floor into the
 * clip's encoding in place of top_db. */
static bool replace_top_db(clip *c, const spooled *audio, int channel) {
    const rephase_encoding linear = linear_encoding(clip_convention(c));
    float peak = 0;
    frame_block block = {0};
    while (next_block_of(c, &block))
        TRY(!interrupted() && add_to_peak(c, &linear, audio, channel, &block, &peak));
    /* top_db is in dB of magnitude, and the values are magnitudes to the power * exponent. */
    const int power = linear.scale == REPHASE_SCALE_POWER ? 2 : 1;
    rephase_encoding *encoding = c->file.convention->encoding;
    encoding->floor =
        fmax(linear.floor, peak * pow(10, -linear.top_db / 20 * power * linear.exponent));
    encoding->top_db = 0;
    return true;
}

/* It may change the clip's encoding. After Ctrl-C it returns false without an error. */
static bool write_channel(clip *c, const spooled *audio, int channel, spectrogram_writer *writer) {
    const rephase_settings *convention = clip_convention(c);
    if (convention->encoding->top_db > 0 && c->file.frames > block_frames(convention))
        TRY(replace_top_db(c, audio, channel));
    frame_block block = {0};
    while (next_block_of(c, &block))
        TRY(!interrupted() && write_block(c, audio, channel, &block, writer));
    return true;
}

static bool write_analysis(clip *c, const spooled *audio, const char *path) {
    spectrogram_writer writer = {.path = path, .about = &c->file, .complex = c->complex};
    const rephase_encoding asked = *c->file.convention->encoding;
    bool done = true;
    for (int channel = 0; done && channel < c->file.channels; channel++) {
        done = write_channel(c, audio, channel, &writer);
        *c->file.convention->encoding = asked; /* for the next channel, and to be stored */
    }
    return spectrogram_close(&writer, done);
}

/* Free the audio's spool and the clip whether or not this succeeds. */
static bool analyze_file(const arguments *args, const job *j, spooled *audio, clip *c) {
    TRY(spooled_open(j->input, audio));
    TRY(clip_describe_audio(&audio->about, args, given(args, "complex") ? OWN_PHASE : ENCODED, c));
    if (is_picture_name(j->output)) {
        if (c->complex)
            return MISUSE("a picture holds no phase");
        TRY(set_picture_scale(c->file.convention));
    }
    return write_analysis(c, audio, j->output);
}

/* Fills in the sizes in `r`. For FAILED, this thread's error has the cause. */
static outcome run_job(const arguments *args, const job *j, result *r) {
    if (interrupted())
        return CANCELLED;
    if (is_finished(args, j->output))
        return SKIPPED;
    clip c = {0};
    spooled audio;
    const bool done = analyze_file(args, j, &audio, &c);
    r->frames = c.file.frames;
    r->samples = c.audio.length;
    if (done)
        r->duration = (double)c.audio.length / c.audio.rate;
    storage_free(&audio.spool);
    clip_free(&c);
    if (done)
        return DONE;
    return interrupted() ? CANCELLED : FAILED;
}

/* Returns the exit status. */
static int run_jobs(const arguments *args, const job_list *list) {
    summary results;
    summary_start(&results, args, list);
    for (int64_t i = 0; i < list->count; i++) {
        result r = {.job = i, .item = -1};
        r.outcome = run_job(args, &list->jobs[i], &r);
        summary_add(&results, r);
        summary_job_done(&results);
        summary_draw(&results, (double)(i + 1) / (double)list->count, results.duration);
    }
    return summary_finish(&results, NULL);
}

int run_analyze(const arguments *args) {
    job_list list;
    int status = FAILED_WITH_ERROR;
    /* All outputs have one extension, so the first stands for them. */
    if (jobs_plan(args, &audio_jobs, &list) &&
        (list.count == 0 || check_array_name(list.jobs[0].output)))
        status = run_jobs(args, &list);
    jobs_free(&list);
    return status;
}
