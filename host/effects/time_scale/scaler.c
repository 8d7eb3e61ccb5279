/* Chooses and sizes the paths that scaler.h draws, and runs each when the next output frame needs
 * it. The main loop is rp_scaler_work. */
#include "scaler.h"

#include "features/option_values.h"

#include <assert.h>

/* Each window is four hops long: 8, 48 and 160 ms. */
#define ATTACK_HOP_SECONDS 0.002
#define USUAL_HOP_SECONDS 0.012
#define LONG_HOP_SECONDS 0.04

/* Up to this speed, each frame is one window of the input. At speed 4, windows of four hops only
 * touch, and beyond it they leave gaps, in which a short sound would be lost. Two octaves down are
 * such a speed too (stretcher.h). */
#define FASTEST_UNGATHERED 3.0

enum {
    /* Hz. A sample rate outside this range gets the sizes of the nearer limit. */
    LOWEST_RATE = 4000,
    HIGHEST_RATE = 768000,
    INPUT_ROOM = 8192,       /* samples that the input track holds beyond what the frames need */
    MOST_FORESIGHT = 10,     /* long frames; see rp_scaler.foresight */
    MOST_LONG_LOOKAHEAD = 3, /* long frames that the long vocoder's refiner waits for */
};

/* A stream's `lookahead` is its budget of delay, in usual frames. Each path has to see some way
 * ahead, and is charged for it. The usual vocoder's refiner gets what is left. */
enum {
    ATTACKS_COST = 4,
    TONES_COST = 5,
    FORESIGHT_COST = 4,  /* for each long frame of it */
    LEAST_LOOKAHEAD = 3, /* is never spent */
};

static int bounded_rate(int sample_rate) {
    return RP_CLAMP(sample_rate, LOWEST_RATE, HIGHEST_RATE);
}

/* The number of samples nearest to `seconds` that has no prime factor above 5, for a fast FFT. */
static int hop_for(int sample_rate, double seconds) {
    const int wanted = (int)lround(bounded_rate(sample_rate) * seconds);
    for (int distance = 0;; distance++) {
        if (rp_has_only_factors_to(wanted + distance, 5))
            return wanted + distance;
        if (rp_has_only_factors_to(wanted - distance, 5))
            return wanted - distance;
    }
}

/* Takes `cost` out of the budget, if that leaves enough. Returns whether it did. */
static bool spend(int *budget, int cost) {
    if (*budget - cost < LEAST_LOOKAHEAD)
        return false;
    *budget -= cost;
    return true;
}

/* Sets `has_attacks`, `has_tones` and `foresight`, in that order of priority, as far as the budget
 * of look-ahead goes. Returns what is left of it. */
static int choose_paths(int budget, rp_scaler *s) {
    s->has_attacks = spend(&budget, ATTACKS_COST);
    s->has_tones = s->has_attacks && spend(&budget, TONES_COST);
    while (s->has_tones && s->foresight < MOST_FORESIGHT && spend(&budget, FORESIGHT_COST))
        s->foresight++;
    return budget;
}

/* Whether the long vocoder's refined phase is used at this speed. Slowed down, long frames spread
 * an onset too far, and refining only makes them follow that. Without foresight, refining has no
 * look-ahead to work with. */
static bool refines_tones_at(const rp_scaler *s, double speed) {
    return speed > 1 && s->foresight > 0;
}

/* Creates the long vocoder and what chooses between it and the `usual` geometry. Even offline it is
 * refined by a sliding block. That adds no delay, since it runs ahead by the foresight anyway. */
static rephase_status create_long_path(const rp_scaling *how, const rephase_geometry *usual,
                                       rephase_isa isa, rp_scaler *s) {
    const rephase_geometry longer = rp_hann_geometry(hop_for(how->sample_rate, LONG_HOP_SECONDS));
    rephase_stream_options refining;
    rephase_stream_options_init(&refining, sizeof refining);
    refining.isa = isa;
    refining.lookahead = RP_MIN(s->foresight, MOST_LONG_LOOKAHEAD);
    refining.iterations = refines_tones_at(s, how->fastest) ? 1 : 0;
    refining.relaxation = 1;
    RP_TRY(rp_vocoder_create(&longer, how->channels, NULL, &refining, &s->tones));
    return rp_steadiness_create(usual, bounded_rate(how->sample_rate), how->channels,
                                &s->steadiness);
}

