/* The public calls of a stretcher. A push feeds the scaler and lets it work until its queue is
 * full. A pull empties that queue, through the resampler if there is one, and lets the scaler go
 * on. */
#include "stretcher.h"

#include "base/system.h"

enum {
    MOST_CHANNELS = 1024,
    MOST_RESAMPLED_CHANNELS = 128, /* libsamplerate's limit */
    PIECE = 256,                   /* samples that are fed or resampled at a time */
    /* Hz. The quicker resampler passes 90% of the band, which from this rate on is all that is
     * heard. */
    QUICK_RESAMPLER_RATE = 44100,
    SEMITONES_PER_OCTAVE = 12,
};

void rephase_stretch_options_init(rephase_stretch_options *options, size_t size) {
    const rephase_stretch_options defaults = {.speed = 1, .sample_rate = 22050, .channels = 1};
    rp_struct_write(options, size, &defaults, sizeof defaults);
}

/* Ends the refusal of a speed or a pitch. Slowing ultrasound down to hear it passes both limits. */
#define TAPE_ADVICE                                                                                \
    "; to change speed and pitch together by any factor, as a tape does, keep the samples and "    \
    "multiply their sample rate by that factor"

static rephase_status check_speed(double speed) {
    RP_REQUIRE(speed >= REPHASE_MIN_SPEED && speed <= REPHASE_MAX_SPEED,
               "`speed` must lie between %g and %g" TAPE_ADVICE, REPHASE_MIN_SPEED,
               REPHASE_MAX_SPEED);
    return REPHASE_OK;
}

rephase_status rp_stretch_options_read(const rephase_stretch_options *given,
                                       rephase_stretch_options *how) {
    rephase_stretch_options_init(how, sizeof *how);
    RP_TRY(rp_struct_read(how, sizeof *how, given, "rephase_stretch_options"));
    const int most = how->pitch != 0 ? MOST_RESAMPLED_CHANNELS : MOST_CHANNELS;
    RP_REQUIRE(fabs(how->pitch) <= REPHASE_MAX_PITCH,
               "`pitch` must lie between -%g and %g semitones" TAPE_ADVICE, REPHASE_MAX_PITCH,
               REPHASE_MAX_PITCH);
    RP_REQUIRE(how->channels >= 1 && how->channels <= most,
               "`channels` must lie between 1 and %d%s", most,
               how->pitch != 0 ? " for a change of pitch" : "");
    RP_REQUIRE(how->sample_rate > 0, "`sample_rate` must be positive");
    RP_REQUIRE((uint64_t)how->formants <= REPHASE_FORMANTS_KEEP, "unknown `formants`");
    return check_speed(how->speed);
}

static rephase_status create_scaler(const rephase_stretch_options *how,
                                    const rephase_options *offline,
                                    const rephase_stream_options *stream, rephase_stretcher *s) {
    /* The scaler places frames by their centers, whatever padding the caller's geometry has. */
    rephase_geometry centered;
    rephase_geometry_init(&centered, sizeof centered);
    if (how->geometry)
        RP_TRY(rp_struct_read(&centered, sizeof centered, how->geometry, "rephase_geometry"));
    centered.pad = REPHASE_PAD_CENTER;
    centered.window_align = REPHASE_ALIGN_CENTER;
    const rp_scaling scaling = {
        .geometry = how->geometry ? &centered : NULL,
        .sample_rate = how->sample_rate,
        .channels = how->channels,
        .speed = how->speed / s->ratio,
        .slowest = (offline ? how->speed : REPHASE_MIN_SPEED) / s->ratio,
        .fastest = (offline ? how->speed : REPHASE_MAX_SPEED) / s->ratio,
        .pitch_ratio = s->ratio,
        .formant_ratio = how->formants == REPHASE_FORMANTS_KEEP ? s->ratio : 1,
        .offline = offline,
        .stream = stream,
    };
    return rp_scaler_create(&scaling, &s->scaler);
}

