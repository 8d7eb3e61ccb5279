#include "sink.h"

#include "io/arrays/npy.h"

enum { BLOCK = 1 << 14, LONG_SAMPLES = 1 << 20 };

#define NORMAL_PEAK 0.99F

static int64_t unit_bytes(const sink *s) {
    return (int64_t)sizeof(float) * (s->bins ? 2 * s->bins : 1);
}

static sample_format format_of(const sink *s) {
    return int_or(s->args, "format", PCM16);
}

bool sink_open(sink *s) {
    if (!s->bins)
        TRY(audio_format(s->path, format_of(s), s->channels, s->rate, s->count));
    s->direct = !s->bins && (s->channels == 1 || s->mixed) && s->count > LONG_SAMPLES &&
                !given(s->args, "normalize");
    return s->direct || storage_create(s->channels * s->count * unit_bytes(s), &s->spool);
}

static bool start_audio(sink *s) {
    return audio_open(&s->writer, s->path, format_of(s), s->channels, s->rate, s->count);
}

bool sink_write(sink *s, int channel, int64_t first, int64_t count, const float *values) {
    const int64_t unit = unit_bytes(s) * (s->mixed ? s->channels : 1);
    if (!s->direct)
        return storage_write(&s->spool, (channel * s->count + first) * unit, count * unit, values);
    if (first == 0) {
        audio_close(&s->writer, false);
        TRY(start_audio(s));
    }
    return audio_write(&s->writer, values, count);
}

/* `count` elements of `size` bytes from each of the spool's `planes` equal parts, interleaved. */
static bool interleave(const sink *s, int planes, int size, int64_t first, int64_t count,
                       float *out) {
    float part[BLOCK];
    const int floats = size / (int)sizeof(float);
    for (int plane = 0; plane < planes; plane++) {
        TRY(storage_read(&s->spool, plane * (s->spool.size / planes) + first * size, count * size,
                         planes == 1 ? out : part));
        for (int64_t i = 0; planes > 1 && i < count * floats; i++)
            out[(i / floats * planes + plane) * floats + i % floats] = part[i];
    }
    return true;
}

static bool find_gain(const sink *s, float *gain) {
    float samples[BLOCK];
    float peak = 0;
    for (int64_t first = 0; first < s->channels * s->count; first += BLOCK) {
        const int64_t count = MIN(BLOCK, s->channels * s->count - first);
        TRY(interleave(s, 1, sizeof(float), first, count, samples));
        for (int64_t i = 0; i < count; i++)
            peak = MAX(peak, fabsf(samples[i]));
    }
    *gain = peak > 1e-37F ? NORMAL_PEAK / peak : 1;
    return true;
}

static bool unspool_audio(sink *s) {
    float samples[BLOCK] = {0};
    float gain = 1;
    const int block = BLOCK / s->channels;
    if (given(s->args, "normalize"))
        TRY(find_gain(s, &gain));
    TRY(start_audio(s));
    if (s->channels == 1 && gain == 1 && s->spool.memory)
        return audio_write(&s->writer, (const float *)s->spool.memory, s->count);
    for (int64_t first = 0; first < s->count; first += block) {
        const int64_t count = MIN(block, s->count - first);
        TRY(s->mixed ? interleave(s, 1, s->channels * (int)sizeof(float), first, count, samples)
                     : interleave(s, s->channels, sizeof(float), first, count, samples));
        for (int64_t i = 0; gain != 1 && i < count * s->channels; i++)
            samples[i] *= gain;
        TRY(audio_write(&s->writer, samples, count));
    }
    return true;
}

/* Frames arrive whole, so (bins, frames) is written in Fortran order, as librosa's arrays are. */
static bool unspool_array(sink *s) {
    const int64_t shape[] = {s->channels, s->frames_first ? s->count : s->bins,
                             s->frames_first ? s->bins : s->count};
    const int planes = s->frames_first ? 1 : s->channels;
    const int size = 2 * sizeof(float);
    const int64_t total = s->spool.size / planes / size;
    const int block = BLOCK / 2 / planes;
    char header[NPY_HEADER_ROOM];
    float values[BLOCK];
    TRY(output_open(s->path, &s->writer.out));
    TRY(output_write(&s->writer.out, header,
                     npy_header(header, "c8", !s->frames_first, s->rank, shape + 3 - s->rank)));
    for (int64_t first = 0; first < total; first += block) {
        const int64_t count = MIN(block, total - first);
        TRY(interleave(s, planes, size, first, count, values) &&
            output_write(&s->writer.out, values, count * planes * size));
    }
    return true;
}

bool sink_close(sink *s, bool whole) {
    if (whole && !s->direct)
        whole = s->bins ? unspool_array(s) : unspool_audio(s);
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
