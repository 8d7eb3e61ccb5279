/* An option is a guess if it matters to this input, and neither a flag, a preset nor the file has
 * given it. The notice spells the guesses as flags, so that the user can copy and correct them. */
#include "guesses.h"

#include "io/spectrogram/identify.h"

/* The options that the notice may name, in its order. */
#define GUESSABLE                                                                                  \
    "sample_rate|layout|sides|n_fft|hop|window|scale|n_mels|mel_scale|mel_norm|mel_power"

/* Whether the message is to be said; if so, it is noted as said. */
static bool is_new(printed_notices *said, const char *message) {
    const uint64_t prime = 1099511628211U; /* FNV's */
    uint64_t hash = 0;
    for (const char *letter = message; *letter; letter++)
        hash = hash * prime + (unsigned char)*letter;
    for (int i = 0; i < said->count; i++)
        if (said->hashes[i] == hash)
            return false;
    if (said->count == COUNT(said->hashes))
        return false;
    said->hashes[said->count++] = hash;
    return true;
}

/* `name` is one of GUESSABLE. */
static bool is_guess(const arguments *args, const spectrogram *s, const char *name) {
    const rephase_settings *convention = s->convention;
    const rephase_encoding *e = convention->encoding;
    const bool has_own_bank = e->n_mels && !e->filterbank; /* one that the library computes */
    if (s->is_complete)
        return false;
    /* The shape or a mirror sets these two, so was_set cannot tell. --identify reports its own. */
    if (strcmp(name, "layout") == 0 && s->arrangement.frames_first)
        return !s->has_preset && !given(args, "identify");
    if (strcmp(name, "sides") == 0)
        return e->sides && !given(args, name) && !s->has_preset && !given(args, "identify");
    if (was_set(convention, name))
        return false;
    if (strcmp(name, "sample_rate") == 0)
        return s->rate_assumed;
    if (strcmp(name, "hop") == 0)
        return !was_set(convention, "overlap");
    if (strcmp(name, "n_fft") == 0) {
        if (e->n_mels)
            return has_own_bank && !was_set(convention, "round_fft");
        /* Bins tell it, which is news only where a preset may suggest another. */
        return s->has_preset &&
               !(was_set(convention, "round_fft") && was_set(convention, "win_length"));
    }
    if (strcmp(name, "n_mels") == 0)
        return has_own_bank;
    if (strcmp(name, "layout") == 0)
        return e->n_mels && !was_set(convention, "n_mels");
    if (s->has_preset) /* it stands for its defaults too */
        return false;
    if (strcmp(name, "scale") == 0)
        return !array_is_complex(&s->array);
    if (strcmp(name, "window") == 0)
        return !was_set(convention, "key_seed");
    if (strcmp(name, "mel_power") == 0) /* the scale `power` settles it */
        return has_own_bank && e->scale != REPHASE_SCALE_POWER;
    return has_own_bank; /* mel_scale and mel_norm */
}

/* Appends the guesses to `flags` [MESSAGE_BYTES], and returns how many there are. */
static int list_guesses(const arguments *args, const spectrogram *s, char *flags) {
    int count = 0;
    for (int i = 0; i < count_words(GUESSABLE); i++) {
        const rephase_option_info *info = flag_named(nth_word(GUESSABLE, i)).info;
        if (!is_guess(args, s, info->name))
            continue;
        /* Left open, mel_power has no text, and works as 1 on all the scales but `power`. */
        const bool is_open_power =
            strcmp(info->name, "mel_power") == 0 && !s->convention->encoding->mel_power;
        append_text(flags, "%s%s %s", count ? " " : "", spelling_of(info),
                    is_open_power ? "1" : short_text_of(s->convention, info->name));
        count++;
    }
    return count;
}

/* Appends one, which may be empty, to the list in `text` [MESSAGE_BYTES]. */
static void add_assumption(char *text, const char *assumption) {
    if (*assumption)
        append_text(text, "%s%s", *text ? ", and " : "", assumption);
}

static void tell_assumptions(const arguments *args, const spectrogram *s, printed_notices *said) {
    char flags[MESSAGE_BYTES] = "";
    char text[MESSAGE_BYTES] = "";
    const int guesses = list_guesses(args, s, flags);
    add_assumption(text, s->picture.remark);
    if (s->arrangement.has_parts)
        add_assumption(text, "real and imaginary parts on an axis of 2");
    if (s->arrangement.channels_last && s->channels > 1)
        add_assumption(text, "channels on the last axis");
    add_assumption(text, flags);
    const int findable = s->rate_assumed ? guesses - 1 : guesses; /* no array tells its rate */
    const bool suggest = findable > 0 && !given(args, "identify") && !is_plot(&s->picture);
    if (*text && is_new(said, text))
        NOTICE(args, "assuming %s%s", text,
               suggest ? "; `rephase identify` can find the settings" : "");
}

void tell_guesses(const arguments *args, const char *path, const spectrogram *s,
                  printed_notices *said) {
    const char *doubt = s->convention->doubt;
    tell_assumptions(args, s, said);
    if (doubt && !given(args, "identify") && is_new(said, doubt)) {
        char text[MESSAGE_BYTES];
        spell_as_flags(doubt, text);
        say("warning: %s: %s", path, text);
    }
    if (*s->picture.warning && is_new(said, s->picture.warning))
        say("warning: %s %s", path, s->picture.warning);
}

void append_flags(char *text, const char *options) {
    char *copy = format_text("%s", options);
    char *rest = copy;
    while (rest && *rest) {
        char *value = strsep(&rest, " ");
        const char *name = strsep(&value, "=");
        const rephase_option_info *info = flag_named(name).info;
        append_text(text, "%s%s", *text ? " " : "", spelling_of(info));
        if (info->type != REPHASE_OPTION_FLAG)
            append_text(text, " %s", value);
    }
    free(copy);
}

/* Identifies a loaded spectrogram, says what was found, and sets `*found` to a copy of that. */
static bool find_settings(const arguments *args, const char *path, const spectrogram *s,
                          char **found) {
    identity all;
    TRY(identify_array(&s->array, args->settings, &s->picture, &all));
    const rephase_candidate *best = &all.candidates[0];
    char doubt[MESSAGE_BYTES];
    spell_as_flags(best->doubt ? best->doubt : "give the settings as flags", doubt);
    if (!all.count)
        return FAIL("--identify finds that nothing fits: %s", doubt);
    if (best->doubt)
        say("warning: %s: %s", path, doubt);
    char flags[MESSAGE_BYTES] = "";
    append_flags(flags, best->options);
    if (best->confidence < SURE_CONFIDENCE)
        say("warning: %s: --identify can only guess (confidence %.2f), so the audio may well be "
            "wrong. Its guess is %s",
            path, best->confidence, flags);
    else
        NOTICE(args, "%s: found %s (confidence %.2f)", path, flags, best->confidence);
    *found = format_text("%s", best->options);
    return true;
}

bool open_identified(const arguments *args, const char *path, bool batch, char **found,
                     spectrogram *s) {
    const char *key = text_of(args, "key");
    TRY(batch ? spectrogram_load_batch(path, args->settings, key, s)
              : spectrogram_load(path, args->settings, key, s));
    if (given(args, "identify") && !s->is_complete && !is_plot(&s->picture) && !*found)
        TRY(find_settings(args, path, s, found));
    return spectrogram_interpret(args->settings, *found, batch, s);
}
