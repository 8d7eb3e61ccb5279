#include "write.h"

#include "io/base/storage.h"
#include "ogg.h"

enum { BLOCK = 1 << 15, VORBIS_CHANNELS = 255, VORBIS_RATE = 200000, FLAC_RATE = 65535 };

#define RIFF_LIMIT (0xffffffffLL - 16384) /* leaves room for the header */

int audio_format(const char *path, sample_format format, int channels, int rate, int64_t length) {
    static const int containers[] = {SF_FORMAT_WAV,  SF_FORMAT_FLAC, SF_FORMAT_AIFF,
                                     SF_FORMAT_AIFF, SF_FORMAT_CAF,  SF_FORMAT_W64,
                                     SF_FORMAT_RF64, SF_FORMAT_AU,   SF_FORMAT_OGG};
    static const int encodings[] = {SF_FORMAT_PCM_16, SF_FORMAT_PCM_24, SF_FORMAT_FLOAT};
    const char *extension = extension_of(path);
    const int index = *extension ? find_word(AUDIO_OUTPUTS, extension + 1) : is_stream(path) - 1;
    if (index < 0)
        return MISUSE("the output's extension must be one of %s", AUDIO_OUTPUTS);
    int container = containers[index];
    if ((double)length * channels * (2 + format) > RIFF_LIMIT) {
        if (container == SF_FORMAT_AIFF || container == SF_FORMAT_AU)
            return FAIL("would be past this container's 4 GiB: write .wav");
        container = container == SF_FORMAT_WAV ? SF_FORMAT_RF64 : container;
    }
    if (length == UNKNOWN_LENGTH && container == SF_FORMAT_WAV)
        container = SF_FORMAT_RF64;
    /* libsndfile notices these too late. */
    if (container == SF_FORMAT_OGG && (rate > VORBIS_RATE || channels > VORBIS_CHANNELS))
        return FAIL("cannot hold %d channel(s) at %d Hz: Vorbis ends at %d and %d Hz", channels,
                    rate, VORBIS_CHANNELS, VORBIS_RATE);
    if (container == SF_FORMAT_FLAC && rate > FLAC_RATE && (rate % 10 || rate / 10 > FLAC_RATE))
        return FAIL(
            "cannot be at %d Hz: above %d Hz, FLAC takes only multiples of 10, up to %d0 Hz", rate,
            FLAC_RATE, FLAC_RATE);
    const SF_INFO info = {
        .samplerate = 16000,
        .channels = channels,
        .format = container | (container == SF_FORMAT_OGG ? SF_FORMAT_VORBIS : encodings[format])};
    if (!sf_format_check(&info))
        return MISUSE("%s cannot hold %d channel(s) in this --format: write .wav", extension,
                      channels);
    return info.format;
}

static sf_count_t target_size(void *user) {
    return ((audio_writer *)user)->out.size;
}

static sf_count_t target_seek(sf_count_t offset, int whence, void *user) {
    audio_writer *w = user;
    return seek_within(&w->out.position, w->out.size, offset, whence);
}

static sf_count_t target_write(const void *bytes, sf_count_t count, void *user) {
    audio_writer *w = user;
    w->failed = w->failed || !output_write(&w->out, bytes, count);
    return w->failed ? 0 : count;
}

static sf_count_t target_tell(void *user) {
    return ((audio_writer *)user)->out.position;
}

bool audio_open(audio_writer *w, const char *path, sample_format format, int channels, int rate,
                int64_t length) {
    SF_VIRTUAL_IO io = {target_size, target_seek, NULL, target_write, target_tell};
    *w = (audio_writer){.format = format, .channels = channels};
    SF_INFO info = {.samplerate = rate,
                    .channels = channels,
                    .format = audio_format(path, format, channels, rate, length)};
    TRY(info.format && output_open(path, &w->out));
    w->container = info.format & SF_FORMAT_TYPEMASK;
    if (w->container == SF_FORMAT_OGG) {
        w->format = FLOAT32;
        w->held = need(malloc(BLOCK * sizeof(float)));
    }
    w->file = sf_open_virtual(&io, SFM_WRITE, &info, w);
    if (!w->file)
        return !w->failed && FAIL("cannot write: %s", sf_strerror(NULL));
    if (length == UNKNOWN_LENGTH)
        sf_command(w->file, SFC_RF64_AUTO_DOWNGRADE, NULL, SF_TRUE);
    /* That chunk holds the time, and equal runs must give equal bytes. */
    if (format == FLOAT32 && w->container != SF_FORMAT_RF64)
        sf_command(w->file, SFC_SET_ADD_PEAK_CHUNK, NULL, SF_FALSE);
    return true;
}

