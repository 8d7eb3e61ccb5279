/* A vocoder stage: one solver serves utterance after utterance.
 * Each argument is a file of raw float32 HiFi-GAN mel frames. Raw float32 audio goes to stdout. */
#include <rephase/rephase.h>

#include <stdio.h>

enum { BANDS = 80, HOP = 256, MOST_FRAMES = 4096 };

static float mel[MOST_FRAMES][BANDS];
static float audio[MOST_FRAMES * HOP];

static const char *vocode(rephase_solver *solver, const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file)
        return "cannot open";
    const int64_t frames = (int64_t)fread(mel, sizeof *mel, MOST_FRAMES, file);
    const int is_whole = fgetc(file) == EOF;
    fclose(file);
    if (!is_whole)
        return "too long for this example";
    const int64_t length = rephase_solver_length(solver, frames);
    if (rephase_solver_invert(solver, mel[0], frames, audio, length))
        return rephase_last_error();
    return fwrite(audio, sizeof *audio, length, stdout) == (size_t)length ? NULL : "cannot write";
}

int main(int argc, char **argv) {
    rephase_geometry geometry;
    rephase_encoding encoding;
    rephase_solver *solver;
    rephase_geometry_init(&geometry, sizeof geometry);
    rephase_encoding_init(&encoding, sizeof encoding);
    if (rephase_preset("hifigan", &geometry, &encoding) ||
        rephase_solver_create(&geometry, &encoding, NULL, &solver)) {
        fprintf(stderr, "%s\n", rephase_last_error());
        return 1;
    }
    const char *error = NULL;
    for (int i = 1; i < argc && !error; i++) {
        error = vocode(solver, argv[i]);
        if (error)
            fprintf(stderr, "%s: %s\n", argv[i], error);
    }
    rephase_solver_destroy(solver);
    return error != NULL;
}
