#include "setup.h"

#include <stdarg.h>
#include <stdio.h>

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

rephase_status rp_setup_create(const rephase_geometry *geometry, const rephase_encoding *encoding,
                               const rephase_options *options, bool cancelling, rp_setup *s) {
    RP_TRY(rp_geometry_create(geometry, &s->geometry));
    RP_TRY(rp_codec_create(encoding, s->geometry.n_fft, &s->codec));
    s->model.geometry = &s->geometry;
    s->model.codec = &s->codec;
    s->model.mel = s->codec.mel.bands ? &s->codec.mel : NULL;
    RP_TRY(rp_recipe_create(options, &s->geometry, s->model.mel != NULL, &s->recipe));
    RP_TRY(rp_plan_create(&s->recipe, cancelling, &s->model, &s->plan));
    if (s->codec.mel.empty)
        rp_warn(s, "%d of the %d mel bands cover no bin, and are ignored", s->codec.mel.empty,
                s->codec.mel.bands);
    return REPHASE_OK;
}

void rp_setup_free(rp_setup *s) {
    rp_plan_free(&s->plan);
    rp_stencil_free(&s->model.stencil);
    rp_codec_free(&s->codec);
    rp_geometry_free(&s->geometry);
}