static rephase_status create_paths(const rp_scaling *how, rp_scaler *s) {
    const int rate = how->sample_rate;
    rephase_stream_options stream;
    rephase_stream_options_init(&stream, sizeof stream);
    if (how->stream)
        RP_TRY(rp_struct_read(&stream, sizeof stream, how->stream, "rephase_stream_options"));
    RP_TRY(rp_check_stream_options(&stream));
    if (!how->geometry) {
        if (how->offline)
            choose_paths(INT32_MAX, s); /* delay does not matter */
        else
            stream.lookahead = choose_paths(stream.lookahead, s);
    }

    const rephase_geometry usual = rp_hann_geometry(hop_for(rate, USUAL_HOP_SECONDS));
    RP_TRY(rp_vocoder_create(how->geometry ? how->geometry : &usual, how->channels, how->offline,
                             &stream, &s->usual));
    if (s->has_attacks)
        RP_TRY(rp_attacks_create(hop_for(rate, ATTACK_HOP_SECONDS), rate, how->channels,
                                 how->pitch_ratio, &s->attacks));
    s->keeps_formants = how->formant_ratio != 1;
    if (s->keeps_formants)
        RP_TRY(rp_formants_create(s->usual.frame.bins, rate, how->formant_ratio, &s->formants));
    if (s->has_tones)
        RP_TRY(create_long_path(how, &usual, how->offline ? how->offline->isa : stream.isa, s));
    return REPHASE_OK;
}

/* Creates the tracks, the time map and the scratch arrays. A track must span the distance between
 * the path that is furthest ahead in it and the one furthest behind; the sizes are upper bounds. */
static rephase_status create_buffers(const rp_scaling *how, rp_scaler *s) {
    const rp_geometry *usual = rp_vocoder_geometry(&s->usual);
    const rp_geometry *longest = s->has_tones ? rp_vocoder_geometry(&s->tones) : usual;
    s->look_back = longest->front_pad + longest->hop + 1;
    /* Output samples by which the long vocoder's frames get ahead of the usual one's. */
    const double tones_ahead = s->has_tones ? (s->foresight + 5.0) * longest->hop : 0;
    /* Samples that cover all that the paths read around the centers of their frames. */
    const double windows = 3.0 * longest->win_length + longest->hop;

    const double input_in_use = (tones_ahead + usual->hop + longest->hop) * how->fastest + windows;
    RP_TRY(rp_track_create(how->channels, (int64_t)input_in_use + INPUT_ROOM, &s->input));
    /* The map must remember all the output that the input track can stand for. */
    const double mapped = (double)s->input.capacity / how->slowest + 2.0 * longest->hop;
    RP_TRY(rp_time_map_create(usual->hop, mapped, how->speed, &s->map));
    if (s->has_attacks) {
        /* An attack is found ahead of both vocoders, and then waits while the samples around it
         * pass through the usual one's refiner, overlap-add and queue. */
        const double in_vocoder =
            (s->usual.refiner.delay + 4.0) * usual->hop + (double)s->usual.synthesis.capacity;
        const double waiting = in_vocoder + tones_ahead + windows / fmin(how->slowest, 1);
        RP_TRY(rp_track_create(how->channels, (int64_t)waiting, &s->placed_attacks));
    }
    if (s->has_tones)
        RP_TRY(rp_track_create(how->channels, (int64_t)(tones_ahead + windows), &s->long_output));
    s->shares = rp_alloc(longest->bins, sizeof(float));
    s->long_hop = rp_alloc(longest->hop, how->channels * sizeof(float));
    return s->shares && s->long_hop ? REPHASE_OK : RP_NO_MEMORY();
}

rephase_status rp_scaler_create(const rp_scaling *how, rp_scaler *s) {
    *s = (rp_scaler){0};
    RP_TRY(create_paths(how, s));
    RP_TRY(create_buffers(how, s));
    rp_scaler_reset(s);
    return REPHASE_OK;
}

void rp_scaler_free(rp_scaler *s) {
    rp_track_free(&s->input);
    rp_track_free(&s->placed_attacks);
    rp_track_free(&s->long_output);
    rp_time_map_free(&s->map);
    rp_attacks_free(&s->attacks);
    rp_vocoder_free(&s->tones);
    rp_vocoder_free(&s->usual);
    rp_steadiness_free(&s->steadiness);
    rp_formants_free(&s->formants);
    rp_free(s->shares);
    rp_free(s->long_hop);
}

