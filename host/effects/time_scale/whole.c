/* Time-scaling of whole signals, block by block. */
#include "stretcher.h"

enum { BLOCK_VALUES = 1 << 15 };

typedef struct job {
    rephase_stretch_item item;
    int64_t channels, room;
    int64_t written, length; /* of the output */
    float *input, *output;   /* [room][channels] */
} job;

void rephase_stretch_item_init(rephase_stretch_item *item, size_t size) {
    const rephase_stretch_item defaults = {0};
    rp_struct_write(item, size, &defaults, sizeof defaults);
}

static rephase_status read_block(job *j, int64_t first, int64_t count) {
    if (j->item.audio) { /* which has been checked whole */
        memcpy(j->input, j->item.audio + first * j->channels, count * j->channels * sizeof(float));
        return REPHASE_OK;
    }
    if (j->item.read_audio(j->item.user, first, count, j->input))
        return RP_FAIL(REPHASE_ERROR_CALLBACK, "the audio could not be read");
    for (int64_t i = 0; i < count * j->channels; i++)
        if (!isfinite(j->input[i]))
            return RP_FAIL(REPHASE_ERROR_DATA, "sample %lld is NaN or Inf",
                           (long long)(first + i / j->channels));
    return REPHASE_OK;
}

static rephase_status write_block(job *j, const float *audio, int64_t count) {
    if (j->item.out)
        memcpy(j->item.out + j->written * j->channels, audio, count * j->channels * sizeof(float));
    else if (j->item.write_audio(j->item.user, j->written, count, audio))
        return RP_FAIL(REPHASE_ERROR_CALLBACK, "the audio could not be written");
    j->written += count;
    return REPHASE_OK;
}

static rephase_status drain(job *j, rephase_stretcher *s) {
    for (int64_t count; (count = rp_stretcher_take(s, j->output, j->room)) > 0;)
        RP_TRY(write_block(j, j->output, count));
    return s->failure;
}

static rephase_status stretch_block(job *j, rephase_stretcher *s, int64_t count) {
    for (int64_t done = 0, taken; done < count; done += taken) {
        RP_TRY(rephase_stretcher_push(s, j->input + done * j->channels, count - done, &taken));
        RP_TRY(drain(j, s));
    }
    return REPHASE_OK;
}

static rephase_status run(job *j, rephase_stretcher *s, bool is_unchanged) {
    if (!j->input || !j->output)
        return RP_NO_MEMORY();
    for (int64_t first = 0; first < j->item.length; first += j->room) {
        const int64_t count = RP_MIN(j->room, j->item.length - first);
        RP_TRY(read_block(j, first, count));
        RP_TRY(is_unchanged ? write_block(j, j->input, count) : stretch_block(j, s, count));
    }
    if (is_unchanged)
        return REPHASE_OK;
    rephase_stretcher_flush(s);
    s->length = j->length; /* with a change of pitch, its own could round the other way */
    return drain(j, s);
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
    RP_REQUIRE(j.item.length >= 0, "`length` is negative");
    RP_REQUIRE(j.item.length < INT64_MAX >> 20, "`length` is too large");
    RP_REQUIRE(j.item.audio || j.item.read_audio || !j.item.length, "the audio is NULL");
    j.channels = own.channels;
    if (j.item.audio) /* before any work */
        RP_TRY(rp_check_audio(j.item.audio, j.item.length * j.channels));
    j.length = llround((double)j.item.length / own.speed);
    if (j.length == 0)
        return REPHASE_OK;
    RP_REQUIRE(j.item.out || j.item.write_audio, "the output is NULL");
    rephase_stretcher *s;
    RP_TRY(rp_stretcher_create(&own, &solving, NULL, &s));
    j.room = BLOCK_VALUES / j.channels;
    j.input = rp_alloc(BLOCK_VALUES, sizeof(float));
    j.output = rp_alloc(BLOCK_VALUES, sizeof(float));
    const rephase_status status = run(&j, s, own.speed == 1 && own.pitch == 0);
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
