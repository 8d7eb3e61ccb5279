/* A filter holds only so much output, so every push is followed by pulling all that it has. */
#include "live.h"

#include "batch/warnings.h"
#include "clip/facts.h"
#include "io/base/storage.h"

#include <assert.h>
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum {
    OUTPUT_FLOATS = 1 << 14,  /* pulled at once, over all channels */
    RAW_BYTES = 1 << 16,      /* read at once at most, unless one unit is larger */
    DECODED_FLOATS = 1 << 16, /* the same for a live_input */
};

/* One of three: a pipe or a device (`descriptor`), an audio file (`writer.file`), or a raw file
 * (`writer.out` alone). For all of them `writer` keeps the level and the clipped samples. */
typedef struct live_output {
    const char *path;
    sample_format format;
    int descriptor; /* -1 for a file */
    audio_writer writer;
    int64_t samples; /* written so far, in each channel */
} live_output;

bool stream_options(const arguments *args, rephase_stream_options *options) {
    const rephase_method method = int_or(args, "method", REPHASE_METHOD_AUTO);
    *options = *args->settings->stream_options;
    if (args->input_count != 1)
        return MISUSE("--stream takes one input");
    if (int_or(args, "backend", REPHASE_BACKEND_AUTO) == REPHASE_BACKEND_OPENCL ||
        (method != REPHASE_METHOD_AUTO && method != REPHASE_METHOD_LWS))
        return MISUSE("--stream runs on the CPU only, and takes no --method but lws");
    for (const argument *a = args->flags; a < args->flags + args->flag_count; a++)
        if (is_selected(a->info, "solver") && !is_selected(a->info, "stream|method|init|seed"))
            return MISUSE("%s does not go with --stream", spelling_of(a->info));
    return refuse_options(args, "does not go with --stream",
                          "mask|missing|normalize|length|batch|files_from|shard|resume|device");
}

static bool open_live_output(const live_filter *filter, live_output *out) {
    const char *extension = extension_of(out->path);
    if (is_stream(out->path)) {
        out->descriptor =
            strcmp(out->path, "-") == 0 ? dup(STDOUT_FILENO) : open(out->path, O_WRONLY);
        return out->descriptor >= 0 || FAIL("cannot open: %s", strerror(errno));
    }
    if (*extension && find_word(AUDIO_OUTPUTS, extension + 1) >= 0)
        return audio_open(&out->writer, out->path, out->format, filter->channels, filter->rate,
                          UNKNOWN_LENGTH);
    return output_open(out->path, &out->writer.out);
}

/* Publishes a file if it is `whole`, and otherwise drops it. Returns whether all has gone well. */
static bool close_live_output(live_output *out, bool whole) {
    if (out->descriptor >= 0) {
        close(out->descriptor);
        return whole;
    }
    const bool published = audio_close(&out->writer, whole);
    if (whole && !published)
        return FAIL_IN(out->path);
    return published;
}

/* Writes `count` samples without a container. */
static bool write_raw(live_output *out, const float *audio, int64_t count) {
    static const int sample_bytes[] = {[PCM16] = 2, [PCM24] = 3, [FLOAT32] = 4};
    const int size = sample_bytes[out->format];
    int32_t words[OUTPUT_FLOATS]; /* each sample in the top `size` bytes of one */
    unsigned char bytes[sizeof words];
    assert(count <= OUTPUT_FLOATS);
    add_to_level(&out->writer.level, audio, count);
    if (out->format == FLOAT32)
        memcpy(words, audio, count * sizeof(float));
    else
        out->writer.clipped += quantize(audio, count, 8 * size, words);
    /* Four bytes are copied for each sample, and the next sample overwrites the spare ones. */
    const int spare_bits = 32 - 8 * size;
    for (int64_t i = 0; i < count; i++) {
        const uint32_t word = htole32((uint32_t)words[i] >> spare_bits);
        memcpy(bytes + i * size, &word, sizeof word);
    }
    if (out->descriptor >= 0)
        return write_fully(out->descriptor, -1, count * size, bytes);
    return output_write(&out->writer.out, bytes, count * size);
}

