/* Builds each table on the host, in the form that the kernels read, and copies it to the device. */
#include "constants.h"

#include "buffer.h"
#include "start/pghi.h"

#include <assert.h>

/* Creates one of the backend's buffers, as a copy of `initial`. */
static rephase_status upload(rp_cl *cl, rp_cl_buffer which, int64_t bytes, const void *initial) {
    return rp_cl_buffer_create(cl, bytes, initial, &cl->buffers[which]);
}

static rephase_status upload_windows(rp_cl *cl) {
    const rp_geometry *g = cl->model->geometry;
    const size_t bytes = g->win_length * sizeof(float);
    char *windows = rp_alloc(3, bytes);
    if (!windows)
        return RP_NO_MEMORY();
    memcpy(windows, g->analysis_f, bytes);
    memcpy(windows + bytes, g->synthesis_f, bytes);
    memcpy(windows + 2 * bytes, g->weight_f, bytes);
    const rephase_status status = upload(cl, RP_WINDOWS, 3 * (int64_t)bytes, windows);
    rp_free(windows);
    return status;
}

/* RP_TWIDDLES, in rows of n_fft floats:
 *
 *   2 rows           exp(-j 2 pi k / n_fft), as (re, im) pairs
 *   1 for each pass  of the FFT in kernels/inverse.cl: the cosines of its n_fft / 2 butterflies,
 *                    and then their sines
 *   1 row            each index with its bits reversed, as a float
 *
 * Without layout.own_fft there are no passes, and the last row is zero. */
static rephase_status upload_twiddles(rp_cl *cl) {
    const rp_geometry *g = cl->model->geometry;
    const ptrdiff_t size = g->n_fft;
    const int passes = cl->layout.own_fft ? __builtin_ctz(g->n_fft) : 0;
    float *table = rp_alloc(size, (3 + passes) * sizeof(float));
    if (!table)
        return RP_NO_MEMORY();
    for (ptrdiff_t k = 0; k < size; k++) {
        table[2 * k] = (float)creal(g->twiddle[k]);
        table[2 * k + 1] = (float)cimag(g->twiddle[k]);
    }
    for (int pass = 0; pass < passes; pass++) {
        float *cosines = table + (2 + pass) * size;
        float *sines = cosines + size / 2;
        for (ptrdiff_t j = 0; j < size / 2; j++) {
            const ptrdiff_t k = j >> pass << pass; /* j, down to a multiple of 2^pass */
            cosines[j] = table[2 * k];
            sines[j] = -table[2 * k + 1];
        }
    }
    /* The reversal of k is that of k / 2 moved down by one bit, with k's lowest bit on top. */
    float *reversed = table + (2 + passes) * size;
    if (passes)
        for (ptrdiff_t k = 1; k < size; k++)
            reversed[k] = (reversed[k / 2] + (float)(k % 2 * size)) / 2;
    const rephase_status status =
        upload(cl, RP_TWIDDLES, size * (3 + passes) * (int64_t)sizeof(float), table);
    rp_free(table);
    return status;
}

/* RP_DECODING. What the codec lacks gets neutral values, so that the kernel needs no branch. So
 * do a folded codec's gains and biases, which the host applies as it unfolds the rows. */
static rephase_status upload_decoding(rp_cl *cl) {
    const rp_codec *codec = cl->model->codec;
    const ptrdiff_t rows = codec->rows;
    float *table = rp_alloc(rows, 3 * sizeof(float));
    if (!table)
        return RP_NO_MEMORY();
    for (ptrdiff_t i = 0; i < rows; i++) {
        table[i] = codec->gain && !codec->folded ? codec->gain[i] : 1;
        table[rows + i] = codec->gain && !codec->folded ? codec->bias[i] : 0;
        table[2 * rows + i] = codec->unit ? codec->unit[i] : 1;
    }
    const rephase_status status = upload(cl, RP_DECODING, 3 * rows * (int64_t)sizeof(float), table);
    rp_free(table);
    return status;
}

int rp_cl_mel_cover(const rp_model *model) {
    int most = 0;
    for (int bin = 0; model->mel && bin < model->geometry->bins; bin++) {
        int count = 0;
        for (int band = 0; band < model->mel->bands; band++)
            if (rp_mel_share(model->mel, band, bin) > 0)
                count++;
        most = RP_MAX(most, count);
    }
    return most;
}

/* One mel band over one bin: an entry of RP_COVERS. It must match cover_t in kernels/mel.cl. */
typedef struct cover {
    int32_t band;
    float share; /* rp_mel_share; 0 in the entries that a bin does not need */
} cover;

