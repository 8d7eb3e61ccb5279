/* rephase invert --missing */
#include "clip/clip.h"
#include "commands.h"
#include "io/arrays/open.h"

static bool restore(const arguments *args, clip *c, const array *mask, const matrix *weights) {
    const int bins = c->file.rows;
    if (weights->values && weights->rows * weights->columns != bins)
        return FAIL("%s: needs one weight for each of %d bins", file_of(args, "weights"), bins);
    uint8_t *missing = allocate(c->file.frames, bins);
    float *by_bin = allocate(bins, sizeof(float));
    bool done = missing && by_bin;
    for (int n = 0; done && weights->values && n < bins; n++)
        by_bin[n] = (float)weights->values[n];
    for (int channel = 0; done && channel < c->file.channels; channel++) {
        view v = {0};
        done = ((companion_view(&c->file, mask, 0, channel, &v) &&
                 view_read(&v, AS_MASK, 0, c->file.frames, missing)) ||
                FAIL_IN(file_of(args, "missing"))) &&
               (succeeded(rephase_restore(
                    c->transform, clip_channel(c, channel), missing, c->file.frames,
                    clip_convention(c)->length, weights->values ? by_bin : NULL,
                    real_or(args, "magnitude_power", 0), int_or(args, "iterations", -1))) ||
                FAIL_IN(args->inputs[0]));
        view_free(&v);
    }
    free(missing);
    free(by_bin);
    return done;
}

int run_restore(const arguments *args) {
    const char *mask_file = file_of(args, "missing");
    clip c = {0};
    array mask = {0};
    matrix weights = {0};
    const bool done =
        (args->input_count == 1 || MISUSE("--missing takes one input")) &&
        refuse_options(args, "does not go with --missing, which keeps all other bins as they are",
                       "mask|batch|files_from|shard|method|quality|target_db") &&
        (int_or(args, "init", REPHASE_INIT_INPUT) == REPHASE_INIT_INPUT ||
         MISUSE("--missing takes the phase from its complex input, not from --init")) &&
        (int_or(args, "backend", 0) != REPHASE_BACKEND_OPENCL ||
         MISUSE("--missing runs on the CPU only")) &&
        (!given(args, "weights") || matrix_open(file_of(args, "weights"), &weights)) &&
        (array_open(mask_file, NULL, &mask, NULL) || FAIL_IN(mask_file)) &&
        (clip_open(args->inputs[0], args, OWN_PHASE, &c) || FAIL_IN(args->inputs[0])) &&
        restore(args, &c, &mask, &weights) &&
        clip_write(&c, args, describe_inversion(args, c.file.frames));
    array_free(&mask);
    free(weights.values);
    clip_free(&c);
    return status_of(done);
}
