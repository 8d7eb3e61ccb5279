/* libsndfile writes through callbacks into an output_file. It gets PCM as integers from quantize,
 * so that the rounding and the clipping are ours, and are counted. */
#include "write.h"

#include "io/base/storage.h"
#include "ogg.h"

#include <assert.h>

enum { BLOCK = 1 << 15 }; /* the most floats, of all channels together, in a write to libsndfile */

enum {
    VORBIS_CHANNELS = 255, /* the most */
    VORBIS_RATE = 200000,  /* the highest, in Hz */
    FLAC_RATE = 65535      /* the highest, in Hz or in tens of Hz */
};

/* The most bytes of samples where sizes have 32 bits, as in WAV, AIFF and AU. It leaves room for
 * the header. */
#define MOST_BYTES_IN_32_BITS (0xffffffffLL - 16384)

static const struct {
    int encoding; /* libsndfile's */
    int bytes;    /* in one sample */
} formats[] = {
    [PCM16] = {.encoding = SF_FORMAT_PCM_16, .bytes = 2},
    [PCM24] = {.encoding = SF_FORMAT_PCM_24, .bytes = 3},
    [FLOAT32] = {.encoding = SF_FORMAT_FLOAT, .bytes = 4},
};

/* ---- Choosing the format ---- */

/* The container that a path asks for, or 0 if it names none. */
static int container_of(const char *path) {
    static const int containers[] = {
        /* In the order of AUDIO_OUTPUTS. */
        SF_FORMAT_WAV, SF_FORMAT_FLAC, SF_FORMAT_AIFF, SF_FORMAT_AIFF, SF_FORMAT_CAF,
        SF_FORMAT_W64, SF_FORMAT_RF64, SF_FORMAT_AU,   SF_FORMAT_OGG,
    };
    assert(count_words(AUDIO_OUTPUTS) == COUNT(containers));
    const char *extension = extension_of(path);
    if (!*extension)
        return is_stream(path) ? SF_FORMAT_WAV : 0;
    const int index = find_word(AUDIO_OUTPUTS, extension + 1);
    return index < 0 ? 0 : containers[index];
}

/* Checks the limits of the codecs, which libsndfile would notice only once it is writing. */
static bool check_codec_limits(int container, int channels, int rate) {
    if (container == SF_FORMAT_OGG && (rate > VORBIS_RATE || channels > VORBIS_CHANNELS))
        return FAIL("cannot hold %d channel(s) at %d Hz: Vorbis ends at %d and %d Hz", channels,
                    rate, VORBIS_CHANNELS, VORBIS_RATE);
    if (container == SF_FORMAT_FLAC && rate > FLAC_RATE &&
        (rate % 10 != 0 || rate / 10 > FLAC_RATE))
        return FAIL(
            "cannot be at %d Hz: above %d Hz, FLAC takes only multiples of 10, up to %d0 Hz", rate,
            FLAC_RATE, FLAC_RATE);
    return true;
}

/* FAIL, MISUSE and TRY return false, which is this function's 0. */
int audio_format(const char *path, sample_format format, int channels, int rate, int64_t length) {
    enum { ANY_VALID_RATE = 16000 }; /* so that the last check fails only for what its error says */
    int container = container_of(path);
    if (!container)
        return MISUSE("the output's extension must be one of %s", AUDIO_OUTPUTS);
    const bool is_large = (double)length * channels * formats[format].bytes > MOST_BYTES_IN_32_BITS;
    if (is_large && (container == SF_FORMAT_AIFF || container == SF_FORMAT_AU))
        return FAIL("would be past this container's 4 GiB: write .wav");
    if (container == SF_FORMAT_WAV && (is_large || length == UNKNOWN_LENGTH))
        container = SF_FORMAT_RF64;
    TRY(check_codec_limits(container, channels, rate));
    const int encoding = container == SF_FORMAT_OGG ? SF_FORMAT_VORBIS : formats[format].encoding;
    const SF_INFO info = {
        .samplerate = ANY_VALID_RATE, .channels = channels, .format = container | encoding};
    if (!sf_format_check(&info))
        return MISUSE("%s cannot hold %d channel(s) in this --format: write .wav",
                      extension_of(path), channels);
    return info.format;
}

/* ---- libsndfile's callbacks, on an audio_writer ---- */

static sf_count_t target_size(void *user) {
    return ((audio_writer *)user)->out.size;
}

static sf_count_t target_seek(sf_count_t offset, int whence, void *user) {
    audio_writer *w = user;
    return seek_within(&w->out.position, w->out.size, offset, whence);
}