void rp_scaler_reset(rp_scaler *s) {
    if (s->has_attacks) {
        rp_track *placed = &s->placed_attacks;
        rp_attacks_reset(&s->attacks);
        if (s->input.written > 0) /* otherwise it is still clear */
            memset(placed->samples, 0, placed->capacity * placed->channels * sizeof(float));
    }
    if (s->has_tones) {
        rp_vocoder_reset(&s->tones);
        rp_steadiness_reset(&s->steadiness);
    }
    rp_vocoder_reset(&s->usual);
    rp_time_map_reset(&s->map);
    s->input.written = 0;
    s->placed_attacks.written = 0;
    s->long_output.written = 0;
    s->length = -1;
}

static bool input_has_ended(const rp_scaler *s) {
    return s->length >= 0;
}

/* The input sample on which the vocoder's next frame is centered. Frames lie one hop apart in the
 * output, and so speed * hop apart in the input: this is what scales time. */
static int64_t next_center(const rp_scaler *s, const rp_vocoder *v) {
    return llround(rp_input_at(&s->map, (double)rp_vocoder_time(v)));
}

/* How many windows of the input, its parts, the vocoder's next frame is gathered from. At a high
 * speed they are enough to overlap by half, so that no sound falls between them. */
static int parts_of_next(const rp_scaler *s, const rp_vocoder *v) {
    const rp_geometry *g = rp_vocoder_geometry(v);
    const double speed = rp_speed_at(&s->map, (double)rp_vocoder_time(v));
    if (speed <= FASTEST_UNGATHERED)
        return 1;
    return (int)ceil(round(speed * g->hop) / (g->win_length / 2.0));
}

/* The input sample for a place in the hop of output around the vocoder's next frame. `place` goes
 * from 0 at the start of that hop to 1 at its end. */
static int64_t input_around_next(const rp_scaler *s, const rp_vocoder *v, double place) {
    const double offset = (place - 0.5) * rp_vocoder_geometry(v)->hop;
    return llround(rp_input_at(&s->map, (double)rp_vocoder_time(v) + offset));
}

/* The parts divide that hop evenly, so a single one lies at next_center. */
static int64_t part_center(const rp_scaler *s, const rp_vocoder *v, int part, int parts) {
    return input_around_next(s, v, (part + 0.5) / parts);
}

/* Sets the vocoder's `frame` from its parts. */
static void analyze_next(rp_scaler *s, rp_vocoder *v) {
    const int parts = parts_of_next(s, v);
    if (parts == 1) {
        rp_vocoder_analyze(v, &s->input, next_center(s, v));
        return;
    }
    for (int part = 0; part < parts; part++)
        rp_vocoder_gather(v, &s->input, part_center(s, v, part, parts), part, parts);
}

int64_t rp_scaler_feed(rp_scaler *s, const float *audio, int64_t length) {
    /* The long vocoder is never behind the usual one, so it needs nothing older. */
    int64_t oldest_needed = input_around_next(s, &s->usual, 0) - s->look_back;
    if (s->has_attacks)
        oldest_needed = RP_MIN(oldest_needed, rp_attacks_done(&s->attacks));
    const int64_t room = RP_MAX(oldest_needed, 0) + s->input.capacity - s->input.written;
    const int64_t count = RP_CLAMP(room, 0, length);
    rp_track_append(&s->input, audio, count);
    return count;
}

void rp_scaler_end(rp_scaler *s) {
    s->length = llround(rp_output_at(&s->map, (double)s->input.written));
}

/* Runs the attack finder past the window of the vocoder's next frame, so that the frame finds the
 * input without attacks. Returns false if the finder or the frame has to wait for more input. */
static bool prepare_input(rp_scaler *s, const rp_vocoder *v) {
    const bool ended = input_has_ended(s);
    const int parts = parts_of_next(s, v);
    const int64_t end = rp_spectra_end(&v->frame, part_center(s, v, parts - 1, parts));
    while (s->has_attacks && rp_attacks_done(&s->attacks) < RP_MIN(end, s->input.written)) {
        if (!ended && rp_attacks_need(&s->attacks) > s->input.written)
            return false;
        rp_attacks_step(&s->attacks, &s->input, &s->map, &s->placed_attacks);
    }
    return ended || end <= s->input.written;
}

static void fill_shares(rp_scaler *s, const rp_vocoder *v, float share) {
    for (int n = 0; n < v->frame.bins; n++)
        s->shares[n] = share;
}

/* Takes one frame through the long vocoder, makes that frame's choice of window, and appends the
 * samples that it completes to `long_output`. */
