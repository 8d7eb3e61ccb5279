#include "scaler.h"

#include "features/option_values.h"

/* Each window is four hops long. */
#define ATTACK_HOP_SECONDS 0.002
#define USUAL_HOP_SECONDS 0.012
#define LONG_HOP_SECONDS 0.04

enum { LOWEST_RATE = 4000, HIGHEST_RATE = 768000 }; /* that sizes are chosen for */
enum { INPUT_ROOM = 8192 };                         /* samples, beyond what the frames need */
enum { FORESIGHT = 10, LONG_LOOKAHEAD = 3 };        /* long frames */
/* What a stream's look-ahead, in usual frames, pays for each part, and keeps for its refinement. */
enum { ATTACKS_COST = 4, TONES_COST = 5, LONG_FRAME_COST = 4, LEAST_LOOKAHEAD = 3 };

/* The nearest number of samples with no prime factor above 5. */
static int hop_for(int sample_rate, double seconds) {
    const int wanted = (int)lround(RP_CLAMP(sample_rate, LOWEST_RATE, HIGHEST_RATE) * seconds);
    for (int step = 0;; step++) {
        const int hop = wanted + (step % 2 ? (step + 1) / 2 : -step / 2);
        if (rp_has_only_factors_to(hop, 5))
            return hop;
    }
}

static bool pay(int *lookahead, int cost) {
    if (*lookahead - cost < LEAST_LOOKAHEAD)
        return false;
    *lookahead -= cost;
    return true;
}

/* Gives the long frames' look-ahead, and leaves in `stream` the usual frames'. */
static int choose_parts(const rp_scaling *how, rephase_stream_options *stream, rp_scaler *s) {
    int endless = INT32_MAX;
    int *budget = how->offline ? &endless : &stream->lookahead;
    s->has_attacks = !how->geometry && pay(budget, ATTACKS_COST);
    s->has_tones = s->has_attacks && pay(budget, TONES_COST);
    while (s->has_tones && s->foresight < FORESIGHT && pay(budget, LONG_FRAME_COST))
        s->foresight++;
    return RP_MIN(s->foresight, LONG_LOOKAHEAD); /* the foresight leaves time for it */
}

static rephase_status create_parts(const rp_scaling *how, rp_scaler *s) {
    const int rate = how->sample_rate;
    const rephase_geometry usual = rp_hann_geometry(hop_for(rate, USUAL_HOP_SECONDS));
    const rephase_geometry longer = rp_hann_geometry(hop_for(rate, LONG_HOP_SECONDS));
    rephase_stream_options stream;
    rephase_stream_options_init(&stream, sizeof stream);
    if (how->stream)
        RP_TRY(rp_struct_read(&stream, sizeof stream, how->stream, "rephase_stream_options"));
    RP_TRY(rp_check_stream_options(&stream));
    const int long_lookahead = choose_parts(how, &stream, s);
    RP_TRY(rp_vocoder_create(how->geometry ? how->geometry : &usual, how->channels, how->offline,
                             &stream, &s->usual));
    if (s->has_attacks)
        RP_TRY(
            rp_attacks_create(hop_for(rate, ATTACK_HOP_SECONDS), rate, how->channels, &s->attacks));
    if (how->formant_ratio != 1)
        RP_TRY(rp_formants_create(s->usual.frame.bins, rate, how->formant_ratio, &s->formants));
    if (!s->has_tones)
        return REPHASE_OK;
    const rephase_isa isa = how->offline ? how->offline->isa : stream.isa;
    rephase_stream_options_init(&stream, sizeof stream);
    stream.isa = isa;
    stream.lookahead = long_lookahead;
    stream.iterations = long_lookahead ? 1 : 0;
    stream.relaxation = 1;
    RP_TRY(rp_vocoder_create(&longer, how->channels, NULL, &stream, &s->tones));
    return rp_steadiness_create(&usual, RP_CLAMP(rate, LOWEST_RATE, HIGHEST_RATE), how->channels,
                                &s->steadiness);
}

