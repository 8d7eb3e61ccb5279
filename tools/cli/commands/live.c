#include "live.h"

#include "batch/warnings.h"
#include "clip/clip.h"
#include "io/base/storage.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum { BLOCK = 1 << 14 };

typedef struct live_output {
    const char *path;
    sample_format format;
    int descriptor;      /* of a pipe or a device, which gets each block at once; or -1 */
    audio_writer writer; /* of a file; without its SNDFILE the file is raw */
    int64_t samples;
} live_output;

bool stream_options(const arguments *args, rephase_stream_options *options) {
    *options = *args->settings->stream_options;
    if (args->input_count != 1)
        return MISUSE("--stream takes one input");
    if (int_or(args, "backend", 0) == REPHASE_BACKEND_OPENCL ||
        int_or(args, "method", 0) > REPHASE_METHOD_LWS)
        return MISUSE("--stream runs --method lws on the CPU only");
    for (const argument *a = args->flags; a < args->flags + args->flag_count; a++)
        if (is_selected(a->info, "solver") && !is_selected(a->info, "stream|method|init|seed"))
            return MISUSE("%s does not go with --stream", spelling_of(a->info));
    return refuse_options(args, "does not go with --stream",
                          "mask|missing|normalize|length|batch|files_from|shard|resume|device");
}

static bool open_live_output(const live_filter *e, live_output *o) {
    const char *extension = extension_of(o->path);
    if (is_stream(o->path)) {
        o->descriptor = strcmp(o->path, "-") == 0 ? dup(STDOUT_FILENO) : open(o->path, O_WRONLY);
        return o->descriptor >= 0 || FAIL("cannot open: %s", strerror(errno));
    }
    if (*extension && find_word(AUDIO_OUTPUTS, extension + 1) >= 0)
        return audio_open(&o->writer, o->path, o->format, e->channels, e->rate, UNKNOWN_LENGTH);
    return output_open(o->path, &o->writer.out);
}

/* Raw samples are little-endian. */
static bool emit(const live_filter *e, live_output *o, const float *audio, int64_t length) {
    const int size = 2 + (int)o->format;
    const int64_t count = length * e->channels;
    int32_t words[BLOCK];
    unsigned char bytes[4 * BLOCK];
    o->samples += length;
    if (o->writer.file)
        return audio_write(&o->writer, audio, length);
    add_to_level(&o->writer.level, audio, count);
    if (o->format == FLOAT32)
        memcpy(words, audio, count * sizeof(float));
    else
        o->writer.clipped += quantize(audio, count, 8 * size, words);
    for (int64_t i = 0; i < count; i++) { /* each overwrites what the one before has too much */
        const uint32_t word = htole32((uint32_t)words[i] >> 8 * (4 - size));
        memcpy(bytes + i * size, &word, sizeof word);
    }
    return o->descriptor >= 0 ? write_fully(o->descriptor, -1, count * size, bytes)
                              : output_write(&o->writer.out, bytes, count * size);
}

static bool drain(const live_filter *e, live_output *o) {
    float audio[BLOCK];
    for (int64_t length; (length = e->pull(e->handle, audio, BLOCK / e->channels)) > 0;)
        TRY(emit(e, o, audio, length) || FAIL_IN(o->path));
    return true;
}

static bool push_all(const char *input, const live_filter *e, live_output *o, const float *units,
                     int64_t count) {
    for (int64_t done = 0, taken; done < count; done += taken) {
        TRY(succeeded(e->push(e->handle, units + done * e->width, count - done, &taken)) ||
            FAIL_IN(input));
        TRY(drain(e, o));
    }
    return true;
}

/* Takes whatever has arrived, so that nothing waits for a buffer to fill. */
static bool push_raw(const char *input, int from, const live_filter *e, live_output *o,
                     int64_t *count) {
    const size_t unit = e->width * sizeof(float);
    const size_t room = MAX(unit, 4 * BLOCK / unit * unit);
    char *bytes = need(malloc(room));
    size_t held = 0;
    bool pushed = true;
    for (ssize_t got; pushed && (got = read(from, bytes + held, room - held)) != 0;) {
        if (got < 0) {
            pushed = errno == EINTR || FAIL("%s: cannot read: %s", input, strerror(errno));
            continue;
        }
        held += got;
        const size_t whole = held / unit;
        pushed = push_all(input, e, o, (const float *)bytes, (int64_t)whole);
        *count += (int64_t)whole;
        held -= whole * unit;
        memmove(bytes, bytes + whole * unit, held);
    }
    free(bytes);
    return pushed && (!held || FAIL("%s: ends with %zu bytes, short of a whole %d float32 values: "
                                    "check --n-fft, --n-mels or --channels",
                                    input, held, e->width));
}

static bool push_blocks(const char *input, const live_input *from, const live_filter *e,
                        live_output *o) {
    const int64_t room = MAX(4 * BLOCK / e->width, 1);
    float *units = allocate(room, e->width * sizeof(float));
    bool pushed = units != NULL;
    for (int64_t first = 0; pushed && first < from->count; first += room) {
        const int64_t count = MIN(room, from->count - first);
        pushed = (from->read(from->handle, first, count, units) || FAIL_IN(input)) &&
                 push_all(input, e, o, units, count);
    }
    free(units);
    return pushed;
}

static bool run(const char *input, const live_filter *e, live_output *o, const live_input *units,
                int64_t *count) {
    TRY(open_live_output(e, o) || FAIL_IN(o->path));
    if (units) {
        TRY(push_blocks(input, units, e, o));
    } else {
        const int from = strcmp(input, "-") == 0 ? dup(STDIN_FILENO) : open(input, O_RDONLY);
        if (from < 0)
            return FAIL("%s: cannot open: %s", input, strerror(errno));
        const bool pushed = push_raw(input, from, e, o, count);
        close(from);
        TRY(pushed);
    }
    e->flush(e->handle);
    return drain(e, o);
}

bool run_live(const arguments *args, const live_filter *e, const live_input *from) {
    int64_t count = from ? from->count : 0;
    live_output o = {
        .path = text_of(args, "output"), .format = int_or(args, "format", PCM16), .descriptor = -1};
    bool done = run(args->inputs[0], e, &o, from, &count);
    if (o.descriptor >= 0)
        close(o.descriptor);
    else
        done = audio_close(&o.writer, done) || (done && FAIL_IN(o.path));
    if (done && o.writer.clipped)
        say("warning: %lld samples clipped; --format float avoids that",
            (long long)o.writer.clipped);
    const unsigned warnings = done && e->inverts ? warnings_of_level(o.writer.level) : 0;
    if (warnings)
        say("warning: %s: %s", args->inputs[0], warning_text(__builtin_ctz(warnings)));
    cJSON *facts = describe_inversion(args, count);
    json_number(facts, "samples", (double)o.samples);
    return conclude(args, done, facts);
}