static rephase_status step_tones(rp_scaler *s) {
    rp_vocoder *v = &s->tones;
    const int hop = rp_vocoder_geometry(v)->hop;
    const int64_t center = next_center(s, v);
    const double speed = rp_speed_at(&s->map, (double)rp_vocoder_time(v));
    rp_vocoder_analyze(v, &s->input, center);
    rp_steadiness_add(&s->steadiness, &v->frame, &s->input, center, speed * hop);
    if (parts_of_next(s, v) > 1) /* the choice of window needed the single window at the center */
        analyze_next(s, v);
    float *fixed = s->shares;
    fill_shares(s, v, refines_tones_at(s, speed) ? 0 : 1);
    RP_TRY(rp_vocoder_push(v, fixed, NULL, false));
    while (rp_vocoder_pop(v, INT64_MAX)) {
        const int64_t count = rp_synthesis_take(&v->synthesis, s->long_hop, hop);
        rp_track_append(&s->long_output, s->long_hop, count);
    }
    return REPHASE_OK;
}

/* The long frame, with a fraction, whose choice of window the next usual frame takes. */
static double choosing_frame(const rp_scaler *s) {
    return (double)rp_vocoder_time(&s->usual) / rp_vocoder_geometry(&s->tones)->hop + s->foresight;
}

/* Whether the long vocoder must go on before the next usual frame can be made. That frame needs
 * `long_output` under its whole window, and the choices on both sides of choosing_frame. */
static bool waits_for_tones(const rp_scaler *s) {
    if (!s->has_tones)
        return false;
    const int64_t window_end = rp_spectra_end(&s->usual.frame, rp_vocoder_time(&s->usual));
    return s->long_output.written < window_end ||
           s->steadiness.frames < (int64_t)choosing_frame(s) + 2;
}

/* Makes one frame of the usual vocoder, blends the steady tones into it, and hands it on to be
 * refined. */
static rephase_status step_usual(rp_scaler *s) {
    rp_vocoder *v = &s->usual;
    const int64_t time = rp_vocoder_time(v);
    analyze_next(s, v);
    fill_shares(s, v, 0);
    if (s->has_tones && rp_steadiness_shares(&s->steadiness, choosing_frame(s), s->shares))
        rp_vocoder_blend(v, &s->long_output, s->shares);
    const float *gains = s->keeps_formants ? rp_formants_gains(&s->formants, &v->frame) : NULL;
    /* What came from `long_output` is the STFT of a signal, and so consistent already: the same
     * shares keep its phase from being refined. At speed 1 that holds for every bin. */
    if (rp_speed_at(&s->map, (double)time) == 1)
        fill_shares(s, v, 1);
    const bool is_last = input_has_ended(s) && time > s->length;
    return rp_vocoder_push(v, s->shares, gains, is_last);
}

rephase_status rp_scaler_work(rp_scaler *s) {
    rp_vocoder *usual = &s->usual;
    const int64_t length = input_has_ended(s) ? s->length : INT64_MAX;
    /* Each pass does one thing, and prefers what is nearest to the output. */
    while (rp_synthesis_has_room(&usual->synthesis) && usual->synthesis.written < length) {
        if (rp_vocoder_pop(usual, length))
            continue;
        if (usual->ended) {
            rp_synthesis_step_tail(&usual->synthesis, length);
        } else if (waits_for_tones(s)) {
            if (!prepare_input(s, &s->tones))
                break;
            RP_TRY(step_tones(s));
        } else {
            if (!prepare_input(s, usual))
                break;
            RP_TRY(step_usual(s));
        }
    }
    return REPHASE_OK;
}

/* Adds the attacks to the next samples of the output, audio [count][channels], and clears their
 * places in the ring for later ones. */
static void put_attacks_back(rp_track *placed, float *audio, int64_t count) {
    const int channels = placed->channels;
    assert(count <= placed->capacity);
    for (int channel = 0; channel < channels; channel++)
        for (int64_t i = 0; i < count; i++) {
            float *attack = rp_track_at(placed, channel, placed->written + i);
            audio[i * channels + channel] += *attack;
            *attack = 0;
        }
    placed->written += count;
}

int64_t rp_scaler_take(rp_scaler *s, float *audio, int64_t room) {
    const int64_t count = rp_synthesis_take(&s->usual.synthesis, audio, room);
    if (s->has_attacks)
        put_attacks_back(&s->placed_attacks, audio, count);
    return count;
}