rephase_status rp_scaler_create(const rp_scaling *how, rp_scaler *s) {
    *s = (rp_scaler){0};
    RP_TRY(create_parts(how, s));
    const rp_geometry *usual = rp_vocoder_geometry(&s->usual);
    const rp_geometry *longest = s->has_tones ? rp_vocoder_geometry(&s->tones) : usual;
    /* How far the long frames get ahead of the usual ones in the output, and what all read. */
    const double lead = s->has_tones ? (s->foresight + 5.0) * longest->hop : 0;
    s->reach = longest->front_pad + longest->hop + 1;
    const double span = 3.0 * longest->win_length + longest->hop;
    RP_TRY(rp_track_create(how->channels,
                           (int64_t)((lead + usual->hop) * how->fastest + span) + INPUT_ROOM,
                           &s->input));
    RP_TRY(rp_time_map_create(usual->hop,
                              (double)s->input.capacity / how->slowest + 2.0 * longest->hop,
                              how->speed, &s->map));
    const double held =
        (s->usual.refiner.delay + 4.0) * usual->hop + (double)s->usual.synthesis.capacity;
    if (s->has_attacks)
        RP_TRY(rp_track_create(how->channels, (int64_t)(held + lead + span / fmin(how->slowest, 1)),
                               &s->moved));
    if (s->has_tones)
        RP_TRY(rp_track_create(how->channels, (int64_t)(lead + span), &s->tonal));
    s->shares = rp_alloc(longest->bins, sizeof(float));
    s->block = rp_alloc(longest->hop, how->channels * sizeof(float));
    if (!s->shares || !s->block)
        return RP_NO_MEMORY();
    rp_scaler_reset(s);
    return REPHASE_OK;
}

void rp_scaler_free(rp_scaler *s) {
    rp_track_free(&s->input);
    rp_track_free(&s->moved);
    rp_track_free(&s->tonal);
    rp_time_map_free(&s->map);
    rp_attacks_free(&s->attacks);
    rp_vocoder_free(&s->tones);
    rp_vocoder_free(&s->usual);
    rp_steadiness_free(&s->steadiness);
    rp_formants_free(&s->formants);
    rp_free(s->shares);
    rp_free(s->block);
}

void rp_scaler_reset(rp_scaler *s) {
    if (s->has_attacks)
        rp_attacks_reset(&s->attacks);
    if (s->has_attacks && s->input.written)
        memset(s->moved.samples, 0, s->moved.capacity * s->moved.channels * sizeof(float));
    if (s->has_tones) {
        rp_vocoder_reset(&s->tones);
        rp_steadiness_reset(&s->steadiness);
    }
    rp_vocoder_reset(&s->usual);
    rp_time_map_reset(&s->map);
    s->input.written = s->moved.written = s->tonal.written = 0;
    s->length = -1;
}

/* Of the vocoder's next frame, in the input. */
static int64_t center_of(const rp_scaler *s, const rp_vocoder *v) {
    return llround(rp_input_at(&s->map, (double)rp_vocoder_time(v)));
}

int64_t rp_scaler_feed(rp_scaler *s, const float *audio, int64_t length) {
    int64_t oldest = center_of(s, &s->usual) - s->reach;
    if (s->has_attacks)
        oldest = RP_MIN(oldest, rp_attacks_done(&s->attacks));
    const int64_t count = RP_MIN(length, RP_MAX(oldest, 0) + s->input.capacity - s->input.written);
    rp_track_append(&s->input, audio, RP_MAX(count, 0));
    return RP_MAX(count, 0);
}

void rp_scaler_end(rp_scaler *s) {
    s->length = llround(rp_output_at(&s->map, (double)s->input.written));
}

