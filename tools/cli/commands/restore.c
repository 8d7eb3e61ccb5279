/* rephase invert --missing: fills in the marked bins of a complex spectrogram so that it is as
 * consistent as can be, and keeps all the others. The input is held whole, as a clip, and each
 * channel goes through rephase_restore. */
#include "clip/clip.h"
#include "commands.h"
#include "io/arrays/open.h"

/* It starts zeroed, and run_restore frees all of it. */
typedef struct restoration {
    clip input;
    array mask;       /* --missing */
    matrix weights;   /* --weights; without values if it is not given */
    float *by_bin;    /* [bins]: the weights as floats, or NULL */
    uint8_t *missing; /* [frames][bins]: the mask of the channel at hand */
} restoration;

static bool check_flags(const arguments *args) {
    if (args->input_count != 1)
        return MISUSE("--missing takes one input");
    TRY(refuse_options(args, "does not go with --missing, which keeps all other bins as they are",
                       "mask|batch|files_from|shard|method|quality|target_db"));
    if (int_or(args, "init", REPHASE_INIT_INPUT) != REPHASE_INIT_INPUT)
        return MISUSE("--missing takes the phase from its complex input, not from --init");
    if (int_or(args, "backend", REPHASE_BACKEND_AUTO) == REPHASE_BACKEND_OPENCL)
        return MISUSE("--missing runs on the CPU only");
    return true;
}

static bool convert_weights(const arguments *args, restoration *r) {
    const int bins = r->input.file.rows;
    if (r->weights.rows * r->weights.columns != bins)
        return FAIL("%s: needs one weight for each of %d bins", file_of(args, "weights"), bins);
    r->by_bin = allocate(bins, sizeof(float));
    TRY(r->by_bin);
    for (int n = 0; n < bins; n++)
        r->by_bin[n] = (float)r->weights.values[n];
    return true;
}

static bool read_mask(restoration *r, int channel) {
    view mask = {0};
    const bool read = companion_view(&r->input.file, &r->mask, 0, channel, &mask) &&
                      view_read(&mask, AS_MASK, 0, r->input.file.frames, r->missing);
    view_free(&mask);
    return read;
}

static bool restore(const arguments *args, restoration *r) {
    TRY(check_flags(args));
    const char *path = args->inputs[0];
    const char *mask_path = file_of(args, "missing");
    clip *c = &r->input;
    if (given(args, "weights"))
        TRY(matrix_open(file_of(args, "weights"), &r->weights));
    TRY(array_open(mask_path, NULL, &r->mask, NULL) || FAIL_IN(mask_path));
    TRY(clip_open(path, args, OWN_PHASE, c) || FAIL_IN(path));
    if (r->weights.values)
        TRY(convert_weights(args, r));
    r->missing = allocate(c->file.frames, c->file.rows);
    TRY(r->missing);

    const double magnitude_power = real_or(args, "magnitude_power", 0);
    const int iterations = int_or(args, "iterations", -1); /* -1: the library's default */
    for (int channel = 0; channel < c->file.channels; channel++) {
        TRY(read_mask(r, channel) || FAIL_IN(mask_path));
        if (!succeeded(rephase_restore(c->transform, clip_channel(c, channel), r->missing,
                                       c->file.frames, clip_convention(c)->length, r->by_bin,
                                       magnitude_power, iterations)))
            return FAIL_IN(path);
    }
    return clip_write(c, args, describe_inversion(args, c->file.frames));
}

int run_restore(const arguments *args) {
    restoration r = {0};
    const bool done = restore(args, &r);
    clip_free(&r.input);
    array_free(&r.mask);
    free(r.weights.values);
    free(r.by_bin);
    free(r.missing);
    return status_of(done);
}
