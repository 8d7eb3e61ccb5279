/* libsndfile does the decoding. This file makes up for three ways in which it would drop sound
 * without a word:
 *
 * - It stops at the length that an MP3 file's header states, so those files go to mp3.c.
 * - It stops after the first of an Ogg file's chained streams, so each is opened as a file of its
 *   own, here called a part. Any other file is a single part.
 * - It reads a file that is cut off as if it were a shorter one, and says so only in its log. */
#include "decode.h"

#include "io/arrays/foreign.h"
#include "mp3.h"
#include "ogg.h"

#include <strings.h>

#define MAX_SOUND_SAMPLES (1LL << 36) /* of all channels together */

/* ---- libsndfile's callbacks, on an audio_source ---- */

static sf_count_t source_size(void *user) {
    return ((audio_source *)user)->size;
}

static sf_count_t source_seek(sf_count_t offset, int whence, void *user) {
    audio_source *source = user;
    return seek_within(&source->position, source->size, offset, whence);
}

static sf_count_t source_read(void *out, sf_count_t count, void *user) {
    return source_take(user, out, count);
}

static sf_count_t source_tell(void *user) {
    return ((audio_source *)user)->position;
}

/* The encoding of a file that has no header, by its extension, as in sf_open; or 0. */
static int headerless_encoding(const char *path) {
    if (strcasecmp(extension_of(path), ".gsm") == 0)
        return SF_FORMAT_GSM610;
    if (strcasecmp(extension_of(path), ".vox") == 0)
        return SF_FORMAT_VOX_ADPCM;
    return 0;
}

/* Opens `source`, which must outlive the result, and fills in `info`. A failure returns NULL, and
 * sets only libsndfile's error. */
static SNDFILE *open_source(const char *path, audio_source *source, SF_INFO *info) {
    enum { TELEPHONE_RATE = 8000 };
    SF_VIRTUAL_IO io = {
        .get_filelen = source_size, .seek = source_seek, .read = source_read, .tell = source_tell};
    *info = (SF_INFO){0};
    SNDFILE *file = sf_open_virtual(&io, SFM_READ, info, source);
    const int encoding = headerless_encoding(path);
    if (file || !encoding)
        return file;
    source->position = 0;
    *info =
        (SF_INFO){.samplerate = TELEPHONE_RATE, .channels = 1, .format = SF_FORMAT_RAW | encoding};
    return sf_open_virtual(&io, SFM_READ, info, source);
}

/* ---- Noticing that a file is cut off ---- */

/* Whether a size in a header only means "unknown". A program that writes to a pipe cannot go back
 * to fill it in, and puts one near the largest signed or unsigned 32-bit number, or a huge one. */
static bool is_placeholder(long long size) {
    enum { NEAR_INT32_MAX = 1 << 24, NEAR_UINT32_MAX = 1 << 16 };
    const long long bounded = size % (1LL << 62); /* so that the differences cannot overflow */
    return llabs(bounded - INT32_MAX) <= NEAR_INT32_MAX ||
           llabs(bounded - UINT32_MAX) <= NEAR_UINT32_MAX || size > MAX_STORAGE_BYTES;
}

/* Whether a line of libsndfile's log is one of its own remarks on a cut. The log also quotes the
 * file's comments and tags, so a word alone would not tell. */
static bool is_remark_on_a_cut(const char *line) {
    static const char *const remarks[] = {
        "*** File seems to be truncated.",
        "*** Warning : file seems to be truncated.",
        "*** Warning : data chunk seems to be truncated.",
        "Seems to be a truncated file.",
    };
    for (int i = 0; i < COUNT(remarks); i++)
        if (strncmp(line, remarks[i], strlen(remarks[i])) == 0)
            return true;
    return false;
}

/* Whether a line of libsndfile's log says that the file, or its chunk of samples, is shorter than
 * its header states, as in "data : 96000 (should be 500)". */
static bool line_tells_of_a_cut(const char *line) {
    enum { TOLERATED_BYTES = 16 };
    static const char correction[] = " (should be ";
    if (is_remark_on_a_cut(line))
        return true;
    const char *chunk = line + strspn(line, " ");
    const bool is_size = strncasecmp(chunk, "data", 4) == 0 || strncasecmp(chunk, "riff", 4) == 0 ||
                         strncmp(chunk, "SSND", 4) == 0; /* AIFF's chunk of samples */
    const char *colon = strchr(line, ':');
    const char *corrected = strstr(line, correction);
    if (!is_size || !colon || !corrected)
        return false;
    const long long stated = strtoll(colon + 1, NULL, 10);
    const long long present = strtoll(corrected + strlen(correction), NULL, 10);
    return !is_placeholder(stated) && stated > present + TOLERATED_BYTES;
}

