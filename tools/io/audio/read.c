/* Each reader is a block_taker for decode_audio. A spool is laid out as
 *
 *     float [blocks][channels][blocks_length(channels)]
 *
 * with zeros after the end in the last block. So it can be written before the length is known, and
 * one channel can still be read in long runs. */
#include "read.h"

#include "io/base/output.h"

float *transposed(const float *values, int64_t rows, int64_t columns) {
    float *out = allocate(rows * columns, sizeof(float));
    if (!out)
        return NULL;
    for (int64_t row = 0; row < rows; row++)
        for (int64_t column = 0; column < columns; column++)
            out[column * rows + row] = values[row * columns + column];
    return out;
}

/* `user` points to an array [length][channels], which grows by whole blocks. */
static bool append_to_memory(void *user, const sound *s, const float *block, int64_t count) {
    float **interleaved = user;
    const int64_t block_length = blocks_length(s->channels);
    assert(s->length % block_length == 0);
    *interleaved =
        grow(*interleaved, s->length / block_length, block_length * s->channels * sizeof(float));
    memcpy(*interleaved + s->length * s->channels, block, count * s->channels * sizeof(float));
    return true;
}

bool sound_read(const char *path, sound *s) {
    float *interleaved = NULL;
    const bool decoded = decode_audio(path, append_to_memory, (void *)&interleaved, s);
    if (!decoded || s->channels == 1) {
        s->samples = interleaved;
        return decoded;
    }
    s->samples = transposed(interleaved, s->length, s->channels);
    free(interleaved);
    return s->samples != NULL;
}

/* `user` is the spool. */
static bool append_to_spool(void *user, const sound *s, const float *block, int64_t count) {
    const int64_t block_length = blocks_length(s->channels);
    float by_channel[AUDIO_BLOCK] = {0};
    for (int64_t channel = 0; channel < s->channels; channel++)
        for (int64_t i = 0; i < count; i++)
            by_channel[channel * block_length + i] = block[i * s->channels + channel];
    return storage_append(user, block_length * s->channels * (int64_t)sizeof(float), by_channel);
}

bool spooled_open(const char *path, spooled *s) {
    *s = (spooled){0};
    return decode_audio(path, append_to_spool, &s->spool, &s->about);
}

bool spooled_read(const spooled *s, int channel, int64_t first, int64_t count, float *out) {
    assert(channel >= 0 && channel < s->about.channels && first >= 0);
    const int64_t block_length = blocks_length(s->about.channels);
    const int64_t end = MIN(first + count, s->about.length);
    const int64_t sample_bytes = sizeof(float);
    memset(out, 0, count * sample_bytes);
    int64_t at = first;
    while (at < end) {
        const int64_t block = at / block_length;
        const int64_t within = at % block_length;
        const int64_t index = (block * s->about.channels + channel) * block_length + within;
        const int64_t run = MIN(end - at, block_length - within);
        TRY(storage_read(&s->spool, index * sample_bytes, run * sample_bytes, out + (at - first)));
        at += run;
    }
    return true;
}

bool spooled_read_interleaved(const spooled *s, int64_t first, int64_t count, float *out) {
    const int channels = s->about.channels;
    float samples[AUDIO_BLOCK];
    for (int64_t done = 0; done < count; done += AUDIO_BLOCK) {
        const int64_t run = MIN(count - done, AUDIO_BLOCK);
        for (int channel = 0; channel < channels; channel++) {
            TRY(spooled_read(s, channel, first + done, run, samples));
            for (int64_t i = 0; i < run; i++)
                out[(done + i) * channels + channel] = samples[i];
        }
    }
    return true;
}

bool is_audio(const char *path) {
    SF_INFO info = {0};
    SNDFILE *file = is_stream(path) ? NULL : sf_open(path, SFM_READ, &info);
    if (file) {
        sf_close(file);
        return true;
    }
    const char *extension = extension_of(path);
    return *extension && find_word(AUDIO_INPUTS, extension + 1) >= 0;
}
