/* Time-scaling of a whole signal: rephase_stretch_run and rephase_stretch. They push it piece by
 * piece through a stretcher (stretcher.h) that is refined by the solver, and pass the output on as
 * it comes. So memory does not grow with the length. */
#include "stretcher.h"

enum { BUFFER_FLOATS = 1 << 15 };

/* Samples. It leaves room to multiply a length by the channels and divide it by the speed. */
#define LENGTH_LIMIT (INT64_MAX >> 20)

/* One call's state. Counts are in samples of each channel. */
typedef struct job {
    rephase_stretch_item item; /* the caller's, at this release's size */
    int64_t channels;
    int64_t written, length; /* of the output: so far, and in the end */
    int64_t room;            /* in each buffer */
    float *input, *output;   /* the buffers, [room][channels] */
} job;

void rephase_stretch_item_init(rephase_stretch_item *item, size_t size) {
    const rephase_stretch_item defaults = {0};
    rp_struct_write(item, size, &defaults, sizeof defaults);
}

/* Fills `input` with `count` samples from the sample `first` on, and refuses a NaN or Inf. */
static rephase_status read_piece(job *j, int64_t first, int64_t count) {
    if (j->item.audio) { /* which has been checked whole */
        memcpy(j->input, j->item.audio + first * j->channels, count * j->channels * sizeof(float));
        return REPHASE_OK;
    }
    if (j->item.read_audio(j->item.user, first, count, j->input))
        return RP_FAIL(REPHASE_ERROR_CALLBACK, "the audio could not be read");
    return rp_check_samples(j->input, first, count, j->channels);
}

/* Appends audio [count][channels] to the caller's output. */
static rephase_status write_piece(job *j, const float *audio, int64_t count) {
    if (j->item.out)
        memcpy(j->item.out + j->written * j->channels, audio, count * j->channels * sizeof(float));
    else if (j->item.write_audio(j->item.user, j->written, count, audio))
        return RP_FAIL(REPHASE_ERROR_CALLBACK, "the audio could not be written");
    j->written += count;
    return REPHASE_OK;
}

/* Writes all the output that the stretcher can give without more input. */
static rephase_status drain(job *j, rephase_stretcher *s) {
    while (true) {
        const int64_t count = rp_stretcher_take(s, j->output, j->room);
        if (count == 0)
            return s->failure;
        RP_TRY(write_piece(j, j->output, count));
    }
}

/* Takes the first `count` samples of `input` through the stretcher. */
static rephase_status stretch_piece(job *j, rephase_stretcher *s, int64_t count) {
    int64_t done = 0;
    while (done < count) {
        int64_t taken;
        RP_TRY(rephase_stretcher_push(s, j->input + done * j->channels, count - done, &taken));
        RP_TRY(drain(j, s));
        done += taken;
    }
    return REPHASE_OK;
}

/* Stretches the whole signal, or copies it if it `is_unchanged`. */
static rephase_status run(job *j, rephase_stretcher *s, bool is_unchanged) {
    for (int64_t first = 0; first < j->item.length; first += j->room) {
        const int64_t count = RP_MIN(j->room, j->item.length - first);
        RP_TRY(read_piece(j, first, count));
        if (is_unchanged)
            RP_TRY(write_piece(j, j->input, count));
        else
            RP_TRY(stretch_piece(j, s, count));
    }
    if (is_unchanged)
        return REPHASE_OK;
    rephase_stretcher_flush(s);
    /* The caller's array has exactly this length. With a change of pitch the stretcher finds its
     * own by two divisions, and could round the other way. */
    s->length = j->length;
    return drain(j, s);
}

/* Checks the item's input. An array is checked whole, so that a NaN is found before any work. */
static rephase_status check_input(const rephase_stretch_item *item, int64_t channels) {
    RP_REQUIRE(item->length >= 0, "`length` is negative");
    RP_REQUIRE(item->length < LENGTH_LIMIT, "`length` is too large");
    RP_REQUIRE(item->audio || item->read_audio || !item->length, "the audio is NULL");
    return item->audio ? rp_check_samples(item->audio, 0, item->length, channels) : REPHASE_OK;
}

rephase_status rephase_stretch_run(const rephase_stretch_options *how,
                                   const rephase_options *options,
                                   const rephase_stretch_item *item) {
    rephase_stretch_options own;
    rephase_options solving;
    job j = {0};
    RP_TRY(rp_stretch_options_read(how, &own));
    RP_TRY(rp_struct_read(&j.item, sizeof j.item, item, "rephase_stretch_item"));
    rephase_options_init(&solving, sizeof solving);
    if (options)
        RP_TRY(rp_struct_read(&solving, sizeof solving, options, "rephase_options"));
    j.channels = own.channels;
    RP_TRY(check_input(&j.item, j.channels));
    j.length = llround((double)j.item.length / own.speed);
    if (j.length == 0)
        return REPHASE_OK;
    RP_REQUIRE(j.item.out || j.item.write_audio, "the output is NULL");

    rephase_stretcher *s; /* created even for a copy, since that checks the remaining options */
    RP_TRY(rp_stretcher_create(&own, &solving, NULL, &s));
    j.room = BUFFER_FLOATS / j.channels;
    j.input = rp_alloc(BUFFER_FLOATS, sizeof(float));
    j.output = rp_alloc(BUFFER_FLOATS, sizeof(float));
    const bool is_unchanged = own.speed == 1 && own.pitch == 0;
    const rephase_status status = j.input && j.output ? run(&j, s, is_unchanged) : RP_NO_MEMORY();
    rephase_stretcher_destroy(s);
    rp_free(j.input);
    rp_free(j.output);
    return status;
}

rephase_status rephase_stretch(const rephase_geometry *geometry, const rephase_options *options,
                               const float *audio, int64_t length, int channels, double speed,
                               float *out) {
    rephase_stretch_options how;
    rephase_stretch_item item = {.size = sizeof item, .length = length, .audio = audio};
    item.out = out;
    RP_REQUIRE(geometry, "the rephase_geometry is NULL");
    rephase_stretch_options_init(&how, sizeof how);
    how.speed = speed;
    how.channels = channels;
    how.geometry = geometry;
    return rephase_stretch_run(&how, options, &item);
}
