#include "read.h"

#include "io/base/output.h"

float *transposed(const float *values, int64_t rows, int64_t columns) {
    float *out = allocate(rows * columns, sizeof(float));
    for (int64_t row = 0; out && row < rows; row++)
        for (int64_t column = 0; column < columns; column++)
            out[column * rows + row] = values[row * columns + column];
    return out;
}

static bool append(void *user, const sound *s, const float *block, int64_t count) {
    float **mixed = user;
    const int64_t room = AUDIO_BLOCK / s->channels;
    *mixed = grow(*mixed, s->length / room, room * s->channels * sizeof(float));
    memcpy(*mixed + s->length * s->channels, block, count * s->channels * sizeof(float));
    return true;
}

bool sound_read(const char *path, sound *s) {
    float *mixed = NULL;
    const bool read = decode_audio(path, append, (void *)&mixed, s);
    s->samples = read && s->channels > 1 ? transposed(mixed, s->length, s->channels) : mixed;
    if (s->samples != mixed)
        free(mixed);
    return read && s->samples;
}

/* The spool holds block after block, and in each channel after channel. */
static bool spool_block(void *user, const sound *s, const float *block, int64_t count) {
    const int64_t room = AUDIO_BLOCK / s->channels;
    float planes[AUDIO_BLOCK] = {0};
    for (int64_t channel = 0; channel < s->channels; channel++)
        for (int64_t i = 0; i < count; i++)
            planes[channel * room + i] = block[i * s->channels + channel];
    return storage_append(user, room * s->channels * (int64_t)sizeof(float), planes);
}

bool spooled_open(const char *path, spooled *s) {
    *s = (spooled){0};
    return decode_audio(path, spool_block, &s->spool, &s->about);
}

bool spooled_read(const spooled *s, int channel, int64_t first, int64_t count, float *out) {
    const int64_t room = AUDIO_BLOCK / s->about.channels;
    const int64_t end = MIN(first + count, s->about.length);
    const int64_t bytes = sizeof(float);
    memset(out, 0, count * bytes);
    for (int64_t at = first, now; at < end; at += now) {
        const int64_t place = (at / room * s->about.channels + channel) * room + at % room;
        now = MIN(end - at, room - at % room);
        TRY(storage_read(&s->spool, place * bytes, now * bytes, out + (at - first)));
    }
    return true;
}

bool spooled_read_mixed(const spooled *s, int64_t first, int64_t count, float *out) {
    const int channels = s->about.channels;
    float block[AUDIO_BLOCK];
    for (int64_t done = 0; done < count; done += AUDIO_BLOCK)
        for (int channel = 0; channel < channels; channel++) {
            const int64_t now = MIN(count - done, AUDIO_BLOCK);
            TRY(spooled_read(s, channel, first + done, now, block));
            for (int64_t i = 0; i < now; i++)
                out[(done + i) * channels + channel] = block[i];
        }
    return true;
}

bool is_audio(const char *path) {
    SF_INFO info = {0};
    SNDFILE *file = is_stream(path) ? NULL : sf_open(path, SFM_READ, &info);
    if (file)
        sf_close(file);
    return file || find_word(AUDIO_INPUTS, extension_of(path) + (*extension_of(path) != 0)) >= 0;
}
