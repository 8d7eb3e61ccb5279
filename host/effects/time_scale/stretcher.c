#include "stretcher.h"

#include "base/system.h"

enum { MOST_CHANNELS = 1024, MOST_RESAMPLED_CHANNELS = 128, BLOCK = 256 };
/* The quicker resampler passes 90% of the band, which from this rate on is all that is heard. */
enum { WIDE_RATE = 44100 };

void rephase_stretch_options_init(rephase_stretch_options *options, size_t size) {
    const rephase_stretch_options defaults = {.speed = 1, .sample_rate = 22050, .channels = 1};
    rp_struct_write(options, size, &defaults, sizeof defaults);
}

static rephase_status check_speed(double speed) {
    RP_REQUIRE(speed >= REPHASE_MIN_SPEED && speed <= REPHASE_MAX_SPEED,
               "`speed` must lie between %g and %g", REPHASE_MIN_SPEED, REPHASE_MAX_SPEED);
    return REPHASE_OK;
}

rephase_status rp_stretch_options_read(const rephase_stretch_options *given,
                                       rephase_stretch_options *how) {
    rephase_stretch_options_init(how, sizeof *how);
    RP_TRY(rp_struct_read(how, sizeof *how, given, "rephase_stretch_options"));
    const int most = how->pitch != 0 ? MOST_RESAMPLED_CHANNELS : MOST_CHANNELS;
    RP_REQUIRE(fabs(how->pitch) <= REPHASE_MAX_PITCH,
               "`pitch` must lie between -%g and %g semitones", REPHASE_MAX_PITCH,
               REPHASE_MAX_PITCH);
    RP_REQUIRE(how->channels >= 1 && how->channels <= most,
               "`channels` must lie between 1 and %d%s", most,
               how->pitch != 0 ? " for a change of pitch" : "");
    RP_REQUIRE(how->sample_rate > 0, "`sample_rate` must be positive");
    RP_REQUIRE((uint64_t)how->formants <= REPHASE_FORMANTS_KEEP, "unknown `formants`");
    return check_speed(how->speed);
}

static rephase_status prepare(const rephase_stretch_options *how, const rephase_options *offline,
                              const rephase_stream_options *stream, rephase_stretcher *s) {
    rephase_geometry centered;
    rephase_geometry_init(&centered, sizeof centered);
    if (how->geometry)
        RP_TRY(rp_struct_read(&centered, sizeof centered, how->geometry, "rephase_geometry"));
    centered.pad = REPHASE_PAD_CENTER;
    centered.window_align = REPHASE_ALIGN_CENTER;
    s->ratio = exp2(how->pitch / 12);
    s->length = -1;
    const rp_scaling scaling = {.geometry = how->geometry ? &centered : NULL,
                                .sample_rate = how->sample_rate,
                                .channels = how->channels,
                                .speed = how->speed / s->ratio,
                                .slowest = (offline ? how->speed : REPHASE_MIN_SPEED) / s->ratio,
                                .fastest = (offline ? how->speed : REPHASE_MAX_SPEED) / s->ratio,
                                .formant_ratio =
                                    how->formants == REPHASE_FORMANTS_KEEP ? s->ratio : 1,
                                .offline = offline,
                                .stream = stream};
    RP_TRY(rp_scaler_create(&scaling, &s->scaler));
    if (s->ratio == 1)
        return REPHASE_OK;
    int error;
    s->block = rp_alloc(BLOCK, how->channels * sizeof(float));
    s->resampler =
        src_new(how->sample_rate < WIDE_RATE ? SRC_SINC_BEST_QUALITY : SRC_SINC_MEDIUM_QUALITY,
                how->channels, &error);
    return s->block && s->resampler ? REPHASE_OK : RP_NO_MEMORY();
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
    rp_free(s->block);
    rp_free(s);
}

rephase_status rephase_stretcher_set_speed(rephase_stretcher *s, double speed) {
    RP_REQUIRE(s, "the stretcher is NULL");
    RP_TRY(check_speed(speed));
    rp_time_map_set_speed(&s->scaler.map, s->scaler.input.written, speed / s->ratio);
    return REPHASE_OK;
}