static rephase_status create_resampler(const rephase_stretch_options *how, rephase_stretcher *s) {
    const int quality =
        how->sample_rate < QUICK_RESAMPLER_RATE ? SRC_SINC_BEST_QUALITY : SRC_SINC_MEDIUM_QUALITY;
    int error; /* the arguments are valid, so it can only be a lack of memory */
    s->scaled = rp_alloc(PIECE, how->channels * sizeof(float));
    s->resampler = src_new(quality, how->channels, &error);
    return s->scaled && s->resampler ? REPHASE_OK : RP_NO_MEMORY();
}

/* Fills a zeroed stretcher. The caller destroys it on failure. */
static rephase_status prepare(const rephase_stretch_options *how, const rephase_options *offline,
                              const rephase_stream_options *stream, rephase_stretcher *s) {
    s->ratio = exp2(how->pitch / SEMITONES_PER_OCTAVE);
    s->length = -1;
    RP_TRY(create_scaler(how, offline, stream, s));
    return s->ratio == 1 ? REPHASE_OK : create_resampler(how, s);
}

rephase_status rp_stretcher_create(const rephase_stretch_options *how,
                                   const rephase_options *offline,
                                   const rephase_stream_options *stream,
                                   rephase_stretcher **stretcher) {
    *stretcher = rp_alloc(1, sizeof **stretcher);
    const rephase_status status =
        *stretcher ? prepare(how, offline, stream, *stretcher) : RP_NO_MEMORY();
    if (status != REPHASE_OK) {
        rephase_stretcher_destroy(*stretcher);
        *stretcher = NULL;
    }
    return status;
}

rephase_status rephase_stretcher_open(const rephase_stretch_options *how,
                                      const rephase_stream_options *options,
                                      rephase_stretcher **stretcher) {
    rephase_stretch_options own;
    RP_REQUIRE(stretcher, "the place for the stretcher is NULL");
    *stretcher = NULL;
    RP_TRY(rp_stretch_options_read(how, &own));
    return rp_stretcher_create(&own, NULL, options, stretcher);
}

rephase_status rephase_stretcher_create(const rephase_geometry *geometry,
                                        const rephase_stream_options *options, int channels,
                                        double speed, rephase_stretcher **stretcher) {
    rephase_stretch_options how;
    rephase_stretch_options_init(&how, sizeof how);
    how.speed = speed;
    how.channels = channels;
    how.geometry = geometry;
    if (stretcher)
        *stretcher = NULL;
    RP_REQUIRE(geometry, "the rephase_geometry is NULL");
    return rephase_stretcher_open(&how, options, stretcher);
}

void rephase_stretcher_destroy(rephase_stretcher *s) {
    if (!s)
        return;
    rp_scaler_free(&s->scaler);
    if (s->resampler)
        src_delete(s->resampler);
    rp_free(s->scaled);
    rp_free(s);
}

rephase_status rephase_stretcher_set_speed(rephase_stretcher *s, double speed) {
    RP_REQUIRE(s, "the stretcher is NULL");
    RP_TRY(check_speed(speed));
    rp_time_map_set_speed(&s->scaler.map, s->scaler.input.written, speed / s->ratio);
    return REPHASE_OK;
}

static bool is_flushing(const rephase_stretcher *s) {
    return s->length >= 0;
}

/* Lets the scaler work, and remembers if it fails. */
static rephase_status work(rephase_stretcher *s) {
    s->failure = rp_scaler_work(&s->scaler);
    return s->failure;
}

/* Feeds the scaler piece by piece, until the audio is used up or the scaler is full. */
static rephase_status push(rephase_stretcher *s, const float *audio, int64_t length,
                           int64_t *taken) {
    const int64_t channels = s->scaler.input.channels;
    while (*taken < length) {
        const float *piece = audio + *taken * channels;
        const int64_t count = RP_MIN(length - *taken, PIECE);
        RP_TRY(rp_check_samples(piece, *taken, count, channels));
        RP_TRY(work(s)); /* which frees room in its input */
        const int64_t fed = rp_scaler_feed(&s->scaler, piece, count);
        if (fed == 0)
            break;
        *taken += fed;
    }
    return work(s);
}

