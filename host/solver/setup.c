#include "setup.h"

#include "features/option_values.h"

#include <stdarg.h>
#include <stdio.h>

enum { WORD_SIZE = 32 };

void rp_warn(const rp_setup *setup, const char *format, ...) {
    const rephase_options *o = &setup->recipe.options;
    char message[2 * RP_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (o->log)
        o->log(o->user, message);
}

/* Word number `index` of a choice option, such as "best" for `quality`. */
static void copy_choice(const char *option, int index, char word[WORD_SIZE]) {
    const char *words = rp_choice_at(rp_find_option(option), index);
    snprintf(word, WORD_SIZE, "%.*s", (int)strcspn(words, "|"), words);
}

/* A named method can end 10 dB or more behind a recipe, so it must not replace one silently. */
static void warn_if_recipe_is_displaced(const rp_setup *setup) {
    const rephase_options *given = &setup->given;
    const bool asked_for_recipe = given->quality != REPHASE_QUALITY_DEFAULT || given->quality_given;
    const char *option = rp_option_displacing_recipe(given);
    if (!asked_for_recipe || !option)
        return;
    char quality[WORD_SIZE];
    char method[WORD_SIZE];
    copy_choice("quality", given->quality, quality);
    copy_choice("method", setup->recipe.options.method, method);
    rp_warn(setup,
            "`quality` %s has no effect: `%s` selects the method %s in place of that recipe; "
            "leave out one of the two",
            quality, option, method);
}

/* Whether the output gets noise above the mel bands. A mixture brings those frequencies itself. */
static bool fills_high_bins(const rp_setup *setup) {
    const int64_t wish = setup->codec.encoding.fill;
    const bool has_empty_bins = setup->fill.first < setup->fill.end;
    if (!has_empty_bins || setup->recipe.kind == RP_MIXED)
        return false;
    return wish == REPHASE_FILL_NOISE || (wish == REPHASE_FILL_AUTO && setup->recipe.tuned);
}

rephase_status rp_setup_replan(rp_setup *setup, rp_kind kind) {
    const bool is_mel = setup->codec.mel.bands > 0;
    rp_plan_free(&setup->plan);
    rp_stencil_free(&setup->model.stencil);
    setup->model = (rp_model){.geometry = &setup->geometry,
                              .codec = &setup->codec,
                              .mel = is_mel ? &setup->codec.mel : NULL,
                              .detail = is_mel ? &setup->detail : NULL};
    RP_TRY(rp_recipe_create(&setup->given, &setup->geometry, setup->model.detail, kind,
                            &setup->recipe));
    if (fills_high_bins(setup))
        setup->model.fill = &setup->fill;
    RP_TRY(rp_model_create(&setup->recipe, setup->purpose, &setup->model));
    return rp_plan_create(&setup->recipe, &setup->model, &setup->plan);
}

rephase_status rp_setup_create(const rephase_geometry *geometry, const rephase_encoding *encoding,
                               const rephase_options *options, rp_purpose purpose,
                               rp_setup *setup) {
    setup->purpose = purpose;
    RP_TRY(rp_geometry_create(geometry, &setup->geometry));
    RP_TRY(rp_check_overlap(&setup->geometry));
    RP_TRY(rp_codec_create(encoding, &setup->geometry, &setup->codec));
    RP_TRY(rp_fill_create(&setup->codec, &setup->geometry, &setup->fill));
    RP_TRY(rp_detail_create(&setup->codec, &setup->geometry, &setup->detail));
    rephase_options_init(&setup->given, sizeof setup->given);
    if (options)
        RP_TRY(rp_struct_read(&setup->given, sizeof setup->given, options, "rephase_options"));
    RP_TRY(rp_setup_replan(setup, RP_ALONE));
    warn_if_recipe_is_displaced(setup);
    const rp_mel *mel = &setup->codec.mel;
    if (mel->empty)
        rp_warn(setup, "%d of the %d mel bands cover no bin, and are ignored", mel->empty,
                mel->bands);
    return REPHASE_OK;
}

void rp_setup_free(rp_setup *setup) {
    rp_plan_free(&setup->plan);
    rp_stencil_free(&setup->model.stencil);
    rp_detail_free(&setup->detail);
    rp_fill_free(&setup->fill);
    rp_codec_free(&setup->codec);
    rp_geometry_free(&setup->geometry);
}