static rephase_status push(rephase_stretcher *s, const float *audio, int64_t length,
                           int64_t *taken) {
    const int64_t channels = s->scaler.input.channels;
    for (int64_t fed = 1; fed > 0 && *taken < length; *taken += fed) {
        const int64_t count = RP_MIN(length - *taken, BLOCK);
        RP_TRY(rp_check_audio(audio + *taken * channels, count * channels));
        RP_TRY(s->failure = rp_scaler_work(&s->scaler));
        fed = rp_scaler_feed(&s->scaler, audio + *taken * channels, count);
    }
    return s->failure = rp_scaler_work(&s->scaler);
}

rephase_status rephase_stretcher_push(rephase_stretcher *s, const float *audio, int64_t length,
                                      int64_t *taken) {
    RP_REQUIRE(s && taken && length >= 0 && (audio || !length),
               "the stretcher or an array is NULL");
    *taken = 0;
    RP_REQUIRE(s->length < 0, "the stretcher is being flushed: pull until nothing comes");
    if (s->failure)
        return RP_FAIL(s->failure, "the audio became too loud for this stretcher: flush it");
    const uint64_t mode = rp_flush_denormals();
    const rephase_status status = push(s, audio, length, taken);
    rp_restore_denormals(mode);
    return status;
}

static int64_t take_scaled(rephase_stretcher *s, float *audio, int64_t room) {
    if (!s->scaler.usual.synthesis.queued && !s->failure)
        s->failure = rp_scaler_work(&s->scaler);
    return rp_scaler_take(&s->scaler, audio, room);
}

/* Silence follows the scaler's last sample, to bring out what the resampler holds. */
static int64_t take_resampled(rephase_stretcher *s, float *audio, int64_t room) {
    const int64_t channels = s->scaler.input.channels;
    for (bool starved = false; !starved;) {
        if (s->used == s->filled) {
            s->used = 0;
            s->filled = take_scaled(s, s->block, BLOCK);
        }
        if (!s->filled && s->length >= 0 && !s->failure) {
            memset(s->block, 0, BLOCK * channels * sizeof(float));
            s->filled = BLOCK;
        }
        SRC_DATA data = {.data_in = s->block + s->used * channels,
                         .input_frames = s->filled - s->used,
                         .output_frames = RP_MIN(room, BLOCK),
                         .src_ratio = 1 / s->ratio};
        data.data_out = audio;
        const int error = src_process(s->resampler, &data);
        if (error)
            s->failure = RP_FAIL(REPHASE_ERROR_DATA, "resampling failed: %s", src_strerror(error));
        s->used += data.input_frames_used;
        if (data.output_frames_gen)
            return data.output_frames_gen;
        starved = error || !s->filled;
    }
    return 0;
}

static void reset(rephase_stretcher *s) {
    rp_scaler_reset(&s->scaler);
    if (s->resampler)
        src_reset(s->resampler);
    s->used = s->filled = s->given = 0;
    s->length = -1;
    s->failure = REPHASE_OK;
}

int64_t rp_stretcher_take(rephase_stretcher *s, float *audio, int64_t room) {
    const uint64_t mode = rp_flush_denormals();
    int64_t count = 0;
    if (s->length >= 0)
        room = RP_MIN(room, s->length - s->given);
    for (int64_t more = 1; more > 0 && count < room; count += more) {
        float *out = audio + count * s->scaler.input.channels;
        more =
            s->resampler ? take_resampled(s, out, room - count) : take_scaled(s, out, room - count);
    }
    s->given += count;
    rp_restore_denormals(mode);
    return count;
}

int64_t rephase_stretcher_pull(rephase_stretcher *s, float *audio, int64_t room) {
    if (!s || !audio || room <= 0)
        return 0;
    const int64_t count = rp_stretcher_take(s, audio, room);
    if (s->length >= 0 && count < room)
        reset(s);
    return count;
}

void rephase_stretcher_flush(rephase_stretcher *s) {
    if (!s || s->length >= 0)
        return;
    rp_scaler_end(&s->scaler);
    s->length = llround(rp_output_at(&s->scaler.map, (double)s->scaler.input.written) / s->ratio);
}
