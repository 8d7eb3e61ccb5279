/* A .npy and a .npz hold the same bytes, so each block is written at its place in those: in the
 * output itself, or in storage that is put into the archive at the end. A picture is scaled to its
 * peak, so it is collected in memory. */
#include "writer.h"

#include "../../../host/base/transpose.h"
#include "io/arrays/npy.h"
#include "io/arrays/pixels.h"
#include "picture_writer.h"
#include "stored.h"

#include <assert.h>

bool check_array_name(const char *path) {
    return find_word(".npy|.npz|.png", extension_of(path)) >= 0 || is_stream(path) ||
           MISUSE("%s: the output must end in .npy, .npz or .png", path);
}

static bool is_archive(const spectrogram_writer *w) {
    return find_word(".npz", extension_of(w->path)) == 0;
}

static int64_t floats_in_value(const spectrogram_writer *w) {
    return w->complex ? 2 : 1;
}

static int64_t value_bytes(const spectrogram_writer *w) {
    return (int64_t)sizeof(float) * floats_in_value(w);
}

/* `at` counts from the start of the .npy header. */
static bool write_at(spectrogram_writer *w, int64_t at, int64_t size, const void *bytes) {
    w->out.position = at;
    return is_archive(w) ? storage_write(&w->main.data, at, size, bytes)
                         : output_write(&w->out, bytes, size);
}

/* Opens the output, or the archive's member, and writes the .npy header. */
static bool start_array(spectrogram_writer *w) {
    const spectrogram *s = w->about;
    const bool frames_first = s->convention->frames_first;
    const int64_t shape[] = {s->channels, frames_first ? s->frames : s->rows,
                             frames_first ? s->rows : s->frames};
    char header[NPY_HEADER_ROOM];
    const int first_axis = s->channels == 1 ? 1 : 0;
    w->header =
        npy_header(header, w->complex ? "c8" : "f4", false, 3 - first_axis, shape + first_axis);
    const int64_t size = w->header + s->channels * s->frames * s->rows * value_bytes(w);
    if (size > MAX_STORAGE_BYTES)
        return FAIL("would take %.3g bytes, past the limit of %.3g: use a larger --hop",
                    (double)size, (double)MAX_STORAGE_BYTES);
    w->main = (npz_member){.name = MAIN_MEMBER ".npy"};
    TRY(is_archive(w) ? storage_create(size, &w->main.data) : output_open(w->path, &w->out));
    return write_at(w, 0, w->header, header);
}

/* values [frames][rows] -> lines [rows][frames] */
static void transpose(const spectrogram_writer *w, const float *values, int64_t frames,
                      float *lines) {
    const int64_t rows = w->about->rows;
    if (!w->complex) {
        rp_transpose(values, rows * value_bytes(w), frames, rows, lines);
        return;
    }
    for (int64_t frame = 0; frame < frames; frame++)
        for (int64_t row = 0; row < rows; row++)
            memcpy(lines + 2 * (row * frames + frame), values + 2 * (frame * rows + row),
                   2 * sizeof(float));
}

/* For the layout (rows, frames), in which a block is a piece of every row. */
static bool put_by_rows(spectrogram_writer *w, int channel, int64_t first, int64_t count,
                        const float *values) {
    const int64_t rows = w->about->rows;
    const int64_t frames = w->about->frames;
    const int64_t size = value_bytes(w);
    float *lines = allocate(count * rows, size);
    TRY(lines);
    transpose(w, values, count, lines);
    const int64_t rows_in_write = count == frames ? rows : 1; /* whole rows adjoin */
    bool written = true;
    for (int64_t row = 0; written && row < rows; row += rows_in_write)
        written = write_at(w, w->header + ((channel * rows + row) * frames + first) * size,
                           rows_in_write * count * size, (char *)lines + row * count * size);
    free(lines);
    return written;
}

static bool start_picture(spectrogram_writer *w) {
    const spectrogram *s = w->about;
    const int64_t pixels = s->channels * s->frames * s->rows;
    if (pixels > MAX_PIXELS)
        return FAIL("would be past the limit of %d pixels: write .npz", MAX_PIXELS);
    w->decibels = allocate(pixels, sizeof(float));
    return w->decibels != NULL;
}

static bool put(spectrogram_writer *w, int channel, int64_t first, int64_t count,
                const float *values) {
    const int64_t frame_bytes = w->about->rows * value_bytes(w);
    const int64_t at = (channel * w->about->frames + first) * frame_bytes;
    if (is_picture_name(w->path)) {
        assert(!w->complex);
        if (!w->decibels)
            TRY(start_picture(w));
        memcpy((char *)w->decibels + at, values, count * frame_bytes);
        return true;
    }
    if (!w->header)
        TRY(start_array(w));
    if (w->about->convention->frames_first)
        return write_at(w, w->header + at, count * frame_bytes, values);
    return put_by_rows(w, channel, first, count, values);
}

bool spectrogram_put(spectrogram_writer *w, int channel, int64_t first, int64_t count,
                     const float *values) {
    assert(channel < w->about->channels && first >= 0 && first + count <= w->about->frames);
    return put(w, channel, first, count, values) || FAIL_IN(w->path);
}

static bool write_archive(const spectrogram_writer *w) {
    npz_member members[1 + MAX_STORED] = {w->main};
    const int count = 1 + stored_write(w->about->convention, w->about->secret, members + 1);
    const bool written = npz_write(w->path, members, count);
    for (int i = 1; i < count; i++)
        storage_free(&members[i].data);
    return written;
}

bool spectrogram_close(spectrogram_writer *w, bool whole) {
    bool written;
    if (w->decibels)
        written = whole && picture_write(w->path, w->about, w->decibels);
    else if (is_archive(w))
        written = whole && write_archive(w);
    else
        written = output_close(&w->out, whole);
    free(w->decibels);
    storage_free(&w->main.data);
    return written || (whole && FAIL_IN(w->path));
}

bool spectrogram_write(const char *path, const spectrogram *s, const float *values, bool complex) {
    spectrogram_writer w = {.path = path, .about = s, .complex = complex};
    bool written = true;
    for (int channel = 0; written && channel < s->channels; channel++)
        written = spectrogram_put(&w, channel, 0, s->frames,
                                  values + channel * s->frames * s->rows * floats_in_value(&w));
    return spectrogram_close(&w, written);
}
