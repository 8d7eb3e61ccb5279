/* rephase identify */
#include "io/spectrogram/identify.h"
#include "base/json.h"
#include "batch/guesses.h"
#include "commands.h"

#define NOTHING                                                                                    \
    "nothing fits: this is no spectrogram, or it was smoothed, resized or normalised band by band"

/* The flags that say what the input is, which the candidates leave out. */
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

static bool describe(const arguments *args, const spectrogram *s, const rephase_candidate *c,
                     cJSON *item, bool *is_mel) {
    static const char numbers[] = "n_fft|hop|win_length";
    static const char words[] = "window|scale|layout";
    char flags[LINE] = "";
    rephase_settings *stored = NULL;
    rephase_settings *all = NULL;
    cJSON *list = need(cJSON_AddArrayToObject(item, "flags"));
    append_flags(flags, c->options);
    for (char *rest = flags; rest && *rest;)
        cJSON_AddItemToArray(list, need(cJSON_CreateString(strsep(&rest, " "))));
    add_given(args, list);
    const bool done =
        candidate_settings(&s->picture, c->options, &stored) &&
        succeeded(rephase_settings_resolve(args->settings, stored, 2,
                                           s->array.shape + s->array.rank - 2, false, &all));
    for (int i = 0; done && i < 3; i++)
        json_number(item, nth_word(numbers, i),
                    strtod(short_text_of(all, nth_word(numbers, i)), NULL));
    for (int i = 0; done && i < 3; i++)
        json_text(item, nth_word(words, i), short_text_of(all, nth_word(words, i)));
    json_number(item, "confidence", c->confidence);
    *is_mel |= done && all->encoding->n_mels;
    rephase_settings_destroy(stored);
    rephase_settings_destroy(all);
    return done;
}

/* In quotes, if a shell would not take it as it is. */
static void print_word(const char *word) {
    const bool is_plain =
        *word &&
        !word[strspn(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+.,/")];
    printf(is_plain ? " " : " '");
    for (; *word; word++)
        if (*word == '\'')
            printf("'\\''");
        else
            putchar((unsigned char)*word < ' ' ? '?' : *word);
    if (!is_plain)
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

static bool report(const arguments *args, const spectrogram *s, const identity *found) {
    cJSON *root = need(cJSON_CreateObject());
    cJSON *candidates = need(cJSON_AddArrayToObject(root, "candidates"));
    bool is_mel = false;
    bool done = true;
    for (int i = 0; done && i < found->count; i++)
        done = describe(args, s, &found->candidates[i], json_append(candidates), &is_mel);
    const char *remark =
        !found->count ? NOTHING
        : is_mel
            ? "Mel bands fit any settings, so these are ranked by their range and texture alone. "
              "The array cannot tell its sample rate, its padding, and often not its level."
            : "The array cannot tell its sample rate (--sample-rate), its padding (--pad), and "
              "often not its level (--gain-db).";
    json_text(root, "remark", remark);
    if (done && given(args, "json")) {
        json_print(root, "\n");
        return true;
    }
    if (done)
        print_table(candidates, remark);
    cJSON_Delete(root);
    return done;
}

int run_identify(const arguments *args) {
    const char *path = args->inputs[0];
    spectrogram s;
    identity found;
    bool done = spectrogram_load(path, args->settings, text_of(args, "key"), &s);
    if (done && s.is_complete)
        NOTICE(args, "%s holds its settings, so `rephase invert` needs no flags", path);
    done = (done && identify_array(&s.array, args->settings, &s.picture, &found) &&
            report(args, &s, &found)) ||
           FAIL_IN(path);
    spectrogram_free(&s);
    return status_of(done);
}
