/* Options by name (<rephase/settings.h>): setting them, reading them back, and resolving them
 * against stored settings and an array's shape. */
#include "support.h"

#include <stdio.h>

/* New settings, with the options in `pairs`: "name=text name=text". */
static rephase_settings *settings_of(const char *pairs) {
    rephase_settings *s;
    char name[32];
    char text[32];
    int length;
    OK(rephase_settings_create(&s));
    while (sscanf(pairs, " %31[^=]=%31s%n", name, text, &length) == 2) {
        OK(rephase_settings_set(s, name, text));
        pairs += length;
    }
    return s;
}

/* Resolves those options for an array of `first` by `second`, or for audio if `first` is 0. */
static rephase_status try_shape(const char *pairs, int64_t first, int64_t second,
                                rephase_settings **resolved) {
    rephase_settings *given = settings_of(pairs);
    const rephase_status status = rephase_settings_resolve(given, NULL, first ? 2 : 0,
                                                           (int64_t[]){first, second}, 0, resolved);
    rephase_settings_destroy(given);
    return status;
}

static rephase_option_value value_of(const rephase_settings *s, const char *name) {
    rephase_option_value value = {.size = sizeof value};
    OK(rephase_settings_get(s, name, &value));
    return value;
}

Test(settings, names_reach_their_fields) {
    rephase_settings *s = settings_of("method=FGL seed=18446744073709551615 iterations=1e2 sr=8000 "
                                      "threshold=3,0.5 device=1 device_memory=1.5 lookahead=3 "
                                      "window=sqrt_hann range=-4,4");
    const rephase_options *o = s->options;
    cr_assert(o->method == REPHASE_METHOD_FGL && o->seed == UINT64_MAX && o->iterations == 100);
    cr_assert(o->threshold[0] == 3 && o->threshold[1] == 0.5 && o->threshold[2] == -1);
    cr_assert(o->backend == REPHASE_BACKEND_OPENCL && o->device_memory == 1500000);
    cr_assert(s->stream_options->iterations == 100 && s->stream_options->lookahead == 3);
    cr_assert(s->encoding->sample_rate == 8000 && s->encoding->range[0] == -4);
    cr_assert_eq(s->geometry->window, REPHASE_WINDOW_SQRT_HANN);
    cr_assert_eq(strcmp(value_of(s, "seed").text, "18446744073709551615"), 0);
    cr_assert(value_of(s, "range").given && !value_of(s, "pad").given);
    rephase_settings_destroy(s);
}

Test(settings, every_choice_comes_back_as_it_was_set) {
    rephase_settings *s = settings_of("mel=1");
    int choices = 0;
    for (int i = 0; rephase_option_at(i); i++) {
        const rephase_option_info *option = rephase_option_at(i);
        if (option->type != REPHASE_OPTION_CHOICE)
            continue;
        const char *rest = option->values;
        char word[32];
        int length;
        while (sscanf(rest, "%31[^|]%n", word, &length) == 1) {
            OK(rephase_settings_set(s, option->name, word));
            /* An option of a later format version has no text at its default, which is its first
             * choice, so that files which do not use it stay at version 1. */
            const bool left_out = option->format_version > 1 && rest == option->values;
            cr_assert_eq(strcmp(value_of(s, option->name).text, left_out ? "" : word), 0, "%s",
                         word);
            choices++;
            rest += length;
            if (*rest == '|')
                rest++;
        }
    }
    cr_assert(choices >= 60);
    rephase_settings_destroy(s);
}