/* Writes all the audio that the filter has ready. */
static bool drain(const live_filter *filter, live_output *out) {
    float audio[OUTPUT_FLOATS];
    for (;;) {
        const int64_t length =
            filter->pull(filter->handle, audio, OUTPUT_FLOATS / filter->channels);
        if (length <= 0)
            return true;
        out->samples += length;
        const bool written = out->writer.file ? audio_write(&out->writer, audio, length)
                                              : write_raw(out, audio, length * filter->channels);
        if (!written)
            return FAIL_IN(out->path);
    }
}

/* Pushes `count` units, of which the filter may take only some at a time. `path` is the input's. */
static bool push_units(const char *path, const live_filter *filter, live_output *out,
                       const float *units, int64_t count) {
    while (count > 0) {
        int64_t taken;
        TRY(succeeded(filter->push(filter->handle, units, count, &taken)) || FAIL_IN(path));
        TRY(drain(filter, out));
        units += taken * filter->width;
        count -= taken;
    }
    return true;
}

/* Reads raw units to the end of the file, and adds their number to `*count`. It pushes whatever
 * whole units each read() brings, so that nothing waits for a buffer to fill. */
static bool push_raw(const char *path, const live_filter *filter, live_output *out,
                     int64_t *count) {
    const int descriptor = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY);
    if (descriptor < 0)
        return FAIL("%s: cannot open: %s", path, strerror(errno));
    const size_t unit_bytes = filter->width * sizeof(float);
    const size_t room = MAX(RAW_BYTES / unit_bytes, 1) * unit_bytes;
    char *bytes = need(malloc(room));
    size_t held = 0; /* bytes of a unit that is not whole yet */
    bool pushed = true;
    while (pushed) {
        assert(held < unit_bytes); /* so there is room, and only the file's end reads 0 bytes */
        const ssize_t got = read(descriptor, bytes + held, room - held);
        if (got == 0)
            break;
        if (got < 0) {
            if (errno != EINTR)
                pushed = FAIL("%s: cannot read: %s", path, strerror(errno));
            continue;
        }
        held += got;
        const size_t units = held / unit_bytes;
        pushed = push_units(path, filter, out, (const float *)bytes, (int64_t)units);
        *count += (int64_t)units;
        held -= units * unit_bytes;
        memmove(bytes, bytes + units * unit_bytes, held);
    }
    free(bytes);
    close(descriptor);
    if (pushed && held > 0)
        return FAIL("%s: ends with %zu bytes, short of a whole %d float32 values: "
                    "check --n-fft, --n-mels or --channels",
                    path, held, filter->width);
    return pushed;
}

static bool push_decoded(const char *path, const live_input *input, const live_filter *filter,
                         live_output *out) {
    const int64_t room = MAX(DECODED_FLOATS / filter->width, 1);
    float *units = allocate(room, filter->width * sizeof(float));
    bool pushed = units != NULL;
    for (int64_t first = 0; pushed && first < input->count; first += room) {
        const int64_t count = MIN(room, input->count - first);
        if (input->read(input->handle, first, count, units))
            pushed = push_units(path, filter, out, units, count);
        else
            pushed = FAIL_IN(path);
    }
    free(units);
    return pushed;
}

/* Opens the output and writes all of it. `*count` gets the units that went in. Close the output
 * whether or not this succeeds. */
static bool filter_all(const char *path, const live_input *input, const live_filter *filter,
                       live_output *out, int64_t *count) {
    TRY(open_live_output(filter, out) || FAIL_IN(out->path));
    if (input) {
        TRY(push_decoded(path, input, filter, out));
        *count = input->count;
    } else {
        TRY(push_raw(path, filter, out, count));
    }
    filter->flush(filter->handle);
    return drain(filter, out);
}

bool run_live(const arguments *args, const live_filter *filter, const live_input *input) {
    const char *path = args->inputs[0];
    live_output out = {
        .path = text_of(args, "output"), .format = int_or(args, "format", PCM16), .descriptor = -1};
    int64_t count = 0;
    const bool whole = filter_all(path, input, filter, &out, &count);
    TRY(close_live_output(&out, whole));
    if (out.writer.clipped)
        say("warning: %lld samples clipped; --format float avoids that",
            (long long)out.writer.clipped);
    const unsigned warnings = filter->inverts ? warnings_of_level(out.writer.level) : 0;
    for (int i = 0; i < WARNINGS; i++)
        if (warnings & (1U << i))
            say("warning: %s: %s", path, warning_text(i));
    cJSON *facts = describe_inversion(args, count);
    json_number(facts, "samples", (double)out.samples);
    return conclude(args, true, facts);
}
