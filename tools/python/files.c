/* The readers and writers of tools/io as a private library, librephase_files.so, which
 * rephase/_files.py calls through ctypes. It is built with the package, so nothing here is promised
 * to anyone else.
 *
 * A function that fails returns 0 or NULL, and rephase_files_error then tells why. Any threads may
 * call these at once, each with files of its own. */
#include "io/audio/write.h"
#include "io/jobs/jobs.h"
#include "io/spectrogram/image.h"
#include "io/spectrogram/spectrogram.h"

/* An open spectrogram. rephase/_files.py declares the same fields, up to `file`. What they point to
 * lives until rephase_files_close. */
typedef struct opened {
    rephase_settings *settings; /* resolved */
    int64_t frames;
    int channels, is_complex;
    int shape_warning;   /* a rephase_warning */
    const char *assumed; /* what a picture was taken for, to follow "assuming"; or "" */
    const char *warning; /* of a picture, to follow the file's name; or "" */
    spectrogram file;
} opened;

/* Why this thread's last call failed, with options spelled as the command's flags. */
REPHASE_API const char *rephase_files_error(void);

/* The sample formats, as "a|b|c". */
REPHASE_API const char *rephase_files_formats(void);

/* Calls `add` for each spectrogram among the inputs or in the folders among them, with its output
 * in `folder`; the two strings live only for that call. If two outputs clash it fails before any.
 */
REPHASE_API int rephase_files_pair(const char *const *inputs, int count, const char *folder,
                                   void (*add)(const char *input, const char *output));

/* As spectrogram_open. Close the result. */
REPHASE_API opened *rephase_files_open(const char *path, const rephase_settings *given,
                                       const char *key);

/* A NumPy array of 2 or 3 axes, in C order. rephase/_files.py declares the same fields. */
typedef struct picture_source {
    unsigned char *values;
    int64_t shape[3];
    int axes, kind, item_size;
} picture_source;

/* Whether it holds pixels. */
REPHASE_API int rephase_files_is_picture(const picture_source *source,
                                         const rephase_settings *given);

/* As rephase_files_open, for such pixels, which it copies. */
REPHASE_API opened *rephase_files_open_picture(const picture_source *source,
                                               const rephase_settings *given);

/* Fills values [channels][frames][rows] with floats, or for `as_phase` with pairs of them. */
REPHASE_API int rephase_files_read(const opened *file, int as_phase, float *values);

/* `file` may be NULL. */
REPHASE_API void rephase_files_close(opened *file);

/* Writes samples [length][channels], whole or not at all, and counts those that `clipped`. `format`
 * is an index into rephase_files_formats. */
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

/* Sets the fields that Python reads, if the file `is_open`. Otherwise it closes it. */
static opened *describe(opened *o, bool is_open) {
    if (!is_open) {
        rephase_files_close(o);
        return NULL;
    }
    o->settings = o->file.convention;
    o->frames = o->file.frames;
    o->channels = o->file.channels;
    o->is_complex = array_is_complex(&o->file.array);
    o->shape_warning = o->file.shape_warning;
    o->assumed = o->file.picture.remark;
    o->warning = o->file.picture.warning;
    return o;
}

opened *rephase_files_open(const char *path, const rephase_settings *given, const char *key) {
    opened *o = allocate(1, sizeof *o);
    return describe(o, o && spectrogram_open(path, given, key, false, &o->file));
}

/* The array borrows the source's values, and must not be freed. */
static bool borrow(const picture_source *source, array *a) {
    *a = (array){.kind = (char)source->kind, .item_size = source->item_size, .rank = source->axes};
    memcpy(a->shape, source->shape, sizeof source->shape);
    a->data.memory = source->values;
    return array_lay_out(a, false, &a->data.size);
}

int rephase_files_is_picture(const picture_source *source, const rephase_settings *given) {
    array a;
    return borrow(source, &a) && is_picture(&a, has_picture_options(given));
}

static bool open_picture(const picture_source *source, const rephase_settings *given,
                         spectrogram *s) {
    array borrowed;
    TRY(borrow(source, &borrowed));
    s->array = borrowed;
    return storage_share(&borrowed.data, &s->array.data) &&
           picture_read(&s->array, given, &s->picture) &&
           spectrogram_interpret(given, NULL, false, s);
}

opened *rephase_files_open_picture(const picture_source *source, const rephase_settings *given) {
    opened *o = allocate(1, sizeof *o);
    return describe(o, o && open_picture(source, given, &o->file));
}

int rephase_files_read(const opened *file, int as_phase, float *values) {
    return spectrogram_read_into(&file->file, as_phase ? AS_PHASE : AS_REAL, values);
}

void rephase_files_close(opened *file) {
    if (file)
        spectrogram_free(&file->file);
    free(file);
}

int rephase_files_write(const char *path, int format, int channels, int rate, const float *samples,
                        int64_t length, int64_t *clipped) {
    audio_writer w;
    const bool whole =
        audio_open(&w, path, format, channels, rate, length) && audio_write(&w, samples, length);
    const bool written = audio_close(&w, whole);
    *clipped = w.clipped;
    return written || FAIL_IN(path);
}
