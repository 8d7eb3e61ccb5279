#include "decode.h"

#include "mp3.h"
#include "ogg.h"

#define MAX_SOUND_SAMPLES (1LL << 36)

/* A writer to a pipe cannot know the size, and puts one near the largest that there is. */
static bool is_unknown(long long size) {
    return llabs(size % (1LL << 62) - INT32_MAX) <= 1 << 24 ||
           llabs(size % (1LL << 62) - UINT32_MAX) <= 1 << 16 || size > MAX_STORAGE_BYTES;
}

static sf_count_t source_size(void *user) {
    return ((audio_source *)user)->size;
}

static sf_count_t source_seek(sf_count_t offset, int whence, void *user) {
    audio_source *s = user;
    return seek_within(&s->position, s->size, offset, whence);
}

static sf_count_t source_read(void *out, sf_count_t count, void *user) {
    return source_take(user, out, count);
}

static sf_count_t source_tell(void *user) {
    return ((audio_source *)user)->position;
}

/* Files with no header go by their extension, as in sf_open. */
static SNDFILE *open_source(const char *path, audio_source *from, SF_INFO *info) {
    SF_VIRTUAL_IO io = {source_size, source_seek, source_read, NULL, source_tell};
    const int raw = find_word(".gsm|.vox", extension_of(path));
    *info = (SF_INFO){0};
    SNDFILE *file = sf_open_virtual(&io, SFM_READ, info, from);
    if (file || raw < 0)
        return file;
    from->position = 0;
    *info = (SF_INFO){.samplerate = 8000,
                      .channels = 1,
                      .format = SF_FORMAT_RAW | (raw ? SF_FORMAT_VOX_ADPCM : SF_FORMAT_GSM610)};
    return sf_open_virtual(&io, SFM_READ, info, from);
}

/* libsndfile mends a header's sizes without a word, but for its log: "data : 96000 (should be
 * 500)". */
static bool log_tells_of_a_cut(SNDFILE *file) {
    static const char mark[] = " (should be ";
    char log[LINE] = "";
    sf_command(file, SFC_GET_LOG_INFO, log, sizeof log - 1);
    for (char *rest = log; rest;) {
        char *line = strsep(&rest, "\n");
        char *sizes = strstr(line, mark);
        const char *colon = strchr(line, ':');
        line += strspn(line, " ");
        const bool is_size = strncasecmp(line, "data", 4) == 0 ||
                             strncasecmp(line, "riff", 4) == 0 || strncmp(line, "SSND", 4) == 0;
        const long long stated = colon ? strtoll(colon + 1, NULL, 10) : 0;
        if ((is_size && sizes && !is_unknown(stated) &&
             stated > strtoll(sizes + strlen(mark), NULL, 10) + 16) ||
            strstr(line, "truncated"))
            return true;
    }
    return false;
}

static bool decode_file(SNDFILE *file, const SF_INFO *info, audio_blocks *b) {
    const bool length_known = info->frames < SF_COUNT_MAX / 2;
    int64_t decoded = 0;
    if (length_known && info->frames > MAX_SOUND_SAMPLES / info->channels)
        return FAIL("claims more than %lld samples, which is the limit", MAX_SOUND_SAMPLES);
    for (int64_t room = 0, count = 0; count == room && !sf_error(file); decoded += count) {
        float *to = blocks_room(b, &room);
        count = sf_readf_float(file, to, room);
        TRY(blocks_add(b, count, false));
    }
    if (sf_error(file) != SF_ERR_NO_ERROR)
        snprintf(b->trouble, sizeof b->trouble, "is broken or cut off (%s)", sf_strerror(file));
    else if ((length_known && decoded < info->frames) || log_tells_of_a_cut(file))
        snprintf(b->trouble, sizeof b->trouble, "is cut off");
    return true;
}

static bool decode_part(const char *path, audio_source *from, audio_blocks *b) {
    SF_INFO info;
    SNDFILE *file = open_source(path, from, &info);
    if (!file && from->start > 0)
        return snprintf(b->trouble, sizeof b->trouble, "goes on with a part that cannot be read") >
               0;
    if (!file)
        return FAIL("is not audio that libsndfile reads: %s", sf_strerror(NULL));
    const bool decoded =
        !blocks_accept(b, info.channels, info.samplerate) || decode_file(file, &info, b);
    sf_close(file);
    return decoded;
}

/* libsndfile stops at the length that an MP3 file's header states, and after the first of Ogg's
 * chained streams. */
static bool decode_parts(const char *path, const storage *data, audio_blocks *b) {
    if (is_mp3(data))
        return decode_mp3(data, b);
    for (int64_t at = 0; at == 0 || (at < data->size && !*b->trouble);) {
        bool is_whole;
        audio_source part = {data, at, ogg_end_of_link(data, at, &is_whole) - at, 0};
        TRY(decode_part(path, &part, b));
        if (!is_whole && !*b->trouble)
            snprintf(b->trouble, sizeof b->trouble, "is cut off");
        at += MAX(part.size, 1);
    }
    return true;
}

bool decode_audio(const char *path, block_taker take, void *user, sound *s) {
    audio_blocks b = {.sound = s, .take = take, .user = user};
    storage data;
    *s = (sound){0};
    const bool decoded = storage_open(path, &data) && decode_parts(path, &data, &b) &&
                         (!s->channels || blocks_add(&b, 0, true));
    storage_free(&data);
    TRY(decoded);
    if (s->length == 0)
        return *b.trouble ? FAIL("holds no samples, and %s", b.trouble) : FAIL("holds no samples");
    if (*b.trouble)
        say("warning: %s %s: taking its first %lld samples", path, b.trouble, (long long)s->length);
    return true;
}
