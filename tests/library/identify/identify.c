/* rephase_identify and the misfit of an item, through C. */
#include "support.h"

#include <stdio.h>

Test(identify, finds_the_settings_that_were_not_given) {
    const clip c = clip_of(geometry(256, 55, 0), speech(4000, 20000), 20000);
    rephase_candidate found[3] = {{.size = sizeof *found}};
    rephase_settings *given;
    int count = COUNT(found);
    OK(rephase_settings_create(&given));
    OK(rephase_settings_set(given, "window", "hann"));
    OK(rephase_identify(given, c.magnitudes, (int64_t[]){c.frames, c.bins}, found, &count));
    cr_assert(count >= 1 && count <= COUNT(found) && found->confidence > 0.5);
    cr_assert_eq(strcmp(found->options,
                        "layout=frames-bins n_fft=256 hop=55 win_length=256 scale=magnitude"),
                 0, "%s", found->options);
    rephase_settings_destroy(given);
}

Test(identify, refuses_wrong_arguments_and_finds_nothing_in_noise) {
    float *values = noise(129 * 100LL, 1);
    const int64_t shape[] = {129, 100};
    rephase_candidate found = {0};
    int count = 1;
    FAILS(rephase_identify(NULL, values, shape, &found, &count), REPHASE_ERROR_ARGUMENT, "size");
    found.size = sizeof found;
    FAILS(rephase_identify(NULL, NULL, shape, &found, &count), REPHASE_ERROR_ARGUMENT, "NULL");
    FAILS(rephase_identify(NULL, values, (int64_t[]){129, 3}, &found, &count), REPHASE_ERROR_DATA,
          "frames");
    OK(rephase_identify(NULL, values, shape, &found, &count));
    cr_assert_eq(count, 0);
    cr_assert_eq(rephase_find_sides(values, 100, 129), REPHASE_SIDES_ONE);
}

Test(identify, an_item_tells_its_misfit_and_an_older_one_is_not_overrun) {
    clip c = clip_of(geometry(512, 128, 0), speech(4000, 16000), 16000);
    const rephase_options o = options(REPHASE_METHOD_GL, 0, REPHASE_BACKEND_CPU);
    cr_assert_eq(solve(&c, &o).misfit, REPHASE_MISFIT_NONE);
    c.g.hop = 64;
    cr_assert_eq(solve(&c, &o).misfit, REPHASE_MISFIT_HOP);
    rephase_item older = item_of(&c);
    older.size = offsetof(rephase_item, misfit);
    older.misfit = -7;
    cr_assert_eq(solve_item(&c, &o, older).misfit, -7);
}

Test(identify, every_preset_fills_the_structs_unless_they_are_too_old) {
    const rephase_option_info *option;
    rephase_geometry g = geometry(0, 0, 0);
    rephase_encoding e;
    char name[32];
    int presets = 0;
    for (int i = 0; (option = rephase_option_at(i)) && strcmp(option->name, "preset") != 0; i++)
        continue;
    const char *rest = option ? option->values : "";
    for (int length; sscanf(rest, "%31[^|]%n", name, &length) == 1; presets++) {
        rephase_solver *solver;
        rephase_encoding_init(&e, sizeof e);
        OK(rephase_preset(name, &g, &e));
        OK(rephase_solver_create(&g, &e, NULL, &solver));
        rephase_solver_destroy(solver);
        cr_assert(strcmp(name, "scipy") != 0 || (g.n_fft == 256 && g.hop == 128));
        cr_assert(strcmp(name, "kaldi") != 0 || (g.n_fft == 512 && g.win_length == 400));
        rest += length + (rest[length] == '|');
    }
    cr_assert(presets >= 22);
    rephase_encoding_init(&e, offsetof(rephase_encoding, fill));
    OK(rephase_preset("hifigan", &g, &e));
    FAILS(rephase_preset("whisper", &g, &e), REPHASE_ERROR_ARGUMENT, "newer");
}
