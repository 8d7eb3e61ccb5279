#include "read.h"

#include "base/output.h"

enum { BLOCK = 1 << 15 };

#define MAX_SOUND_SAMPLES (1LL << 36)

/* libsndfile reads from our storage, so that pipes work for formats that seek. */
typedef struct source {
    storage data;
    int64_t position;
} source;

static sf_count_t source_size(void *user) {
    return ((source *)user)->data.size;
}

static sf_count_t source_seek(sf_count_t offset, int whence, void *user) {
    source *s = user;
    return seek_within(&s->position, s->data.size, offset, whence);
}

static sf_count_t source_read(void *out, sf_count_t count, void *user) {
    source *s = user;
    count = MIN(count, s->data.size - s->position);
    if (count <= 0 || !storage_read(&s->data, s->position, count, out))
        return 0;
    s->position += count;
    return count;
}

static sf_count_t source_tell(void *user) {
    return ((source *)user)->position;
}

float *transposed(const float *values, int64_t rows, int64_t columns) {
    float *out = allocate(rows * columns, sizeof(float));
    for (int64_t row = 0; out && row < rows; row++)
        for (int64_t column = 0; column < columns; column++)
            out[column * rows + row] = values[row * columns + column];
    return out;
}

/* Takes `count` interleaved frames, which follow the s->length before them. */
typedef bool (*block_taker)(void *user, const sound *s, const float *block, int64_t count);

static bool decode(SNDFILE *file, const SF_INFO *info, block_taker take, void *user, sound *s) {
    const bool length_known = info->frames < SF_COUNT_MAX / 2;
    if (length_known && info->frames > MAX_SOUND_SAMPLES / info->channels)
        return FAIL("claims more than %lld samples, which is the limit", MAX_SOUND_SAMPLES);
    float block[BLOCK];
    for (int64_t room = BLOCK / info->channels, count = room; count == room; s->length += count) {
        count = sf_readf_float(file, block, room);
        TRY(take(user, s, block, count));
    }
    if (sf_error(file) != SF_ERR_NO_ERROR)
        return FAIL("is broken or cut off: %s", sf_strerror(file));
    if ((info->format & SF_FORMAT_TYPEMASK) == SF_FORMAT_FLAC && length_known &&
        s->length < info->frames)
        return FAIL("is cut off after %lld of %lld samples", (long long)s->length,
                    (long long)info->frames);
    return s->length > 0 || FAIL("holds no samples");
}

static bool read_blocks(const char *path, block_taker take, void *user, sound *s) {
    SF_VIRTUAL_IO io = {source_size, source_seek, source_read, NULL, source_tell};
    SF_INFO info = {0};
    source from = {0};
    *s = (sound){0};
    bool read = storage_open(path, &from.data);
    SNDFILE *file = read ? sf_open_virtual(&io, SFM_READ, &info, &from) : NULL;
    if (read && !file)
        read = FAIL("is not audio that libsndfile reads: %s", sf_strerror(NULL));
    if (file) {
        s->channels = info.channels;
        s->rate = info.samplerate;
        read = decode(file, &info, take, user, s);
        sf_close(file);
    }
    storage_free(&from.data);
    return read;
}

static bool append(void *user, const sound *s, const float *block, int64_t count) {
    float **mixed = user;
    const int64_t room = BLOCK / s->channels;
    *mixed = grow(*mixed, s->length / room, room * s->channels * sizeof(float));
    memcpy(*mixed + s->length * s->channels, block, count * s->channels * sizeof(float));
    return true;
}

bool sound_read(const char *path, sound *s) {
    float *mixed = NULL;
    const bool read = read_blocks(path, append, (void *)&mixed, s);
    s->samples = read && s->channels > 1 ? transposed(mixed, s->length, s->channels) : mixed;
    if (s->samples != mixed)
        free(mixed);
    return read && s->samples;
}

/* The spool holds block after block, and in each channel after channel. */
static bool spool_block(void *user, const sound *s, const float *block, int64_t count) {
    const int64_t room = BLOCK / s->channels;
    float planes[BLOCK] = {0};
    for (int64_t channel = 0; channel < s->channels; channel++)
        for (int64_t i = 0; i < count; i++)
            planes[channel * room + i] = block[i * s->channels + channel];
    return storage_append(user, room * s->channels * (int64_t)sizeof(float), planes);
}

bool spooled_open(const char *path, spooled *s) {
    *s = (spooled){0};
    return read_blocks(path, spool_block, &s->spool, &s->about);
}

bool spooled_read(const spooled *s, int channel, int64_t first, int64_t count, float *out) {
    const int64_t room = BLOCK / s->about.channels;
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
    float block[BLOCK];
    for (int64_t done = 0; done < count; done += BLOCK)
        for (int channel = 0; channel < channels; channel++) {
            const int64_t now = MIN(count - done, BLOCK);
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
