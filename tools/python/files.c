/* The command's readers and writers as a private library, which rephase/_files.py calls. Functions
 * that fail return 0 or NULL, and rephase_files_error() then tells why. */
#include "io/audio/write.h"
#include "io/jobs/jobs.h"
#include "io/spectrogram/spectrogram.h"

/* rephase/_files.py holds the same struct, up to `file`. */
typedef struct opened {
    rephase_settings *settings;
    int64_t frames;
    int channels, is_complex;
    spectrogram file;
} opened;

REPHASE_API const char *rephase_files_error(void);
REPHASE_API const char *rephase_files_formats(void);
REPHASE_API int rephase_files_pair(const char *const *inputs, int count, const char *folder,
                                   void (*add)(const char *input, const char *output));
REPHASE_API opened *rephase_files_open(const char *path, const rephase_settings *given,
                                       const char *key);
REPHASE_API int rephase_files_read(const opened *o, int as_phase, float *values);
REPHASE_API void rephase_files_close(opened *o);
REPHASE_API int rephase_files_write(const char *path, int format, int channels, int rate,
                                    const float *samples, int64_t length, int64_t *clipped);

const char *rephase_files_error(void) {
    return error_text();
}

const char *rephase_files_formats(void) {
    return SAMPLE_FORMATS;
}

int rephase_files_pair(const char *const *inputs, int count, const char *folder,
                       void (*add)(const char *input, const char *output)) {
    job_list list = jobs_create(&spectrogram_jobs, folder, true);
    bool paired = true;
    for (int i = 0; paired && i < count; i++)
        paired = jobs_add(&list, inputs[i]);
    paired = paired && jobs_check(&list);
    for (int64_t i = 0; paired && i < list.count; i++)
        add(list.jobs[i].input, list.jobs[i].output);
    jobs_free(&list);
    return paired;
}

opened *rephase_files_open(const char *path, const rephase_settings *given, const char *key) {
    opened *o = allocate(1, sizeof *o);
    if (!o || !spectrogram_open(path, given, key, false, &o->file)) {
        rephase_files_close(o);
        return NULL;
    }
    o->settings = o->file.convention;
    o->frames = o->file.frames;
    o->channels = o->file.channels;
    o->is_complex = o->file.array.kind == 'c';
    return o;
}

/* values: [channels][frames][rows], of pairs for a phase. */
int rephase_files_read(const opened *o, int as_phase, float *values) {
    return spectrogram_read_into(&o->file, as_phase ? AS_PHASE : AS_REAL, values);
}

void rephase_files_close(opened *o) {
    if (o)
        spectrogram_free(&o->file);
    free(o);
}

/* samples: [length][channels] */
int rephase_files_write(const char *path, int format, int channels, int rate, const float *samples,
                        int64_t length, int64_t *clipped) {
    audio_writer w;
    const bool written = audio_close(&w, audio_open(&w, path, format, channels, rate, length) &&
                                             audio_write(&w, samples, length));
    *clipped = w.clipped;
    return written || FAIL_IN(path);
}
