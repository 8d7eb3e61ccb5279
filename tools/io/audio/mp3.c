#include "mp3.h"

#include <mpg123.h>

enum { ID3_HEADER = 10, FRAME_SAMPLES = 1152 };

/* After any ID3 tags, which FLAC and WAV files may have too, comes a frame's sync word. */
bool is_mp3(const storage *data) {
    unsigned char head[ID3_HEADER];
    int64_t at = 0;
    for (int tags = 0;
         tags < 8 && at + ID3_HEADER <= data->size && storage_read(data, at, ID3_HEADER, head);
         tags++) {
        if (memcmp(head, "ID3", 3) != 0)
            return (head[0] == 0xff && head[1] >= 0xe0 && (head[1] & 6)) ||
                   (at > 0 && !head[0] && !head[1]);
        at += ID3_HEADER + (head[6] << 21 | head[7] << 14 | head[8] << 7 | head[9]);
    }
    return false;
}

static ssize_t source_read(void *user, void *out, size_t count) {
    return source_take(user, out, (int64_t)count);
}

static off_t source_seek(void *user, off_t offset, int whence) {
    audio_source *s = user;
    return seek_within(&s->position, s->size, offset, whence);
}

static bool accepts_format(mpg123_handle *mp3, audio_blocks *b) {
    long rate;
    int channels;
    int encoding;
    return mpg123_getformat(mp3, &rate, &channels, &encoding) == MPG123_OK &&
           blocks_accept(b, channels, (int)rate);
}

static bool decode_all(mpg123_handle *mp3, audio_blocks *b) {
    long delay = -1;
    if (!accepts_format(mp3, b))
        return FAIL("is a broken MP3 file");
    mpg123_getstate(mp3, MPG123_ENC_DELAY, &delay, NULL);
    const int64_t stated = delay >= 0 ? mpg123_length(mp3) : 0; /* else it is only a guess */
    const size_t frame_bytes = b->sound->channels * sizeof(float);
    int status = MPG123_OK;
    while (status == MPG123_OK || (status == MPG123_NEW_FORMAT && accepts_format(mp3, b))) {
        int64_t room;
        size_t bytes = 0;
        float *to = blocks_room(b, &room);
        status = mpg123_read(mp3, to, room * frame_bytes, &bytes);
        TRY(blocks_add(b, (int64_t)(bytes / frame_bytes), false));
    }
    if (!*b->trouble &&
        (status != MPG123_DONE || b->sound->length + b->count + FRAME_SAMPLES < stated))
        snprintf(b->trouble, sizeof b->trouble,
                 "is cut off or broken, or shorter than its header says");
    return true;
}

bool decode_mp3(const storage *data, audio_blocks *b) {
    audio_source from = {data, 0, data->size, 0};
    mpg123_init();
    mpg123_handle *mp3 = need(mpg123_new(NULL, NULL));
    mpg123_param(mp3, MPG123_REMOVE_FLAGS, MPG123_AUTO_RESAMPLE, 0);
    mpg123_param(mp3, MPG123_ADD_FLAGS, MPG123_FORCE_FLOAT | MPG123_GAPLESS | MPG123_QUIET, 0);
    mpg123_replace_reader_handle(mp3, source_read, source_seek, NULL);
    const bool decoded =
        (mpg123_open_handle(mp3, &from) == MPG123_OK || FAIL("is a broken MP3 file")) &&
        decode_all(mp3, b);
    mpg123_delete(mp3);
    return decoded;
}