/* Whether the input is there for the vocoder's next frame. Its attacks are then taken out. */
static bool prepare_input(rp_scaler *s, const rp_vocoder *v) {
    const bool ended = s->length >= 0;
    const int64_t end = rp_spectra_end(&v->frame, center_of(s, v));
    while (s->has_attacks && rp_attacks_done(&s->attacks) < RP_MIN(end, s->input.written)) {
        if (!ended && rp_attacks_need(&s->attacks) > s->input.written)
            return false;
        rp_attacks_step(&s->attacks, &s->input, &s->map, &s->moved);
    }
    return ended || end <= s->input.written;
}

static void fill_shares(rp_scaler *s, const rp_vocoder *v, float share) {
    for (int n = 0; n < v->frame.bins; n++)
        s->shares[n] = share;
}

static rephase_status step_tones(rp_scaler *s) {
    rp_vocoder *v = &s->tones;
    const int hop = rp_vocoder_geometry(v)->hop;
    const int64_t center = center_of(s, v);
    const double speed = rp_speed_at(&s->map, (double)rp_vocoder_time(v));
    rp_vocoder_analyze(v, &s->input, center);
    rp_steadiness_add(&s->steadiness, &v->frame, &s->input, center, speed * hop);
    /* Slowed down, long frames spread an onset too far, and refining only makes them follow that.
     */
    fill_shares(s, v, speed > 1 && s->foresight ? 0 : 1);
    RP_TRY(rp_vocoder_push(v, s->shares, NULL, false));
    while (rp_vocoder_pop(v, INT64_MAX))
        rp_track_append(&s->tonal, s->block, rp_synthesis_take(&v->synthesis, s->block, hop));
    return REPHASE_OK;
}

/* Where the choice of window for the next usual frame lies among the long frames. */
static double choice_place(const rp_scaler *s) {
    return (double)rp_vocoder_time(&s->usual) / rp_vocoder_geometry(&s->tones)->hop + s->foresight;
}

static bool lacks_tones(const rp_scaler *s) {
    return s->has_tones &&
           (s->tonal.written < rp_spectra_end(&s->usual.frame, rp_vocoder_time(&s->usual)) ||
            s->steadiness.frames < (int64_t)choice_place(s) + 2);
}

static rephase_status step_usual(rp_scaler *s) {
    rp_vocoder *v = &s->usual;
    const int64_t time = rp_vocoder_time(v);
    rp_vocoder_analyze(v, &s->input, center_of(s, v));
    fill_shares(s, v, 0);
    if (s->has_tones && rp_steadiness_shares(&s->steadiness, choice_place(s), s->shares))
        rp_vocoder_blend(v, &s->tonal, s->shares);
    const float *gains = s->formants.gains ? rp_formants_gains(&s->formants, &v->frame) : NULL;
    if (rp_speed_at(&s->map, (double)time) == 1) /* the frames are consistent as they are */
        fill_shares(s, v, 1);
    return rp_vocoder_push(v, s->shares, gains, s->length >= 0 && time > s->length);
}

rephase_status rp_scaler_work(rp_scaler *s) {
    rp_vocoder *v = &s->usual;
    const int64_t length = s->length < 0 ? INT64_MAX : s->length;
    while (rp_synthesis_has_room(&v->synthesis) && v->synthesis.written < length) {
        if (rp_vocoder_pop(v, length))
            continue;
        if (v->ended)
            rp_synthesis_step(&v->synthesis, true, length);
        else if (!prepare_input(s, lacks_tones(s) ? &s->tones : v))
            break;
        else
            RP_TRY(lacks_tones(s) ? step_tones(s) : step_usual(s));
    }
    return REPHASE_OK;
}

int64_t rp_scaler_take(rp_scaler *s, float *audio, int64_t room) {
    const int channels = s->input.channels;
    const int64_t count = rp_synthesis_take(&s->usual.synthesis, audio, room);
    for (int channel = 0; s->has_attacks && channel < channels; channel++)
        for (int64_t i = 0; i < count; i++) {
            float *attack = rp_track_at(&s->moved, channel, s->moved.written + i);
            audio[i * channels + channel] += *attack;
            *attack = 0;
        }
    s->moved.written += count;
    return count;
}
