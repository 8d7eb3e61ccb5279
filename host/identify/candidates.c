/* Candidates are tried through the same parser as a user's options. So what was tried is what a
 * user gets by passing them on. */
#include "candidates.h"

#include "features/option_values.h"
#include "features/preset.h"
#include "features/rows.h"

#include <stdarg.h>
#include <stdio.h>

void rp_add_option(const rp_excerpt *excerpt, rp_text *text, const char *name, const char *format,
                   ...) {
    char value[64];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    const size_t length = strlen(text->options);
    if (!rp_is_known(excerpt, name))
        snprintf(text->options + length, sizeof text->options - length, "%s%s=%s",
                 length ? " " : "", name, value);
}

void rp_add_choice(const rp_excerpt *excerpt, rp_text *text, const char *name, int choice) {
    const char *word = rp_choice_at(rp_find_option(name), choice); /* it ends at the next '|' */
    rp_add_option(excerpt, text, name, "%.*s", (int)strcspn(word, "|"), word);
}

/* Creates complete settings from the given ones, and the text. That acts as a file's stored
 * settings do, so the given ones override it. The caller destroys the result. */
static rephase_status resolve(const rp_excerpt *excerpt, const rp_text *text,
                              rephase_settings **resolved) {
    const int64_t shape[] = {excerpt->frames_first ? excerpt->frames : excerpt->rows,
                             excerpt->frames_first ? excerpt->rows : excerpt->frames};
    rephase_settings *made;
    RP_TRY(rephase_settings_create(&made));
    rp_settings *found = (rp_settings *)made;
    found->fields.preset = excerpt->given->fields.preset;
    found->given[rp_option_index("preset")] = found->fields.preset >= 0;
    rephase_status status = rp_apply_options(text->options, &found->fields, found->given);
    if (status == REPHASE_OK)
        status = rephase_settings_resolve(&excerpt->given->fields.shown, made, 2, shape, false,
                                          resolved);
    rephase_settings_destroy(made);
    return status;
}

rephase_status rp_reading_create(const rp_excerpt *excerpt, const rp_text *text,
                                 rp_reading *reading) {
    *reading = (rp_reading){0};
    const rp_codec *codec = &reading->codec;
    rp_logs *logs = &reading->logs;
    RP_TRY(resolve(excerpt, text, &reading->settings));
    reading->settings->encoding->sharpen = 1;
    RP_TRY(rp_geometry_create(reading->settings->geometry, &reading->geometry));
    RP_TRY(rp_codec_create(reading->settings->encoding, &reading->geometry, &reading->codec));
    RP_TRY(rp_logs_create(excerpt->frames, codec->rows, logs));
    float *unfolded = logs->scratch;
    float *decoded = logs->scratch + logs->rows;
    for (ptrdiff_t m = 0; m < excerpt->frames; m++) {
        rp_unfold_rows(codec, excerpt->values + m * excerpt->rows, unfolded);
        RP_TRY(rp_decode(codec, unfolded, m, decoded));
        rp_take_logs(decoded, logs->rows, 1, logs->values + m * logs->rows);
    }
    return REPHASE_OK;
}

void rp_reading_free(rp_reading *reading) {
    rp_logs_free(&reading->logs);
    rp_codec_free(&reading->codec);
    rp_geometry_free(&reading->geometry);
    rephase_settings_destroy(reading->settings);
}

void rp_add_finding(rp_findings *findings, const rp_text *text, double confidence) {
    rephase_candidate *best = findings->best;
    if (isnan(confidence))
        return;
    for (int i = 0; i < findings->count; i++)
        if (strcmp(best[i].options, text->options) == 0)
            return;
    int at = 0;
    while (at < findings->count && best[at].confidence >= confidence)
        at++;
    if (at == REPHASE_MAX_CANDIDATES)
        return;
    findings->count = RP_MIN(findings->count + 1, REPHASE_MAX_CANDIDATES);
    memmove(best + at + 1, best + at, (findings->count - 1 - at) * sizeof *best);
    best[at] = (rephase_candidate){.confidence = confidence};
    memcpy(best[at].options, text->options, sizeof text->options);
}
