#include "findings.h"

#include "features/option_values.h"
#include "features/preset.h"

#include <stdarg.h>
#include <stdio.h>

void rp_add_option(const rp_excerpt *e, char *options, const char *name, const char *format, ...) {
    char value[64];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    const size_t length = strlen(options);
    if (!rp_is_known(e, name))
        snprintf(options + length, RP_OPTIONS_SIZE - length, "%s%s=%s", length ? " " : "", name,
                 value);
}

void rp_add_choice(const rp_excerpt *e, char *options, const char *name, int choice) {
    const char *word = rp_choice_at(rp_find_option(name), choice);
    rp_add_option(e, options, name, "%.*s", (int)strcspn(word, "|"), word);
}

static rephase_status resolve(const rp_excerpt *e, const char *options,
                              rephase_settings **resolved) {
    const int64_t shape[] = {e->frames_first ? e->frames : e->rows,
                             e->frames_first ? e->rows : e->frames};
    rephase_settings *made;
    RP_TRY(rephase_settings_create(&made));
    rp_settings *found = (rp_settings *)made;
    found->fields.preset = e->given->fields.preset;
    found->given[rp_place_of("preset")] = found->fields.preset >= 0;
    rephase_status status = rp_apply_options(options, &found->fields, found->given);
    if (status == REPHASE_OK)
        status = rephase_settings_resolve(&e->given->fields.shown, made, 2, shape, false, resolved);
    rephase_settings_destroy(made);
    return status;
}

rephase_status rp_reading_create(const rp_excerpt *e, const char *options, rp_reading *r) {
    *r = (rp_reading){0};
    RP_TRY(resolve(e, options, &r->settings));
    r->settings->encoding->sharpen = 1;
    RP_TRY(rp_geometry_create(r->settings->geometry, &r->geometry));
    return rp_codec_create(r->settings->encoding, &r->geometry, &r->codec);
}

void rp_reading_free(rp_reading *r) {
    rp_codec_free(&r->codec);
    rp_geometry_free(&r->geometry);
    rephase_settings_destroy(r->settings);
}

void rp_add_finding(rp_findings *f, const char *options, double cost, double fit) {
    int at = 0;
    for (int i = 0; i < f->count; i++)
        if (strcmp(f->best[i].options, options) == 0)
            return;
    while (at < f->count && f->best[at].cost <= cost)
        at++;
    if (at == RP_MOST_FINDINGS || !isfinite(cost))
        return;
    f->count = RP_MIN(f->count + 1, RP_MOST_FINDINGS);
    memmove(f->best + at + 1, f->best + at, (f->count - 1 - at) * sizeof *f->best);
    f->best[at] = (rp_finding){.cost = cost, .fit = fit};
    snprintf(f->best[at].options, RP_OPTIONS_SIZE, "%s", options);
}
