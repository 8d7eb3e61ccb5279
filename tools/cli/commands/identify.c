/* rephase identify: lists the settings that may be a spectrogram's, as flags for `rephase invert`.
 * The report is built as JSON, and without --json the table is printed from that. */
#include "io/spectrogram/identify.h"
#include "base/json.h"
#include "batch/guesses.h"
#include "commands.h"

/* The closing remark: without a candidate, with any of mel bands, and with linear bins only. */
#define NO_SPECTROGRAM "this is no spectrogram, or it was changed beyond recognition"
#define MEL_LIMITS                                                                                 \
    "Mel bands fit any settings, so these are only ranked by their range, texture and harmonics. " \
    "The array cannot tell its sample rate, its padding, and often not its level."
#define LINEAR_LIMITS                                                                              \
    "The array cannot tell its sample rate (--sample-rate), its padding (--pad), and often not "   \
    "its level (--gain-db)."

/* Appends the user's own flags that say what the input is, since the candidates leave those out. */
static void add_given(const arguments *args, cJSON *words) {
    for (const argument *a = args->flags; a < args->flags + args->flag_count; a++)
        if (!is_selected(a->info, "every|threads")) {
            char *text = valid_utf8(a->text);
            cJSON_AddItemToArray(words, need(cJSON_CreateString(spelling_of(a->info))));
            if (a->info->type != REPHASE_OPTION_FLAG)
                cJSON_AddItemToArray(words, need(cJSON_CreateString(text)));
            free(text);
        }
}

/* Adds "flags": the words of a command line. */
static void add_flags(const arguments *args, const rephase_candidate *candidate, cJSON *item) {
    cJSON *words = need(cJSON_AddArrayToObject(item, "flags"));
    char flags[MESSAGE_BYTES] = "";
    append_flags(flags, candidate->options);
    char *rest = flags;
    while (rest && *rest)
        cJSON_AddItemToArray(words, need(cJSON_CreateString(strsep(&rest, " "))));
    add_given(args, words);
}

/* Adds the main settings, whether they were found, given or left at their defaults. */
static void add_settings(const rephase_settings *resolved, cJSON *item) {
    json_number(item, "n_fft", resolved->geometry->n_fft);
    json_number(item, "hop", resolved->geometry->hop);
    json_number(item, "win_length", resolved->geometry->win_length);
    json_text(item, "window", short_text_of(resolved, "window"));
    json_text(item, "scale", short_text_of(resolved, "scale"));
    json_text(item, "layout", short_text_of(resolved, "layout"));
}

/* Fills one entry of "candidates". Sets `*any_mel` if it has mel bands, and never clears that. */
static bool describe(const arguments *args, const spectrogram *s,
                     const rephase_candidate *candidate, cJSON *item, bool *any_mel) {
    const int64_t *shape = s->array.shape + s->array.rank - 2;
    rephase_settings *stored = NULL;
    rephase_settings *resolved = NULL;
    const bool done =
        candidate_settings(&s->picture, candidate->options, &stored) &&
        succeeded(rephase_settings_resolve(args->settings, stored, 2, shape, false, &resolved));
    if (done) {
        add_flags(args, candidate, item);
        add_settings(resolved, item);
        json_number(item, "confidence", candidate->confidence);
        if (resolved->encoding->n_mels)
            *any_mel = true;
    }
    rephase_settings_destroy(stored);
    rephase_settings_destroy(resolved);
    return done;
}

/* Prints a space and the word, in quotes if a shell would not take it as it is. A control character
 * becomes "?", so that it cannot steer the terminal. */
static void print_word(const char *word) {
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+.,/";
    if (*word && strspn(word, plain) == strlen(word)) {
        printf(" %s", word);
        return;
    }
    printf(" '");
    for (const char *letter = word; *letter; letter++)
        if (*letter == '\'')
            printf("'\\''");
        else
            putchar((unsigned char)*letter < ' ' ? '?' : *letter);
    putchar('\'');
}

static void print_table(const cJSON *candidates, const char *remark) {
    if (candidates->child)
        printf("confidence  flags for `rephase invert`\n");
    for (const cJSON *c = candidates->child; c; c = c->next) {
        printf("%10.2f ", cJSON_GetNumberValue(cJSON_GetObjectItem(c, "confidence")));
        for (const cJSON *word = cJSON_GetObjectItem(c, "flags")->child; word; word = word->next)
            print_word(word->valuestring);
        putchar('\n');
    }
    printf("%s%s\n", candidates->child ? "\n" : "", remark);
}

/* Writes the closing remark to `remark` [MESSAGE_BYTES]. */
static void write_remark(const identity *found, bool any_mel, char *remark) {
    const rephase_candidate *best = &found->candidates[0];
    char doubt[MESSAGE_BYTES];
    spell_as_flags(best->doubt ? best->doubt : "", doubt);
    if (!found->count) {
        append_text(remark, "nothing fits: %s", best->doubt ? doubt : NO_SPECTROGRAM);
        return;
    }
    if (best->confidence < SURE_CONFIDENCE)
        append_text(remark, "These are only guesses, and may all be wrong. ");
    if (best->doubt)
        append_text(remark, "Also, %s. ", doubt);
    append_text(remark, "%s", any_mel ? MEL_LIMITS : LINEAR_LIMITS);
}

static bool report(const arguments *args, const spectrogram *s, const identity *found) {
    cJSON *root = need(cJSON_CreateObject());
    cJSON *candidates = need(cJSON_AddArrayToObject(root, "candidates"));
    bool any_mel = false;
    bool done = true;
    for (int i = 0; done && i < found->count; i++)
        done = describe(args, s, &found->candidates[i], json_append(candidates), &any_mel);
    char remark[MESSAGE_BYTES] = "";
    write_remark(found, any_mel, remark);
    json_text(root, "remark", remark);
    if (done && given(args, "json")) {
        json_print(root, "\n"); /* which deletes it */
        return true;
    }
    if (done)
        print_table(candidates, remark);
    cJSON_Delete(root);
    return done;
}

/* Free `s` whether or not this succeeds. */
static bool identify_file(const arguments *args, const char *path, spectrogram *s) {
    identity found;
    TRY(spectrogram_load(path, args->settings, text_of(args, "key"), s));
    if (s->is_complete)
        NOTICE(args, "%s holds its settings, so `rephase invert` needs no flags", path);
    TRY(identify_array(&s->array, args->settings, &s->picture, &found));
    return report(args, s, &found);
}

int run_identify(const arguments *args) {
    const char *path = args->inputs[0];
    spectrogram s;
    const bool done = identify_file(args, path, &s) || FAIL_IN(path);
    spectrogram_free(&s);
    return status_of(done);
}
