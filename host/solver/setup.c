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

rephase_status rp_setup_replan(rp_setup *s, rp_kind kind) {
    const int64_t fill = s->codec.encoding.fill;
    rp_plan_free(&s->plan);
    rp_stencil_free(&s->model.stencil);
    s->model = (rp_model){.geometry = &s->geometry,
                          .codec = &s->codec,
                          .mel = s->codec.mel.bands ? &s->codec.mel : NULL};
    RP_TRY(rp_recipe_create(&s->given, &s->geometry, s->model.mel != NULL, kind, &s->recipe));
    if (s->fill.first < s->fill.end && kind != RP_MIXED && /* which has its own high bands */
        (fill == REPHASE_FILL_NOISE || (fill == REPHASE_FILL_AUTO && s->recipe.tuned)))
        s->model.fill = &s->fill;
    RP_TRY(rp_model_create(&s->recipe, s->purpose == RP_FOR_CANCELLING, &s->model));
    return rp_plan_create(&s->recipe, &s->model, &s->plan);
}

rephase_status rp_setup_create(const rephase_geometry *geometry, const rephase_encoding *encoding,
                               const rephase_options *options, rp_purpose purpose, rp_setup *s) {
    s->purpose = purpose;
    RP_TRY(rp_geometry_create(geometry, &s->geometry));
    RP_TRY(rp_check_overlap(&s->geometry));
    RP_TRY(rp_codec_create(encoding, &s->geometry, &s->codec));
    RP_TRY(rp_fill_create(&s->codec, &s->geometry, &s->fill));
    rephase_options_init(&s->given, sizeof s->given);
    if (options)
        RP_TRY(rp_struct_read(&s->given, sizeof s->given, options, "rephase_options"));
    RP_TRY(rp_setup_replan(s, RP_ALONE));
    warn_if_recipe_is_displaced(s);
    if (s->codec.mel.empty)
        rp_warn(s, "%d of the %d mel bands cover no bin, and are ignored", s->codec.mel.empty,
                s->codec.mel.bands);
    return REPHASE_OK;
}

void rp_setup_free(rp_setup *s) {
    rp_plan_free(&s->plan);
    rp_stencil_free(&s->model.stencil);
    rp_fill_free(&s->fill);
    if (s->examiner)
        s->examiner->destroy(s->examiner);
    rp_codec_free(&s->codec);
    rp_geometry_free(&s->geometry);
}
