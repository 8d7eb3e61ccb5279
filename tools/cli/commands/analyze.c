/* rephase analyze */
#include "batch/interrupts.h"
#include "batch/summary.h"
#include "clip/clip.h"
#include "commands.h"

static outcome analyze_file(const arguments *args, const job *j, result *r) {
    if (interrupted())
        return CANCELLED;
    if (is_finished(args, j->output))
        return SKIPPED;
    clip c;
    const bool done =
        clip_from_audio(j->input, args, given(args, "complex") ? OWN_PHASE : ENCODED, &c) &&
        spectrogram_write(j->output, &c.file, c.values, c.complex);
    r->frames = c.file.frames;
    r->samples = c.audio.length;
    r->duration = done ? (double)c.audio.length / c.audio.rate : 0;
    clip_free(&c);
    return done ? DONE : FAILED;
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