static bool log_tells_of_a_cut(SNDFILE *file) {
    char log[MESSAGE_BYTES] = "";
    sf_command(file, SFC_GET_LOG_INFO, log, sizeof log - 1);
    char *rest = log;
    while (rest)
        if (line_tells_of_a_cut(strsep(&rest, "\n")))
            return true;
    return false;
}

/* ---- Decoding ---- */

/* Decodes all that an open file yields. An early end is noted as trouble, and is no failure. */
static bool decode_file(SNDFILE *file, const SF_INFO *info, audio_blocks *blocks) {
    const bool length_known = info->frames < SF_COUNT_MAX / 2;
    if (length_known && info->frames > MAX_SOUND_SAMPLES / info->channels)
        return FAIL("claims more than %lld samples, which is the limit", MAX_SOUND_SAMPLES);
    int64_t decoded = 0;
    while (sf_error(file) == SF_ERR_NO_ERROR) {
        int64_t room;
        float *to = blocks_room(blocks, &room);
        const int64_t count = sf_readf_float(file, to, room);
        TRY(blocks_add(blocks, count, false));
        decoded += count;
        if (count != room)
            break;
    }
    if (sf_error(file) != SF_ERR_NO_ERROR)
        snprintf(blocks->trouble, sizeof blocks->trouble, "is broken or cut off (%s)",
                 sf_strerror(file));
    else if ((length_known && decoded < info->frames) || log_tells_of_a_cut(file))
        snprintf(blocks->trouble, sizeof blocks->trouble, "is cut off");
    return true;
}

/* Fails for a file that libsndfile has just failed to open. */
static bool refuse_unopened(const storage *data) {
    const foreign_kind kind = foreign_kind_of(data);
    if (kind.name && !kind.is_sound)
        return FAIL("is %s, and not audio that libsndfile reads, such as WAV, FLAC, Ogg or MP3",
                    kind.name);
    return FAIL("is not audio that libsndfile reads: %s", sf_strerror(NULL));
}

/* A first part that cannot be opened is a failure, and a later one only trouble. */
static bool decode_part(const char *path, audio_source *part, audio_blocks *blocks) {
    SF_INFO info;
    SNDFILE *file = open_source(path, part, &info);
    if (!file) {
        if (part->start == 0)
            return refuse_unopened(part->data);
        snprintf(blocks->trouble, sizeof blocks->trouble,
                 "goes on with a part that cannot be read");
        return true;
    }
    bool decoded = true;
    if (blocks_accept(blocks, info.channels, info.samplerate))
        decoded = decode_file(file, &info, blocks);
    sf_close(file);
    return decoded;
}

/* Decodes part after part, until the end of the file or the first trouble. */
static bool decode_parts(const char *path, const storage *data, audio_blocks *blocks) {
    int64_t start = 0;
    do {
        bool is_whole;
        const int64_t end = ogg_end_of_link(data, start, &is_whole);
        audio_source part = {.data = data, .start = start, .size = end - start};
        TRY(decode_part(path, &part, blocks));
        if (!is_whole && !*blocks->trouble)
            snprintf(blocks->trouble, sizeof blocks->trouble, "is cut off");
        start = end;
    } while (start < data->size && !*blocks->trouble);
    return true;
}

static bool decode_storage(const char *path, const storage *data, audio_blocks *blocks) {
    if (is_mp3(data))
        TRY(decode_mp3(data, blocks));
    else
        TRY(decode_parts(path, data, blocks));
    return blocks->sound->channels == 0 || blocks_add(blocks, 0, true); /* the last block */
}

bool decode_audio(const char *path, block_taker take, void *user, sound *s) {
    audio_blocks blocks = {.sound = s, .take = take, .user = user};
    storage data;
    *s = (sound){0};
    const bool decoded = storage_open(path, &data) && decode_storage(path, &data, &blocks);
    storage_free(&data);
    TRY(decoded);
    if (s->length == 0 && *blocks.trouble)
        return FAIL("holds no samples, and %s", blocks.trouble);
    if (s->length == 0)
        return FAIL("holds no samples");
    if (*blocks.trouble)
        say("warning: %s %s: taking its first %lld samples", path, blocks.trouble,
            (long long)s->length);
    return true;
}
