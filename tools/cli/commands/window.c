/* rephase window */
#include "clip/clip.h"
#include "commands.h"
#include "io/arrays/npz_write.h"
#include "io/base/output.h"
#include "io/spectrogram/writer.h"

static bool design(const arguments *args, rephase_settings **resolved, member *m) {
    TRY(check_array_name(text_of(args, "output")));
    TRY(refuse_options(args, "has no place in designing a window", "window|synthesis_window"));
    TRY(succeeded(rephase_settings_resolve(args->settings, NULL, 0, NULL, false, resolved)));
    const rephase_settings *c = *resolved;
    const int64_t length = c->geometry->win_length;
    double *window = member_create(m, "window", "f8", sizeof(double), 1, &length);
    double share = NAN;
    TRY(window);
    if (c->geometry->window_samples)
        memcpy(window, c->geometry->window_samples, length * sizeof(double));
    else
        TRY(succeeded(
            rephase_optimize_window(c->geometry, int_or(args, "order", 2), window, &share)));
    const char *path = text_of(args, "output");
    cJSON *facts = need(cJSON_CreateObject());
    json_number(facts, "central_share", share);
    return conclude(args,
                    (find_word(".npz", extension_of(path)) == 0
                         ? npz_write(path, m, 1)
                         : write_file(path, m->data.memory, m->data.size)) ||
                        FAIL_IN(path),
                    facts);
}

int run_window(const arguments *args) {
    rephase_settings *c = NULL;
    member m = {0};
    const bool done = design(args, &c, &m);
    rephase_settings_destroy(c);
    free(m.data.memory);
    return status_of(done);
}