static sf_count_t target_write(const void *bytes, sf_count_t count, void *user) {
    audio_writer *w = user;
    if (!w->failed && !output_write(&w->out, bytes, count))
        w->failed = true;
    return w->failed ? 0 : count;
}

static sf_count_t target_tell(void *user) {
    return ((audio_writer *)user)->out.position;
}

/* ---- Writing ---- */

/* Returns false after a call of libsndfile has failed. If a write of ours was the cause, its error
 * says more than libsndfile's, and stays. */
static bool fail_to_write(const audio_writer *w) {
    if (!w->failed)
        set_error(EXIT_FAILED, "cannot write: %s", sf_strerror(w->file));
    return false;
}

bool audio_open(audio_writer *w, const char *path, sample_format format, int channels, int rate,
                int64_t length) {
    SF_VIRTUAL_IO io = {.get_filelen = target_size,
                        .seek = target_seek,
                        .write = target_write,
                        .tell = target_tell};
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
        return fail_to_write(w);
    if (length == UNKNOWN_LENGTH)
        sf_command(w->file, SFC_RF64_AUTO_DOWNGRADE, NULL, SF_TRUE);
    /* libsndfile gives float files a PEAK chunk. That holds the time of writing, and equal runs
     * must give equal bytes. */
    if (format == FLOAT32 && w->container != SF_FORMAT_RF64)
        sf_command(w->file, SFC_SET_ADD_PEAK_CHUNK, NULL, SF_FALSE);
    return true;
}

/* Hands `count` floats to libsndfile in the writer's format, and returns how many it took. */
static sf_count_t convert_and_write(audio_writer *w, const float *samples, int count) {
    int32_t words[BLOCK];
    int16_t halves[BLOCK];
    assert(count <= BLOCK && count % w->channels == 0);
    if (w->format == FLOAT32)
        return sf_write_float(w->file, samples, count);
    w->clipped += quantize(samples, count, 8 * formats[w->format].bytes, words);
    if (w->format == PCM24)
        return sf_write_int(w->file, words, count);
    for (int i = 0; i < count; i++)
        halves[i] = (int16_t)(words[i] >> 16);
    return sf_write_short(w->file, halves, count);
}

static bool write_block(audio_writer *w, const float *samples, int count) {
    if (convert_and_write(w, samples, count) == count && !w->failed)
        return true;
    return fail_to_write(w);
}

/* Adds `count` floats to w->held, and writes that once it holds `block` of them. */
static bool hold(audio_writer *w, const float *samples, int count, int block) {
    assert(w->held_count + count <= block);
    memcpy(w->held + w->held_count, samples, count * sizeof(float));
    w->held_count += count;
    if (w->held_count < block)
        return true;
    w->held_count = 0;
    return write_block(w, w->held, block);
}

bool audio_write(audio_writer *w, const float *samples, int64_t count) {
    const int block = BLOCK / w->channels * w->channels; /* as many floats for each channel */
    const int64_t total = count * w->channels;
    add_to_level(&w->level, samples, total);
    int64_t done = 0;
    while (done < total) {
        const int run = (int)MIN(total - done, block - w->held_count);
        if (w->held)
            TRY(hold(w, samples + done, run, block));
        else
            TRY(write_block(w, samples + done, run));
        done += run;
    }
    return true;
}

/* Has libsndfile write its last bytes and the final header, unless w->failed, and closes it. */
static void close_libsndfile(audio_writer *w) {
    /* Without this, a FLAC file with no samples has no header. Ogg would get a second one. */
    if (!w->failed && w->container != SF_FORMAT_OGG)
        sf_command(w->file, SFC_UPDATE_HEADER_NOW, NULL, 0);
    if (sf_close(w->file) != 0 && !w->failed) {
        set_error(EXIT_FAILED, "cannot finish the file");
        w->failed = true;
    }
}

bool audio_close(audio_writer *w, bool whole) {
    if (whole && w->held_count > 0)
        whole = write_block(w, w->held, w->held_count);
    if (!whole)
        w->failed = true; /* nothing more is written, so the first error stays */
    if (w->file)
        close_libsndfile(w);
    whole = !w->failed;
    if (whole && w->container == SF_FORMAT_OGG)
        whole = ogg_fix_serial(&w->out);
    free(w->held);
    *w = (audio_writer){.out = w->out, .clipped = w->clipped, .level = w->level};
    return output_close(&w->out, whole);
}
