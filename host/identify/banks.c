/* The usual banks are each of some sizes, with each of two kinds of filters and of some scales. */
#include "banks.h"

#include "features/preset.h"

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

typedef struct bank_sizes {
    int sample_rate, n_fft, hop, win_length;
    int fmin, fmax; /* an fmax of 0 is half the rate */
} bank_sizes;

static const bank_sizes usual_sizes[] = {
    {.sample_rate = 16000, .n_fft = 400, .hop = 160, .win_length = 400},
    {.sample_rate = 16000, .n_fft = 512, .hop = 160, .win_length = 400},
    {.sample_rate = 16000, .n_fft = 512, .hop = 128, .win_length = 512},
    {.sample_rate = 16000, .n_fft = 1024, .hop = 256, .win_length = 1024},
    {.sample_rate = 16000, .n_fft = 1024, .hop = 200, .win_length = 800},
    {.sample_rate = 16000, .n_fft = 2048, .hop = 512, .win_length = 2048},
    {.sample_rate = 22050, .n_fft = 1024, .hop = 256, .win_length = 1024},
    {.sample_rate = 22050, .n_fft = 1024, .hop = 256, .win_length = 1024, .fmax = 8000},
    {.sample_rate = 22050,
     .n_fft = 1024,
     .hop = 256,
     .win_length = 1024,
     .fmin = 125,
     .fmax = 7600},
    {.sample_rate = 22050, .n_fft = 2048, .hop = 512, .win_length = 2048},
    {.sample_rate = 24000, .n_fft = 2048, .hop = 300, .win_length = 1200},
    {.sample_rate = 44100, .n_fft = 1024, .hop = 256, .win_length = 1024},
    {.sample_rate = 44100, .n_fft = 2048, .hop = 512, .win_length = 2048},
};

static const struct {
    rephase_scale scale;
    int mel_power;
    bool is_normalized; /* as in Tacotron: 100 dB below a reference of 20, mapped to 0..1 */
} usual_scales[] = {
    {.scale = REPHASE_SCALE_MAGNITUDE, .mel_power = 1},
    {.scale = REPHASE_SCALE_POWER, .mel_power = 2},
    {.scale = REPHASE_SCALE_DB, .mel_power = 2},
    {.scale = REPHASE_SCALE_DB, .mel_power = 1},
    {.scale = REPHASE_SCALE_DB, .mel_power = 1, .is_normalized = true},
    {.scale = REPHASE_SCALE_LN, .mel_power = 1},
    {.scale = REPHASE_SCALE_LN, .mel_power = 2},
    {.scale = REPHASE_SCALE_LOG10, .mel_power = 1},
    {.scale = REPHASE_SCALE_LOG10, .mel_power = 2},
};

typedef struct listing {
    const rp_excerpt *excerpt;
    rp_bank *banks;
    int count;
} listing;

/* Completes a candidate with its layout, and lists it unless the same text is there already, as
 * happens where the caller has given what the two differ in. */
static void add(listing *list, rp_bank bank) {
    rp_add_choice(list->excerpt, &bank.text, "layout", list->excerpt->frames_first);
    for (int i = 0; i < list->count; i++)
        if (strcmp(list->banks[i].text.options, bank.text.options) == 0)
            return;
    assert(list->count < RP_MOST_BANKS);
    list->banks[list->count++] = bank;
}

/* Our own presets always parse. */
static rp_fields fields_of(int preset) {
    rp_fields fields = rp_default_fields();
    (void)rp_apply_preset(preset, &fields, NULL);
    return fields;
}

/* Whether an earlier preset has the same sizes, bank and scale. Such presets differ only in how
 * they pad a signal's ends, which the values do not show. */
static bool has_earlier_twin(int preset) {
    const rp_fields own = fields_of(preset);
    for (int earlier = 0; earlier < preset; earlier++) {
        const rp_fields other = fields_of(earlier);
        const rephase_encoding *a = &own.encoding;
        const rephase_encoding *b = &other.encoding;
        if (own.geometry.n_fft == other.geometry.n_fft && own.geometry.hop == other.geometry.hop &&
            a->sample_rate == b->sample_rate && a->n_mels == b->n_mels && a->fmin == b->fmin &&
            a->fmax == b->fmax && a->mel_scale == b->mel_scale && a->scale == b->scale)
            return true;
    }
    return false;
}

