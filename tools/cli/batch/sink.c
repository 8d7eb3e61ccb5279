/* Channels need no lock, because each has its own range of the spool, whose size is fixed when it
 * is opened. A direct sink has only one writer. */
#include "sink.h"

#include "io/arrays/npy.h"

#include <assert.h>

enum {
    BLOCK_FLOATS = 1 << 14, /* in each buffer that the spool is read through */
    LONG_SAMPLES = 1 << 20  /* audio with more than this in a channel may be written directly */
};

#define NORMALIZED_PEAK 0.99F
/* Audio with no higher peak is not normalized, so that the gain stays a finite float. */
#define SILENT_PEAK 1e-37F

/* The bytes in one channel's sample, or in its complex frame. */
static int64_t unit_bytes(const sink *s) {
    return (int64_t)sizeof(float) * (s->bins ? 2 * s->bins : 1);
}

static sample_format format_of(const sink *s) {
    return int_or(s->args, "format", PCM16);
}

bool sink_open(sink *s) {
    const bool is_audio_file = s->bins == 0;
    const bool arrives_in_order = s->channels == 1 || s->interleaved;
    if (is_audio_file)
        TRY(audio_format(s->path, format_of(s), s->channels, s->rate, s->count));
    s->direct = is_audio_file && arrives_in_order && s->count > LONG_SAMPLES &&
                !given(s->args, "normalize");
    if (s->direct)
        return true;
    return storage_create(s->channels * s->count * unit_bytes(s), &s->spool);
}

static bool start_audio(sink *s) {
    return audio_open(&s->writer, s->path, format_of(s), s->channels, s->rate, s->count);
}

bool sink_write(sink *s, int channel, int64_t first, int64_t count, const float *values) {
    assert(channel >= 0 && channel < (s->interleaved ? 1 : s->channels));
    assert(first >= 0 && first + count <= s->count);
    if (!s->direct) {
        const int64_t unit = unit_bytes(s) * (s->interleaved ? s->channels : 1);
        return storage_write(&s->spool, (channel * s->count + first) * unit, count * unit, values);
    }
    if (first == 0) {
        audio_close(&s->writer, false); /* drops what an earlier attempt wrote, if there was one */
        TRY(start_audio(s));
    }
    return audio_write(&s->writer, values, count);
}

/* Takes the spool as [planes][elements][width] floats, and reads `count` elements from `first` of
 * every plane into out [count][planes][width]. With one plane that is a plain read. */
static bool read_interleaved(const sink *s, int planes, int width, int64_t first, int64_t count,
                             float *out) {
    const int64_t element_bytes = width * (int64_t)sizeof(float);
    const int64_t plane_bytes = s->spool.size / planes;
    assert(count > 0 && count * planes * width <= BLOCK_FLOATS);
    if (planes == 1)
        return storage_read(&s->spool, first * element_bytes, count * element_bytes, out);
    float part[BLOCK_FLOATS];
    for (int plane = 0; plane < planes; plane++) {
        TRY(storage_read(&s->spool, plane * plane_bytes + first * element_bytes,
                         count * element_bytes, part));
        /* With the loops the other way round, the compiler calls memcpy for each sample. */
        for (int k = 0; k < width; k++)
            for (int64_t i = 0; i < count; i++)
                out[(i * planes + plane) * width + k] = part[i * width + k];
    }
    return true;
}

/* The gain that brings the highest peak of any channel to NORMALIZED_PEAK. */
static bool find_gain(const sink *s, float *gain) {
    const int64_t total = s->channels * s->count;
    float samples[BLOCK_FLOATS];
    float peak = 0;
    for (int64_t first = 0; first < total; first += BLOCK_FLOATS) {
        const int64_t count = MIN(BLOCK_FLOATS, total - first);
        TRY(read_interleaved(s, 1, 1, first, count, samples));
        for (int64_t i = 0; i < count; i++)
            peak = MAX(peak, fabsf(samples[i]));
    }
    *gain = peak > SILENT_PEAK ? NORMALIZED_PEAK / peak : 1;
    return true;
}

/* Opens the audio file and writes the whole spool to it. */
static bool unspool_audio(sink *s) {
    float gain = 1;
    if (given(s->args, "normalize"))
        TRY(find_gain(s, &gain));
    TRY(start_audio(s));
    if (s->channels == 1 && gain == 1 && s->spool.memory)
        return audio_write(&s->writer, (const float *)s->spool.memory, s->count);

    const int planes = s->interleaved ? 1 : s->channels;
    const int width = s->interleaved ? s->channels : 1;
    const int block = BLOCK_FLOATS / s->channels;
    float samples[BLOCK_FLOATS] = {0};
    for (int64_t first = 0; first < s->count; first += block) {
        const int64_t count = MIN(block, s->count - first);
        TRY(read_interleaved(s, planes, width, first, count, samples));
        if (gain != 1)
            for (int64_t i = 0; i < count * s->channels; i++)
                samples[i] *= gain;
        TRY(audio_write(&s->writer, samples, count));
    }
    return true;
}

/* Opens the .npy file and writes the whole spool to it, without a transposition. The spool is
 * [channels][frames][bins], which is the shape (channels, frames, bins) in C order. The shape
 * (channels, bins, frames) is written in Fortran order, as librosa's arrays are. Its channels then
 * vary fastest, so they are interleaved. With the channels last, it is C order in which they do. Of
 * the audio writer only the output file is used. */
static bool unspool_spectrogram(sink *s) {
    enum { COMPLEX_FLOATS = 2, COMPLEX_BYTES = COMPLEX_FLOATS * sizeof(float) };
    const bool fortran_order = !s->frames_first;
    const int64_t shape[] = {s->channels, s->frames_first ? s->count : s->bins,
                             s->frames_first ? s->bins : s->count, s->channels};
    const int64_t *own_axes = s->rank == 2 || s->channels_last ? shape + 1 : shape;
    char header[NPY_HEADER_ROOM];
    TRY(output_open(s->path, &s->writer.out));
    TRY(output_write(&s->writer.out, header,
                     npy_header(header, "c8", fortran_order, s->rank, own_axes)));

    const int planes = fortran_order != s->channels_last ? s->channels : 1;
    const int64_t total = s->spool.size / planes / COMPLEX_BYTES; /* in a plane */
    const int block = BLOCK_FLOATS / COMPLEX_FLOATS / planes;
    float values[BLOCK_FLOATS];
    for (int64_t first = 0; first < total; first += block) {
        const int64_t count = MIN(block, total - first);
        TRY(read_interleaved(s, planes, COMPLEX_FLOATS, first, count, values));
        TRY(output_write(&s->writer.out, values, count * planes * COMPLEX_BYTES));
    }
    return true;
}

bool sink_close(sink *s, bool whole) {
    if (whole && !s->direct)
        whole = s->bins ? unspool_spectrogram(s) : unspool_audio(s);
    storage_free(&s->spool);
    TRY(audio_close(&s->writer, whole));
    if (s->writer.clipped)
        say("warning: %s: %lld samples clipped; --format float or --normalize avoids that", s->path,
            (long long)s->writer.clipped);
    return true;
}

bool sound_write(const char *path, const arguments *args, const sound *from) {
    sink s = {.path = path,
              .args = args,
              .channels = from->channels,
              .rate = from->rate,
              .count = from->length};
    bool written = sink_open(&s);
    for (int channel = 0; written && channel < s.channels; channel++)
        written = sink_write(&s, channel, 0, s.count, from->samples + channel * s.count);
    return sink_close(&s, written) || FAIL_IN(path);
}
