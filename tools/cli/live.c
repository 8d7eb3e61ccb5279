#include "live.h"

#include "clip.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum { PIECE = 1 << 14 };

typedef struct outlet {
    const char *path;
    sample_format format;
    int descriptor;      /* of a pipe or a device, which gets each piece at once; or -1 */
    audio_writer writer; /* of a file; without its SNDFILE the file is raw */
    int64_t samples;
} outlet;

bool stream_options(const settings *s, rephase_stream_options *options) {
    rephase_stream_options_init(options, sizeof *options);
    options->lookahead = int_or(s, OPT_LOOKAHEAD, options->lookahead);
    options->iterations = int_or(s, OPT_ITERATIONS, -1);
    options->order = int_or(s, OPT_ORDER, -1);
    options->relaxation = real_or(s, OPT_RELAXATION, -1);
    options->isa = int_or(s, OPT_ISA, 0);
    if (s->input_count != 1)
        return MISUSE("--stream takes one input");
    if (int_or(s, OPT_BACKEND, 0) == REPHASE_BACKEND_OPENCL ||
        int_or(s, OPT_METHOD, 0) > REPHASE_METHOD_LWS)
        return MISUSE("--stream runs --method lws on the CPU only");
    return refuse_options(s, "does not go with --stream", OPT_QUALITY, OPT_SCHEME, OPT_THRESHOLD,
                          OPT_REFERENCE, OPT_REACH, OPT_FINISH, OPT_MOMENTUM, OPT_TARGET_DB,
                          OPT_MASK, OPT_MISSING, OPT_NORMALIZE, OPT_LENGTH, OPT_BATCH,
                          OPT_FILES_FROM, OPT_SHARD, OPT_RESUME, OPT_DEVICE, OPTION_COUNT);
}

static bool open_outlet(const engine *e, outlet *o) {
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
static bool emit(const engine *e, outlet *o, const float *audio, int64_t length) {
    const int size = 2 + (int)o->format;
    const int64_t count = length * e->channels;
    int32_t words[PIECE];
    unsigned char bytes[4 * PIECE];
    o->samples += length;
    if (o->writer.file)
        return audio_write(&o->writer, audio, length);
    if (o->format == FLOAT32)
        memcpy(words, audio, count * sizeof(float));
    else
        o->writer.clipped += quantize(audio, count, 8 * size, words);
    for (int64_t i = 0; i < count * size; i++)
        bytes[i] = (unsigned char)((uint32_t)words[i / size] >> 8 * (4 - size + i % size));
    return o->descriptor >= 0 ? write_fully(o->descriptor, -1, count * size, bytes)
                              : output_write(&o->writer.out, bytes, count * size);
}

static bool drain(const engine *e, outlet *o) {
    float audio[PIECE];
    for (int64_t length; (length = e->pull(e->handle, audio, PIECE / e->channels)) > 0;)
        TRY(emit(e, o, audio, length) || FAIL_IN(o->path));
    return true;
}

static bool feed(const char *input, const engine *e, outlet *o, const float *units, int64_t count) {
    for (int64_t done = 0, taken; done < count; done += taken) {
        TRY(succeeded(e->push(e->handle, units + done * e->width, count - done, &taken)) ||
            FAIL_IN(input));
        TRY(drain(e, o));
    }
    return true;
}

/* Takes whatever has arrived, so that nothing waits for a buffer to fill. */
static bool feed_raw(const char *input, int from, const engine *e, outlet *o, int64_t *count) {
    const size_t unit = e->width * sizeof(float);
    const size_t room = MAX(unit, 4 * PIECE / unit * unit);
    char *bytes = need(malloc(room));
    size_t held = 0;
    bool fed = true;
    for (ssize_t got; fed && (got = read(from, bytes + held, room - held)) != 0;) {
        if (got < 0) {
            fed = errno == EINTR || FAIL("%s: cannot read: %s", input, strerror(errno));
            continue;
        }
        held += got;
        const size_t whole = held / unit;
        fed = feed(input, e, o, (const float *)bytes, (int64_t)whole);
        *count += (int64_t)whole;
        held -= whole * unit;
        memmove(bytes, bytes + whole * unit, held);
    }
    free(bytes);
    return fed && (!held || FAIL("%s: ends with %zu bytes, short of a whole %d float32 values: "
                                 "check --n-fft, --n-mels or --channels",
                                 input, held, e->width));
}

static bool run(const char *input, const engine *e, outlet *o, const float *units, int64_t *count) {
    TRY(open_outlet(e, o) || FAIL_IN(o->path));
    if (units) {
        TRY(feed(input, e, o, units, *count));
    } else {
        const int from = strcmp(input, "-") == 0 ? dup(STDIN_FILENO) : open(input, O_RDONLY);
        if (from < 0)
            return FAIL("%s: cannot open: %s", input, strerror(errno));
        const bool fed = feed_raw(input, from, e, o, count);
        close(from);
        TRY(fed);
    }
    e->flush(e->handle);
    return drain(e, o);
}

bool pump(const settings *s, const engine *e, const float *units, int64_t count) {
    outlet o = {
        .path = s->of[OPT_OUTPUT].text, .format = int_or(s, OPT_FORMAT, PCM16), .descriptor = -1};
    bool done = run(s->inputs[0], e, &o, units, &count);
    if (o.descriptor >= 0)
        close(o.descriptor);
    else
        done = audio_close(&o.writer, done) || (done && FAIL_IN(o.path));
    if (done && o.writer.clipped)
        say("warning: %lld samples clipped; --format float avoids that",
            (long long)o.writer.clipped);
    cJSON *facts = describe_inversion(s, count);
    json_number(facts, "samples", (double)o.samples);
    return conclude(s, done, facts);
}
