/* libmpg123 reads the storage through callbacks, and writes floats straight into the blocks. */
#include "mp3.h"

#include <mpg123.h>

/* An ID3v2 tag opens with "ID3", a version (2 bytes), flags (1) and the size of its body (4). */
enum { ID3_HEADER = 10, ID3_SIZE_AT = 6, MOST_ID3_TAGS = 8 };

enum { MPEG_FRAME_SAMPLES = 1152 }; /* the most, of each channel */

/* The size has 7 bits in each byte, the highest first. */
static int id3_body_size(const unsigned char header[ID3_HEADER]) {
    const unsigned char *size = header + ID3_SIZE_AT;
    return size[0] << 21 | size[1] << 14 | size[2] << 7 | size[3];
}

/* An MPEG frame opens with 11 set bits, 2 for the version and 2 for the layer. Layer 0 is not MPEG
 * audio: AAC's frames have it. */
static bool is_mpeg_frame(const unsigned char *head) {
    enum { SYNC_BITS = 0xe0, LAYER_BITS = 0x06 }; /* of the second byte */
    return head[0] == 0xff && (head[1] & SYNC_BITS) == SYNC_BITS && (head[1] & LAYER_BITS) != 0;
}

/* A tag proves nothing by itself, since FLAC and WAV files may have one too. What follows it
 * decides: an MPEG frame, or zeros, which are taken for padding before one. */
bool is_mp3(const storage *data) {
    int64_t at = 0;
    for (int tags = 0; tags < MOST_ID3_TAGS; tags++) {
        unsigned char head[ID3_HEADER];
        if (at + ID3_HEADER > data->size || !storage_read(data, at, ID3_HEADER, head))
            return false;
        if (memcmp(head, "ID3", 3) != 0)
            return is_mpeg_frame(head) || (tags > 0 && head[0] == 0 && head[1] == 0);
        at += ID3_HEADER + id3_body_size(head);
    }
    return false;
}

static ssize_t source_read(void *user, void *out, size_t count) {
    return source_take(user, out, (int64_t)count);
}

static off_t source_seek(void *user, off_t offset, int whence) {
    audio_source *source = user;
    return seek_within(&source->position, source->size, offset, whence);
}

/* blocks_accept for the decoder's current format. It sets no error. */
static bool accept_format(mpg123_handle *mp3, audio_blocks *blocks) {
    long rate;
    int channels;
    int encoding;
    return mpg123_getformat(mp3, &rate, &channels, &encoding) == MPG123_OK &&
           blocks_accept(blocks, channels, (int)rate);
}

/* The length that the encoder's header states, or 0 if there is none. libmpg123 knows the encoder's
 * delay only from such a header; without one, mpg123_length is a guess. */
static int64_t stated_length(mpg123_handle *mp3) {
    long delay = -1;
    mpg123_getstate(mp3, MPG123_ENC_DELAY, &delay, NULL);
    return delay >= 0 ? mpg123_length(mp3) : 0;
}

static bool decode_all(mpg123_handle *mp3, audio_blocks *blocks) {
    const int64_t stated = stated_length(mp3);
    const size_t bytes_per_instant = blocks->sound->channels * sizeof(float);
    int status;
    do {
        int64_t room;
        size_t bytes = 0;
        float *to = blocks_room(blocks, &room);
        status = mpg123_read(mp3, to, room * bytes_per_instant, &bytes);
        TRY(blocks_add(blocks, (int64_t)(bytes / bytes_per_instant), false));
    } while (status == MPG123_OK || (status == MPG123_NEW_FORMAT && accept_format(mp3, blocks)));

    const int64_t decoded = blocks->sound->length + blocks->count;
    if (!*blocks->trouble && (status != MPG123_DONE || decoded + MPEG_FRAME_SAMPLES < stated))
        snprintf(blocks->trouble, sizeof blocks->trouble,
                 "is cut off or broken, or shorter than its header says");
    return true;
}

bool decode_mp3(const storage *data, audio_blocks *blocks) {
    audio_source source = {.data = data, .size = data->size};
    mpg123_init();
    mpg123_handle *mp3 = need(mpg123_new(NULL, NULL));
    /* Floats at the file's own rate, without the encoder's delay and padding, and no printing. */
    mpg123_param(mp3, MPG123_REMOVE_FLAGS, MPG123_AUTO_RESAMPLE, 0);
    mpg123_param(mp3, MPG123_ADD_FLAGS, MPG123_FORCE_FLOAT | MPG123_GAPLESS | MPG123_QUIET, 0);
    mpg123_replace_reader_handle(mp3, source_read, source_seek, NULL);
    bool decoded;
    if (mpg123_open_handle(mp3, &source) == MPG123_OK && accept_format(mp3, blocks))
        decoded = decode_all(mp3, blocks);
    else
        decoded = FAIL("is a broken MP3 file");
    mpg123_delete(mp3);
    return decoded;
}