Test(settings, a_wrong_value_is_named_and_changes_nothing) {
    /* The option, its text, and words that the message must have. */
    static const char *const cases[][3] = {
        {"hop", "0", "limits of 1"},    {"hop", "2.5", "whole"},
        {"hop", "", "whole"},           {"fmin", "1,5", "takes 1"},
        {"range", "1", "takes 2"},      {"threshold", "1,2,3,4,5", "up to 3"},
        {"momentum", "-1", "negative"}, {"relaxation", "2", "excluded"},
        {"floor", "nan", "number"},     {"pad", "same|full", "one of"},
        {"stats", "1", "array"},        {"size", "1", "no option"},
        {"target_db", "0", "negative"}, {"seed", "18446744073709551616", "64 bits"}};
    rephase_settings *s = settings_of("hop=7");
    for (int i = 0; i < COUNT(cases); i++)
        FAILS(rephase_settings_set(s, cases[i][0], cases[i][1]), REPHASE_ERROR_ARGUMENT,
              cases[i][2]);
    FAILS(rephase_settings_set(s, "n_fft", "1e7"), REPHASE_ERROR_LIMIT, "limit");
    FAILS(rephase_settings_set_numbers(s, "window", room(4, 8), 2, 2), REPHASE_ERROR_DATA, "axis");
    OK(rephase_settings_set_numbers(s, "momentum", (double[]){-1}, 1, 1));
    cr_assert(s->geometry->hop == 7 && !value_of(s, "range").given);
    rephase_settings_destroy(s);
}

Test(settings, the_shape_settles_what_is_open) {
    static const struct {
        const char *pairs;
        int first, second, n_fft, win_length, hop, rows, frames_first;
    } cases[] = {
        {"", 257, 9, 512, 512, 128, 257, 0},
        {"", 0, 0, 1024, 1024, 256, 513, 0},
        {"n_fft=511", 9, 256, 511, 511, 127, 256, 1},
        {"zero_pad=4", 513, 9, 1024, 256, 64, 513, 0},
        {"zero_pad=2 win_length=100", 0, 0, 200, 100, 25, 101, 0},
        {"mel=1", 40, 9, 1024, 1024, 256, 40, 0},
        {"hop=200 preset=parallel-wavegan", 80, 80, 2048, 1200, 200, 80, 1},
        {"preset=parallel-wavegan", 80, 9, 2048, 1200, 300, 80, 0},
    };
    for (int i = 0; i < COUNT(cases); i++) {
        rephase_settings *s;
        OK(try_shape(cases[i].pairs, cases[i].first, cases[i].second, &s));
        cr_assert(s->geometry->n_fft == cases[i].n_fft && s->geometry->hop == cases[i].hop &&
                      s->geometry->win_length == cases[i].win_length && s->rows == cases[i].rows &&
                      s->frames_first == cases[i].frames_first,
                  "case %d", i);
        rephase_settings_destroy(s);
    }
}

Test(settings, a_doubtful_shape_is_refused) {
    rephase_settings *s;
    FAILS(try_shape("", 80, 200, &s), REPHASE_ERROR_DATA, "`mel`");
    FAILS(try_shape("", 200, 513, &s), REPHASE_ERROR_DATA, "`layout`");
    FAILS(try_shape("n_fft=512 layout=frames-bins", 257, 9, &s), REPHASE_ERROR_DATA, "257 bins");
    FAILS(try_shape("", 513, 2000000000, &s), REPHASE_ERROR_LIMIT, "frames");
    FAILS(try_shape("fmax=8000", 513, 9, &s), REPHASE_ERROR_ARGUMENT, "`fmax` needs");
    FAILS(try_shape("window=hann key_seed=0", 0, 0, &s), REPHASE_ERROR_ARGUMENT, "both");
    cr_assert_eq(s, NULL);
}