static rephase_status upload_averages(rp_cl *cl, const rp_mel *mel) {
    const rp_model *model = cl->model;
    const size_t bytes = model->geometry->bins * sizeof(float);
    const int64_t count = mel->weights + 2LL * model->record.pitch;
    float *table = rp_alloc(count, sizeof(float));
    if (!table)
        return RP_NO_MEMORY();
    memcpy(table, mel->average, mel->weights * sizeof(float));
    memcpy(table + mel->weights, rp_pull_shares(model), bytes);
    if (model->fill)
        memcpy(table + mel->weights + model->record.pitch, model->fill->shape, bytes);
    const rephase_status status = upload(cl, RP_AVERAGES, count * (int64_t)sizeof(float), table);
    rp_free(table);
    return status;
}

/* RP_SPANS: the bank's spans, without the zero weights that pad them for the CPU's vectors. */
static rephase_status upload_spans(rp_cl *cl, const rp_mel *mel) {
    rp_mel_span *spans = rp_alloc(mel->bands, sizeof *spans);
    if (!spans)
        return RP_NO_MEMORY();
    for (int band = 0; band < mel->bands; band++) {
        rp_mel_span span = mel->spans[band];
        while (span.count && mel->average[span.offset] == 0) {
            span.first++;
            span.offset++;
            span.count--;
        }
        while (span.count && mel->average[span.offset + span.count - 1] == 0)
            span.count--;
        spans[band] = span;
    }
    const rephase_status status = upload(cl, RP_SPANS, mel->bands * (int64_t)sizeof *spans, spans);
    rp_free(spans);
    return status;
}

/* RP_COVERS: the bank transposed, so that a work-item can gather the bands over its own bin. */
static rephase_status upload_covers(rp_cl *cl, const rp_mel *mel) {
    const ptrdiff_t pitch = cl->model->record.pitch;
    cover *covers = rp_alloc(pitch, cl->layout.cover * sizeof *covers);
    if (!covers)
        return RP_NO_MEMORY();
    for (int bin = 0; bin < pitch; bin++) {
        int count = 0;
        for (int band = 0; band < mel->bands; band++) {
            const float share = rp_mel_share(mel, band, bin);
            if (share > 0) {
                assert(count < cl->layout.cover);
                covers[count * pitch + bin] = (cover){.band = band, .share = share};
                count++;
            }
        }
    }
    const rephase_status status =
        upload(cl, RP_COVERS, cl->layout.cover * pitch * (int64_t)sizeof *covers, covers);
    rp_free(covers);
    return status;
}

/* RP_NETWORK. It must match network_t in kernels/network.cl. */
typedef struct network_table {
    /* rp_network_weights, with the output channels as the last axis. */
    float filters[RP_NETWORK_LAYERS][RP_FILTER_SIZE][RP_NETWORK_CHANNELS];
    rp_network_settings settings;
    float turn[2];
    int32_t dilations[RP_NETWORK_LAYERS];
} network_table;

static rephase_status upload_network(rp_cl *cl) {
    const rp_detail *detail = cl->model->detail;
    network_table *table = rp_alloc(1, sizeof *table);
    if (!table)
        return RP_NO_MEMORY();
    for (int filter = 0; filter < RP_NETWORK_FILTERS; filter++)
        for (int i = 0; i < RP_FILTER_SIZE; i++)
            table->filters[filter / RP_NETWORK_CHANNELS][i][filter % RP_NETWORK_CHANNELS] =
                rp_network_weights[filter * RP_FILTER_SIZE + i];
    table->settings = detail->settings;
    memcpy(table->turn, detail->turn, sizeof table->turn);
    memcpy(table->dilations, rp_network_dilations, sizeof table->dilations);
    const rephase_status status = upload(cl, RP_NETWORK, sizeof *table, table);
    rp_free(table);
    return status;
}

static void set_pghi(rp_cl *cl) {
    const rp_geometry *g = cl->model->geometry;
    const rp_pghi_gains gains = rp_pghi_gains_of(g);
    cl->pghi_gains =
        (cl_float4){{gains.time, gains.frequency, gains.time_limit, gains.frequency_limit}};
    cl->pghi_rotation = (cl_uint)(int64_t)(-gains.center / g->n_fft * 0x1p32);
}

rephase_status rp_cl_upload_constants(rp_cl *cl) {
    const rp_model *model = cl->model;
    const rp_stencil *stencil = &model->stencil;
    set_pghi(cl);
    RP_TRY(upload_windows(cl));
    RP_TRY(upload_twiddles(cl));
    RP_TRY(upload_decoding(cl));
    if (stencil->weights)
        RP_TRY(upload(cl, RP_WEIGHTS,
                      (int64_t)sizeof(float) * stencil->period * stencil->table_size,
                      stencil->weights));
    if (!model->mel)
        return REPHASE_OK;
    if (rp_predicts_detail(model))
        RP_TRY(upload_network(cl));
    RP_TRY(upload_spans(cl, model->mel));
    RP_TRY(upload_averages(cl, model->mel));
    return upload_covers(cl, model->mel);
}