rephase_status rephase_stretcher_push(rephase_stretcher *s, const float *audio, int64_t length,
                                      int64_t *taken) {
    RP_REQUIRE(s && taken && length >= 0 && (audio || !length),
               "the stretcher or an array is NULL");
    *taken = 0;
    RP_REQUIRE(!is_flushing(s), "the stretcher is being flushed: pull until nothing comes");
    if (s->failure)
        return RP_FAIL(s->failure, "the audio became too loud for this stretcher: flush it");
    const uint64_t mode = rp_flush_denormals();
    const rephase_status status = push(s, audio, length, taken);
    rp_restore_denormals(mode);
    return status;
}

/* Moves some of the scaler's output into audio [room][channels], and returns how much. 0 means that
 * it needs more input, has finished or has failed. */
static int64_t take_scaled(rephase_stretcher *s, float *audio, int64_t room) {
    if (s->scaler.usual.synthesis.queued == 0 && !s->failure)
        work(s);
    return rp_scaler_take(&s->scaler, audio, room);
}

/* Fills `scaled` anew, if the scaler has anything. In a flush, endless silence follows its last
 * sample, to bring out what the resampler's filter holds; the output is cut at `length`. */
static void refill_scaled(rephase_stretcher *s) {
    s->used = 0;
    s->filled = take_scaled(s, s->scaled, PIECE);
    if (s->filled == 0 && is_flushing(s) && !s->failure) {
        memset(s->scaled, 0, sizeof(float) * PIECE * s->scaler.input.channels);
        s->filled = PIECE;
    }
}

/* As take_scaled, but through the resampler, which may read several pieces before it gives any. */
static int64_t take_resampled(rephase_stretcher *s, float *audio, int64_t room) {
    const int64_t channels = s->scaler.input.channels;
    while (true) {
        if (s->used == s->filled)
            refill_scaled(s);
        SRC_DATA data = {.data_in = s->scaled + s->used * channels,
                         .input_frames = s->filled - s->used,
                         .output_frames = RP_MIN(room, PIECE),
                         .src_ratio = 1 / s->ratio};
        data.data_out = audio;
        const int error = src_process(s->resampler, &data);
        if (error)
            s->failure = RP_FAIL(REPHASE_ERROR_DATA, "resampling failed: %s", src_strerror(error));
        s->used += data.input_frames_used;
        if (data.output_frames_gen > 0 || error || s->filled == 0)
            return data.output_frames_gen;
    }
}

static void reset(rephase_stretcher *s) {
    rp_scaler_reset(&s->scaler);
    if (s->resampler)
        src_reset(s->resampler);
    s->used = 0;
    s->filled = 0;
    s->delivered = 0;
    s->length = -1;
    s->failure = REPHASE_OK;
}

int64_t rp_stretcher_take(rephase_stretcher *s, float *audio, int64_t room) {
    const uint64_t mode = rp_flush_denormals();
    if (is_flushing(s))
        room = RP_MIN(room, s->length - s->delivered);
    int64_t count = 0;
    while (count < room) {
        float *out = audio + count * s->scaler.input.channels;
        const int64_t more =
            s->resampler ? take_resampled(s, out, room - count) : take_scaled(s, out, room - count);
        if (more == 0)
            break;
        count += more;
    }
    s->delivered += count;
    rp_restore_denormals(mode);
    return count;
}

int64_t rephase_stretcher_pull(rephase_stretcher *s, float *audio, int64_t room) {
    if (!s || !audio || room <= 0)
        return 0;
    const int64_t count = rp_stretcher_take(s, audio, room);
    if (is_flushing(s) && count < room) /* that was the end */
        reset(s);
    return count;
}

void rephase_stretcher_flush(rephase_stretcher *s) {
    if (!s || is_flushing(s))
        return;
    rp_scaler_end(&s->scaler);
    s->length = llround(rp_output_at(&s->scaler.map, (double)s->scaler.input.written) / s->ratio);
}