Test(settings, options_override_stored_ones_and_a_preset_does_not) {
    rephase_settings *stored = settings_of("n_fft=4 hop=1 scale=db sample_rate=8000");
    rephase_settings *given = settings_of("preset=vocos hop=2");
    rephase_settings *s[3];
    OK(rephase_settings_set_numbers(stored, "filterbank", (double[]){1, 2, 3, 4, 5, 6}, 3, 2));
    OK(rephase_settings_resolve(given, stored, 2, (int64_t[]){2, 9}, 0, &s[0]));
    const rephase_encoding *e = s[0]->encoding;
    cr_assert(s[0]->geometry->hop == 2 && e->scale == REPHASE_SCALE_DB && e->n_mels == 2);
    cr_assert(same_bits(e->filterbank, (float[]){1, 3, 5, 2, 4, 6}, 6));
    OK(rephase_settings_set(stored, "length", "99"));
    OK(rephase_settings_resolve(given, stored, 2, (int64_t[]){5, 2}, 0, &s[1]));
    OK(rephase_settings_set_numbers(stored, "filterbank", (double[]){1, 2, 3, 4, 5, 7}, 3, 2));
    OK(rephase_settings_resolve(given, stored, 2, (int64_t[]){2, 9}, 0, &s[2]));
    cr_assert(rephase_settings_share_solver(s[0], s[1]) &&
              !rephase_settings_share_solver(s[1], s[2]));
    for (int i = 0; i < 3; i++)
        rephase_settings_destroy(s[i]);
    rephase_settings_destroy(stored);
    rephase_settings_destroy(given);
}

static int fail_to_read(void *user, const int64_t *start, int frame_axis, int row_axis,
                        int64_t frames, float *values) {
    (void)user, (void)start, (void)frame_axis, (void)row_axis, (void)frames;
    *values = 0;
    return 1;
}

Test(settings, the_last_axis_holds_channels_only_where_frames_would_be_unlikely) {
    static const struct {
        const char *options;
        int64_t shape[3];
        int may_be_batch;
        int channels_last, frames_first;
    } cases[] = {
        {"", {501, 513, 1}, 1, 1, 1},
        {"", {513, 501, 2}, 1, 1, 0},
        {"", {501, 513, 2}, 0, 1, 1},
        {"", {501, 513, 2}, 1, 0, 0}, /* items of two frames */
        {"", {2, 513, 1}, 0, 0, 0},   /* stereo of one frame */
        {"", {16, 513, 8}, 0, 0, 0},
        {"", {513, 300, 9}, 0, 0, 0},
        {"pad=none", {501, 513, 1}, 1, 0, 0},
        {"pad=none length=128000", {501, 513, 1}, 1, 1, 1},
        {"layout=frames-bins", {501, 513, 2}, 1, 1, 0},
        {"n_mels=8", {100, 300, 8}, 0, 0, 0}, /* the last axis holds the bands */
        {"mel=1", {64, 50, 4}, 1, 0, 0},
        {"preset=vggish", {96, 64, 1}, 1, 1, 1},
    };
    for (int i = 0; i < COUNT(cases); i++) {
        rephase_settings *s = settings_of(cases[i].options);
        rephase_axes axes = {.size = sizeof axes};
        OK(rephase_find_axes(s, NULL, 3, cases[i].shape, cases[i].may_be_batch, NULL, NULL, &axes));
        cr_assert(axes.parts_axis == -1 && axes.channels_last == cases[i].channels_last &&
                      axes.frames_first == cases[i].frames_first,
                  "case %d", i);
        rephase_settings_destroy(s);
    }
}

Test(settings, finding_the_axes_names_a_wrong_argument_or_a_failed_read) {
    const int64_t shape[] = {2, 513, 100};
    rephase_settings *s = settings_of("");
    rephase_axes axes = {0};
    FAILS(rephase_find_axes(s, NULL, 3, shape, 0, NULL, NULL, &axes), REPHASE_ERROR_ARGUMENT,
          "size");
    axes.size = sizeof axes;
    FAILS(rephase_find_axes(s, NULL, 3, NULL, 0, NULL, NULL, &axes), REPHASE_ERROR_ARGUMENT,
          "NULL");
    FAILS(rephase_find_axes(s, NULL, 3, shape, 0, fail_to_read, NULL, &axes),
          REPHASE_ERROR_CALLBACK, "reading");
    OK(rephase_settings_set(s, "scale", "db")); /* logs are never parts, so nothing is read */
    OK(rephase_find_axes(s, NULL, 3, shape, 0, fail_to_read, NULL, &axes));
    rephase_settings_destroy(s);
}