/* Lists a preset that has, or can be given, as many bands as the excerpt has rows. A preset that
 * gives powers leaves any log to its users, so for logs it is listed with each of the usual ones.
 */
static void add_preset(listing *list, int preset) {
    static const rephase_scale logs[] = {REPHASE_SCALE_DB, REPHASE_SCALE_LN, REPHASE_SCALE_LOG10};
    const rp_excerpt *excerpt = list->excerpt;
    const rp_fields fields = fields_of(preset);
    const bool rows_are_bands = !excerpt->known->fields.mfcc;
    const bool rows_differ = rows_are_bands && fields.encoding.n_mels != excerpt->rows;
    const bool adds_log = excerpt->logarithmic && fields.encoding.scale == REPHASE_SCALE_POWER &&
                          !rp_scale_is_known(excerpt);
    if (!fields.encoding.n_mels || (rows_differ && !fields.loose.n_mels))
        return;
    for (int i = 0; i < (adds_log ? COUNT(logs) : 1); i++) {
        rp_text text = {""};
        rp_add_choice(excerpt, &text, "preset", preset);
        if (rows_differ)
            rp_add_option(excerpt, &text, "n_mels", "%d", excerpt->rows);
        if (adds_log)
            rp_add_choice(excerpt, &text, "scale", logs[i]);
        const rp_bank_terms terms = {.other_rows = rows_differ,
                                     .other_layout =
                                         fields.shown.frames_first != excerpt->frames_first,
                                     .added_log = adds_log};
        add(list, (rp_bank){.text = text, .terms = terms, .is_twin = has_earlier_twin(preset)});
    }
}

/* Lists one bank with each usual scale that suits the values. Its filters are HTK's without a
 * norm, or else Slaney's with his. */
static void add_bank(listing *list, bank_sizes sizes, bool is_htk) {
    const rp_excerpt *excerpt = list->excerpt;
    const bool knows_scale = rp_scale_is_known(excerpt);
    const bool may_be_normalized = !knows_scale && excerpt->least >= 0 && excerpt->most <= 1;
    rp_text bank = {""};
    rp_add_option(excerpt, &bank, "sample_rate", "%d", sizes.sample_rate);
    rp_add_option(excerpt, &bank, "n_fft", "%d", sizes.n_fft);
    rp_add_option(excerpt, &bank, "hop", "%d", sizes.hop);
    rp_add_option(excerpt, &bank, "win_length", "%d", sizes.win_length);
    if (!excerpt->known->fields.mfcc)
        rp_add_option(excerpt, &bank, "n_mels", "%d", excerpt->rows);
    if (sizes.fmin)
        rp_add_option(excerpt, &bank, "fmin", "%d", sizes.fmin);
    if (sizes.fmax)
        rp_add_option(excerpt, &bank, "fmax", "%d", sizes.fmax);
    rp_add_choice(excerpt, &bank, "mel_scale", is_htk ? REPHASE_MEL_HTK : REPHASE_MEL_SLANEY);
    rp_add_choice(excerpt, &bank, "mel_norm", is_htk ? REPHASE_NORM_NONE : REPHASE_NORM_SLANEY);
    for (int i = 0; i < COUNT(usual_scales); i++) {
        if ((!knows_scale && rp_is_log_scale(usual_scales[i].scale) != excerpt->logarithmic) ||
            (usual_scales[i].is_normalized && !may_be_normalized))
            continue;
        rp_text text = bank;
        rp_add_option(excerpt, &text, "mel_power", "%d", usual_scales[i].mel_power);
        rp_add_choice(excerpt, &text, "scale", usual_scales[i].scale);
        if (usual_scales[i].is_normalized) {
            rp_add_option(excerpt, &text, "range", "0,1");
            rp_add_option(excerpt, &text, "ref_db", "20");
        }
        add(list, (rp_bank){.text = text, .terms.no_preset = 1});
    }
}

int rp_list_banks(const rp_kind *kind, rp_bank *banks) {
    listing list = {.excerpt = kind->excerpt, .banks = banks};
    if (kind->excerpt->given->fields.preset >= 0) {
        add(&list, (rp_bank){0});
        return list.count;
    }
    for (int preset = 0; preset < rp_preset_count(); preset++)
        add_preset(&list, preset);
    for (int i = 0; i < COUNT(usual_sizes); i++) {
        add_bank(&list, usual_sizes[i], false);
        add_bank(&list, usual_sizes[i], true);
    }
    return list.count;
}
