/* rephase analyze */
#include "clip.h"
#include "commands.h"
#include "tally.h"

static outcome analyze_file(const settings *s, const job *j, result *r) {
    if (interrupted())
        return CANCELLED;
    if (is_finished(s, j->output))
        return SKIPPED;
    clip c;
    const bool done =
        clip_from_audio(j->input, s, given(s, OPT_COMPLEX) ? OWN_PHASE : ENCODED, &c) &&
        spectrogram_write(j->output, clip_convention(&c), c.values, c.complex, c.file.channels,
                          c.file.frames);
    r->frames = c.file.frames;
    r->samples = c.audio.length;
    r->duration = done ? (double)c.audio.length / c.audio.rate : 0;
    clip_free(&c);
    return done ? DONE : FAILED;
}

int run_analyze(const settings *s) {
    job_list list;
    int status = FAILED_WITH_ERROR;
    if (jobs_plan(s, &(job_kind){AUDIO_INPUTS, NULL, "npz"}, &list) &&
        (list.count == 0 || check_array_name(list.jobs->output))) {
        tally t;
        tally_start(&t, s, &list);
        for (int64_t i = 0; i < list.count; i++) {
            result r = {.job = i, .item = -1};
            r.outcome = analyze_file(s, &list.jobs[i], &r);
            tally_add(&t, r);
            tally_job_done(&t);
            tally_draw(&t, (double)(i + 1) / (double)list.count, t.duration);
        }
        status = tally_finish(&t, NULL);
    }
    jobs_free(&list);
    return status;
}
