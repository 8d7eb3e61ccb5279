#include "item.h"

#include "base/transpose.h"
#include "features/padding.h"
#include "features/rows.h"

void rephase_item_init(rephase_item *item, size_t size) {
    const rephase_item defaults = {.length = -1};
    rp_struct_write(item, size, &defaults, sizeof defaults);
}

rephase_status rp_check_item(const rp_setup *setup, rephase_item *item) {
    RP_TRY(rp_check_frames(item->frames));
    RP_REQUIRE(item->values || item->read_values, "the item has no values");
    RP_REQUIRE(item->length >= -1, "`length` is negative");
    RP_REQUIRE(rp_has_phase(item) || setup->recipe.start != REPHASE_INIT_INPUT,
               "`init` input needs a phase, and the input has none");
    RP_REQUIRE(rp_has_phase(item) || !rp_has_mask(item),
               "a `mask` needs the phase that it keeps: give complex input, or one as `init`");
    if (!item->frame_stride && !item->row_stride) {
        item->frame_stride = setup->codec.given_rows;
        item->row_stride = 1;
    }
    if (item->length < 0)
        item->length = rp_default_length(&setup->geometry, item->frames);
    return REPHASE_OK;
}

static rephase_status status_of_read(int failure) {
    return failure ? RP_FAIL(REPHASE_ERROR_CALLBACK, "a read callback failed") : REPHASE_OK;
}

rephase_status rp_read_given(const rephase_item *item, int width, int64_t first, int frames,
                             float *restrict out) {
    if (!item->values)
        return status_of_read(item->read_values(item->user, first, frames, out));
    const float *in = item->values + first * item->frame_stride;
    if (item->frame_stride == 1) { /* it lies as [rows][frames] */
        rp_transpose(in, item->row_stride * (ptrdiff_t)sizeof(float), width, frames, out);
        return REPHASE_OK;
    }
    for (ptrdiff_t m = 0; m < frames; m++, in += item->frame_stride, out += width) {
        if (item->row_stride == 1)
            memcpy(out, in, width * sizeof(float));
        else
            for (ptrdiff_t row = 0; row < width; row++)
                out[row] = in[row * item->row_stride];
    }
    return REPHASE_OK;
}

rephase_status rp_read_values_and_flatness(const rephase_item *item, const rp_codec *codec,
                                           int64_t first, int frames, float *out, float *flat) {
    float *given = codec->folded ? rp_alloc(frames, codec->given_rows * sizeof(float)) : out;
    if (!given)
        return RP_NO_MEMORY();
    const rephase_status status = rp_read_given(item, codec->given_rows, first, frames, given);
    for (ptrdiff_t m = 0; m < frames && status == REPHASE_OK; m++) {
        if (codec->folded)
            rp_unfold_rows(codec, given + m * codec->given_rows, out + m * codec->rows);
        if (flat)
            flat[m] = rp_flat_value(codec, given + m * codec->given_rows, out + m * codec->rows);
    }
    if (codec->folded)
        rp_free(given);
    return status;
}

rephase_status rp_read_values(const rephase_item *item, const rp_codec *codec, int64_t first,
                              int frames, float *out) {
    return rp_read_values_and_flatness(item, codec, first, frames, out, NULL);
}

rephase_status rp_read_phase(const rephase_item *item, size_t bins, int64_t first, int frames,
                             float *phase, uint8_t *mask) {
    if (item->phase)
        memcpy(phase, item->phase + 2 * first * bins, 2 * sizeof(float) * frames * bins);
    else if (item->read_phase)
        RP_TRY(status_of_read(item->read_phase(item->user, first, frames, phase)));
    if (item->mask)
        memcpy(mask, item->mask + first * bins, frames * bins);
    else if (item->read_mask)
        RP_TRY(status_of_read(item->read_mask(item->user, first, frames, mask)));
    return REPHASE_OK;
}

rephase_status rp_read_mixture(const rephase_item *item, int64_t first, int64_t count, float *out) {
    const int64_t start = RP_MAX(first, 0);
    const int64_t inside = RP_MIN(first + count, item->length) - start;
    memset(out, 0, count * sizeof *out);
    if (inside <= 0)
        return REPHASE_OK;
    float *samples = out + (start - first);
    if (!item->mixture)
        return status_of_read(item->read_mixture(item->user, start, inside, samples));
    memcpy(samples, item->mixture + start, inside * sizeof *samples);
    return REPHASE_OK;
}
