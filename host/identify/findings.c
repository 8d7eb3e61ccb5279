/* Candidates are kept as the text that the caller gets, and are tried through the same parser as
 * a user's options. So what was tried is what a user gets by passing them on. */
#include "findings.h"

#include "features/option_values.h"
#include "features/preset.h"

#include <stdarg.h>
#include <stdio.h>

void rp_add_option(const rp_excerpt *excerpt, char *options, const char *name, const char *format,
                   ...) {
    char value[64];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    const size_t length = strlen(options);
    if (!rp_is_known(excerpt, name))
        snprintf(options + length, RP_OPTIONS_SIZE - length, "%s%s=%s", length ? " " : "", name,
                 value);
}

void rp_add_choice(const rp_excerpt *excerpt, char *options, const char *name, int choice) {
    const char *word = rp_choice_at(rp_find_option(name), choice); /* it ends at the next '|' */
    rp_add_option(excerpt, options, name, "%.*s", (int)strcspn(word, "|"), word);
}

/* Creates complete settings from the given ones, with `options` in the part of a file's stored
 * settings. The caller destroys them. */
static rephase_status resolve(const rp_excerpt *excerpt, const char *options,
                              rephase_settings **resolved) {
    const int64_t shape[] = {excerpt->frames_first ? excerpt->frames : excerpt->rows,
                             excerpt->frames_first ? excerpt->rows : excerpt->frames};
    rephase_settings *made;
    RP_TRY(rephase_settings_create(&made));
    rp_settings *found = (rp_settings *)made;
    found->fields.preset = excerpt->given->fields.preset;
    found->given[rp_option_index("preset")] = found->fields.preset >= 0;
    rephase_status status = rp_apply_options(options, &found->fields, found->given);
    if (status == REPHASE_OK)
        status = rephase_settings_resolve(&excerpt->given->fields.shown, made, 2, shape, false,
                                          resolved);
    rephase_settings_destroy(made);
    return status;
}

rephase_status rp_reading_create(const rp_excerpt *excerpt, const char *options,
                                 rp_reading *reading) {
    *reading = (rp_reading){0};
    RP_TRY(resolve(excerpt, options, &reading->settings));
    reading->settings->encoding->sharpen = 1;
    RP_TRY(rp_geometry_create(reading->settings->geometry, &reading->geometry));
    return rp_codec_create(reading->settings->encoding, &reading->geometry, &reading->codec);
}

void rp_reading_free(rp_reading *reading) {
    rp_codec_free(&reading->codec);
    rp_geometry_free(&reading->geometry);
    rephase_settings_destroy(reading->settings);
}

void rp_add_finding(rp_findings *findings, const char *options, double cost, double fit) {
    rp_finding *best = findings->best;
    if (!isfinite(cost))
        return;
    for (int i = 0; i < findings->count; i++)
        if (strcmp(best[i].options, options) == 0)
            return;
    int at = 0;
    while (at < findings->count && best[at].cost <= cost)
        at++;
    if (at == RP_MOST_FINDINGS)
        return;
    findings->count = RP_MIN(findings->count + 1, RP_MOST_FINDINGS);
    memmove(best + at + 1, best + at, (findings->count - 1 - at) * sizeof *best);
    best[at] = (rp_finding){.cost = cost, .fit = fit};
    snprintf(best[at].options, RP_OPTIONS_SIZE, "%s", options);
}
