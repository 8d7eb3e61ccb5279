/* rephase analyze */
#include "commands.h"
#include "spectrogram.h"
#include "tally.h"

static bool analyze_sound(const settings *s, const sound *in, convention *c, const char *output,
                          result *r) {
    const bool complex = given(s, OPT_COMPLEX);
    const rephase_encoding *e = &c->encoding;
    if (complex && (c->mel || e->scale != REPHASE_SCALE_MAGNITUDE || e->mean || e->preemphasis != 0))
        return MISUSE("--complex is the plain STFT, without mel, --scale or --preemphasis");
    rephase_transform *t;
    TRY(succeeded(rephase_transform_create(&c->geometry, &t)));
    c->length = r->samples = in->length;
    r->frames = rephase_transform_frames(t, in->length);
    r->duration = (double)in->length / in->rate;
    const int64_t size = r->frames * convention_rows(c) * (1 + complex);
    float *values = allocate(in->channels * size, sizeof(float));
    bool done = values != NULL;
    for (int channel = 0; done && channel < in->channels; channel++) {
        const float *audio = in->samples + channel * in->length;
        float *out = values + channel * size;
        done = succeeded(complex ? rephase_stft(t, audio, in->length, out)
                                 : rephase_analyze(t, e, audio, in->length, out));
    }
    done = done && spectrogram_write(output, c, values, complex, in->channels, r->frames);
    free(values);
    rephase_transform_destroy(t);
    return done;
}

static outcome analyze_file(const settings *s, const job *j, result *r) {
    if (interrupted())
        return CANCELLED;
    if (is_finished(s, j->output))
        return SKIPPED;
    sound in;
    convention c = {0};
    const bool done = sound_read(j->input, &in) && convention_for_audio(s, in.rate, &c) &&
                      analyze_sound(s, &in, &c, j->output, r);
    convention_free(&c);
    free(in.samples);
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
