/* rephase window: writes a window as an array of float64. It is the one that
 * rephase_optimize_window designs, or with --key-seed the key that `conceal` uses. */
#include "clip/facts.h"
#include "commands.h"
#include "io/arrays/npz_write.h"
#include "io/base/output.h"
#include "io/spectrogram/writer.h"

enum { DEFAULT_ORDER = 2 };

/* A member of a .npz is a whole .npy file, so it serves for both. */
static bool write_window(const char *path, npz_member *window) {
    if (find_word(".npz", extension_of(path)) == 0)
        return npz_write(path, window, 1);
    return write_file(path, window->data.memory, window->data.size);
}

/* Free the settings and the member's memory whether or not this succeeds. */
static bool design(const arguments *args, rephase_settings **settings, npz_member *window) {
    const char *path = text_of(args, "output");
    TRY(check_array_name(path));
    TRY(refuse_options(args, "has no place in designing a window", "window|synthesis_window"));
    TRY(succeeded(rephase_settings_resolve(args->settings, NULL, 0, NULL, false, settings)));
    const rephase_geometry *g = (*settings)->geometry;
    const int64_t length = g->win_length;
    double *samples = npz_member_create(window, "window", "f8", sizeof(double), 1, &length);
    TRY(samples);
    double central_share = NAN; /* a key has none */
    if (g->window_samples)      /* --window is refused, so these come from --key-seed */
        memcpy(samples, g->window_samples, length * sizeof(double));
    else
        TRY(succeeded(rephase_optimize_window(g, int_or(args, "order", DEFAULT_ORDER), samples,
                                              &central_share)));
    TRY(write_window(path, window) || FAIL_IN(path));
    cJSON *facts = need(cJSON_CreateObject());
    json_number(facts, "central_share", central_share);
    return conclude(args, true, facts);
}

int run_window(const arguments *args) {
    rephase_settings *settings = NULL;
    npz_member window = {0};
    const bool done = design(args, &settings, &window);
    rephase_settings_destroy(settings);
    free(window.data.memory);
    return status_of(done);
}