int64_t quantize(const float *samples, int64_t count, int bits, int32_t *out) {
    const float full = (float)(1 << (bits - 1));
    const int32_t unit = 1 << (32 - bits);
    int32_t clipped = 0;
    for (int64_t i = 0; i < count; i++) {
        const float scaled = samples[i] * full;
        const float above = scaled > -full ? scaled : -full; /* in two steps, it vectorises */
        const float held = above < full - 1 ? above : full - 1;
        clipped += fabsf(samples[i]) >= 1;
        out[i] = (int32_t)(held + copysignf(0.5F, held)) * unit;
    }
    return clipped;
}

static float peak_of(const float *samples, int64_t count) {
    enum { LANES = 16 };
    float peaks[LANES] = {0};
    int64_t i = 0;
    for (; i + LANES <= count; i += LANES)
#pragma GCC unroll 1 /* unrolled first, it would not be vectorised */
        for (int k = 0; k < LANES; k++)
            peaks[k] = MAX(fabsf(samples[i + k]), peaks[k]);
    for (; i < count; i++)
        peaks[0] = MAX(fabsf(samples[i]), peaks[0]);
    for (int k = 1; k < LANES; k++)
        peaks[0] = MAX(peaks[k], peaks[0]);
    return peaks[0];
}

void add_to_level(audio_level *level, const float *samples, int64_t count) {
    const float peak = peak_of(samples, count);
    for (int64_t i = 0; peak >= 1 && i < count; i++)
        level->beyond += fabsf(samples[i]) >= 1;
    level->peak = MAX(level->peak, peak);
    level->samples += count;
}

static sf_count_t write_block(audio_writer *w, const float *samples, int count) {
    int32_t wide[BLOCK];
    int16_t narrow[BLOCK];
    if (w->format == FLOAT32)
        return sf_write_float(w->file, samples, count);
    w->clipped += quantize(samples, count, w->format == PCM16 ? 16 : 24, wide);
    if (w->format == PCM24)
        return sf_write_int(w->file, wide, count);
    for (int i = 0; i < count; i++)
        narrow[i] = (int16_t)(wide[i] >> 16);
    return sf_write_short(w->file, narrow, count);
}

static bool write_checked(audio_writer *w, const float *samples, int count) {
    return (write_block(w, samples, count) == count && !w->failed) ||
           (!w->failed && FAIL("cannot write: %s", sf_strerror(w->file)));
}

bool audio_write(audio_writer *w, const float *samples, int64_t count) {
    const int block = BLOCK / w->channels * w->channels;
    add_to_level(&w->level, samples, count * w->channels);
    for (int64_t done = 0, now; done < count * w->channels; done += now) {
        now = MIN(count * w->channels - done, block - w->held_count);
        if (!w->held) {
            TRY(write_checked(w, samples + done, (int)now));
            continue;
        }
        memcpy(w->held + w->held_count, samples + done, now * sizeof(float));
        w->held_count = (w->held_count + (int)now) % block;
        TRY(w->held_count > 0 || write_checked(w, w->held, block));
    }
    return true;
}

bool audio_close(audio_writer *w, bool whole) {
    whole = whole && (w->held_count == 0 || write_checked(w, w->held, w->held_count));
    w->failed |= !whole; /* nothing more is written, so the first error stays */
    /* FLAC has no header until this or the first sample. Ogg would get a second one. */
    if (w->file && !w->failed && w->container != SF_FORMAT_OGG)
        sf_command(w->file, SFC_UPDATE_HEADER_NOW, NULL, 0);
    if (w->file && sf_close(w->file) != 0 && !w->failed)
        whole = FAIL("cannot finish the file");
    whole = whole && !w->failed && (w->container != SF_FORMAT_OGG || ogg_fix_serial(&w->out));
    free(w->held);
    *w = (audio_writer){.out = w->out, .clipped = w->clipped, .level = w->level};
    return output_close(&w->out, whole);
}
