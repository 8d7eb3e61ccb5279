#include "guesses.h"

#include "io/spectrogram/identify.h"

static bool is_new(told *said, const char *message) {
    uint64_t sum = 0;
    for (; *message; message++)
        sum = sum * 1099511628211U + (unsigned char)*message;
    for (int i = 0; i < said->count; i++)
        if (said->sums[i] == sum)
            return false;
    if (said->count == COUNT(said->sums))
        return false;
    said->sums[said->count++] = sum;
    return true;
}

/* Whether the option has a part here, and nothing has said what it is. */
static bool is_guess(const arguments *args, const spectrogram *s, const char *name) {
    const rephase_settings *c = s->convention;
    const bool mel = c->encoding->n_mels && !c->encoding->filterbank;
    const bool rows_known = was_set(c, c->encoding->n_mels ? "n_mels" : "n_fft");
    if (strcmp(name, "sides") == 0)
        return c->encoding->sides && !given(args, name) && !s->has_preset && !s->is_complete &&
               !given(args, "identify");
    if (was_set(c, name) || s->is_complete)
        return false;
    if (strcmp(name, "sample_rate") == 0)
        return s->rate_assumed;
    if (strcmp(name, "hop") == 0)
        return !was_set(c, "overlap");
    if (strcmp(name, "n_fft") == 0)
        return (c->encoding->n_mels ? !was_set(c, "round_fft") && mel : s->has_preset);
    if (strcmp(name, "n_mels") == 0)
        return mel;
    if (strcmp(name, "layout") == 0)
        return c->encoding->n_mels && !rows_known;
    if (strcmp(name, "scale") == 0)
        return !s->has_preset && s->array.kind != 'c';
    return !s->has_preset && (mel || strcmp(name, "window") == 0) &&
           (strcmp(name, "window") != 0 || !was_set(c, "key_seed"));
}

void tell_guesses(const arguments *args, const char *path, const spectrogram *s, told *said) {
    static const char names[] =
        "sample_rate|layout|sides|n_fft|hop|window|scale|n_mels|mel_scale|mel_norm|mel_power";
    const rephase_settings *c = s->convention;
    char text[LINE] = "";
    int flags = 0;
    append_text(text, "%s", s->picture.remark);
    for (int i = 0; i < count_words(names); i++) {
        const rephase_option_info *info = flag_named(nth_word(names, i)).info;
        const bool is_power = strcmp(info->name, "mel_power") == 0;
        if (is_guess(args, s, info->name) &&
            !(is_power && c->encoding->scale == REPHASE_SCALE_POWER))
            append_text(text, "%s%s %s",
                        flags++ ? " "
                        : *text ? ", and "
                                : "",
                        spelling_of(info),
                        is_power && !c->encoding->mel_power ? "1" : short_text_of(c, info->name));
    }
    if (*text && is_new(said, text))
        NOTICE(args, "assuming %s%s", text,
               flags > s->rate_assumed && !given(args, "identify")
                   ? "; `rephase identify` can find the settings"
                   : "");
    if (c->doubt && !given(args, "identify") && is_new(said, c->doubt)) {
        spell_as_flags(c->doubt, text);
        say("warning: %s: %s", path, text);
    }
    if (s->picture.is_upside_down && is_new(said, "upside down"))
        say("warning: %s " UPSIDE_DOWN_WARNING, path);
}

void append_flags(char *text, const char *options) {
    char *copy = format_text("%s", options);
    for (char *rest = copy; rest && *rest;) {
        char *value = strsep(&rest, " ");
        const rephase_option_info *info = flag_named(strsep(&value, "=")).info;
        append_text(text, "%s%s", *text ? " " : "", spelling_of(info));
        if (info->type != REPHASE_OPTION_FLAG)
            append_text(text, " %s", value);
    }
    free(copy);
}

bool open_identified(const arguments *args, const char *path, bool batch, char **found,
                     spectrogram *s) {
    TRY(spectrogram_load(path, args->settings, text_of(args, "key"), s));
    if (given(args, "identify") && !s->is_complete && !*found) {
        identity all;
        char flags[LINE] = "";
        TRY(identify_array(&s->array, args->settings, &s->picture, &all));
        if (!all.count)
            return FAIL("--identify finds that nothing fits: give the settings as flags");
        const double confidence = all.candidates->confidence;
        *found = format_text("%s", all.candidates->options);
        append_flags(flags, *found);
        if (confidence < 0.5)
            say("warning: %s: --identify is unsure (%.2f) of %s", path, confidence, flags);
        else
            NOTICE(args, "%s: found %s (confidence %.2f)", path, flags, confidence);
    }
    return spectrogram_interpret(args->settings, *found, batch, s);
}
