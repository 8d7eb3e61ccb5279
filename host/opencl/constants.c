/* Builds each table on the host, in the form that the kernels read, and copies it to the device. */
#include "constants.h"

#include "buffer.h"
#include "layout.h"
#include "start/pghi.h"

/* Creates one of the backend's buffers, as a copy of `initial`. */
static rephase_status upload(rp_cl *cl, rp_cl_buffer which, int64_t bytes, const void *initial) {
    return rp_cl_buffer_create(cl, bytes, initial, &cl->buffers[which]);
}

/* The same for a table that was allocated for this, and may be NULL. It frees the table. */
static rephase_status upload_and_free(rp_cl *cl, rp_cl_buffer which, int64_t bytes, void *table) {
    const rephase_status status = table ? upload(cl, which, bytes, table) : RP_NO_MEMORY();
    rp_free(table);
    return status;
}

/* For the pass that joins `radix` DFTs of `done` points, the factor for point k of DFT number r is
 * at r * done + k. DFT 0 needs none, so a pass fills the places from `done` to radix * done - 1,
 * and the next pass goes on from there. */
static void set_twiddles(const rp_geometry *g, const int radices[RP_FFT_PASSES],
                         float complex *twiddles) {
    int done = 1;
    for (int pass = 0; pass < RP_FFT_PASSES; pass++) {
        const ptrdiff_t step = g->n_fft / (done * radices[pass]);
        for (int r = 1; r < radices[pass]; r++)
            for (int k = 0; k < done; k++)
                twiddles[r * done + k] = (float complex)g->twiddle[step * r * k];
        done *= radices[pass];
    }
}

/* RP_STFT_TABLES. It must match stft_t in kernels/store.cl. */
static rephase_status upload_stft(rp_cl *cl) {
    const rp_geometry *g = cl->model->geometry;
    const float *const windows[] = {g->analysis_f, g->synthesis_f, g->weight_f};
    const size_t window_bytes = g->win_length * sizeof(float);
    const size_t factors = (size_t)g->n_fft + rp_cl_fft_points(g);
    const size_t bytes = factors * sizeof(float complex) + 3 * window_bytes;
    float complex *roots = rp_alloc(bytes, 1);
    if (!roots)
        return RP_NO_MEMORY();
    for (int k = 0; k < g->n_fft; k++)
        roots[k] = (float complex)g->twiddle[k];
    if (cl->layout.with_fft)
        set_twiddles(g, cl->layout.radices, roots + g->n_fft);
    for (int i = 0; i < 3; i++)
        memcpy((char *)(roots + factors) + i * window_bytes, windows[i], window_bytes);
    return upload_and_free(cl, RP_STFT_TABLES, (int64_t)bytes, roots);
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
    return upload_and_free(cl, RP_DECODING, 3 * rows * (int64_t)sizeof(float), table);
}

/* These two must match cover_t and span_t in kernels/mel.cl. */
typedef struct cover {
    int32_t band;
    float share;
} cover;

typedef struct short_span {
    int32_t first, count;
} short_span;

/* The bank by bins, [layout.cover][pitch], from which a bin gathers the bands over it. */
static void set_covers(const rp_mel *mel, ptrdiff_t pitch, cover *covers) {
    for (int bin = 0; bin < pitch; bin++) {
        int count = 0;
        for (int band = 0; band < mel->bands; band++) {
            const float share = rp_mel_share(mel, band, bin);
            if (share > 0) {
                covers[count * pitch + bin] = (cover){.band = band, .share = share};
                count++;
            }
        }
    }
}

/* The bank by bands: `spans` [bands], and `averages` [layout.longest_span][bands]. */
static void set_spans(const rp_mel *mel, short_span *spans, float *averages) {
    for (int band = 0; band < mel->bands; band++) {
        const rp_mel_span span = rp_cl_trimmed_span(mel, band);
        spans[band] = (short_span){.first = span.first, .count = span.count};
        for (ptrdiff_t i = 0; i < span.count; i++)
            averages[i * mel->bands + band] = mel->average[span.offset + i];
    }
}

/* RP_MEL_TABLES. It must match mel_t in kernels/mel.cl. */
static rephase_status upload_mel(rp_cl *cl) {
    const rp_model *model = cl->model;
    const size_t pitch = model->record.pitch;
    const size_t bands = model->mel->bands;
    const size_t bytes = cl->layout.cover * pitch * sizeof(cover) + 2 * pitch * sizeof(float) +
                         bands * (sizeof(short_span) + cl->layout.longest_span * sizeof(float));
    cover *covers = rp_alloc(bytes, 1);
    if (!covers)
        return RP_NO_MEMORY();
    float *pull_shares = (float *)(covers + cl->layout.cover * pitch);
    float *fill_shape = pull_shares + pitch;
    short_span *spans = (short_span *)(fill_shape + pitch);
    set_covers(model->mel, model->record.pitch, covers);
    memcpy(pull_shares, rp_pull_shares(model), model->geometry->bins * sizeof(float));
    if (model->fill)
        memcpy(fill_shape, model->fill->shape, model->geometry->bins * sizeof(float));
    set_spans(model->mel, spans, (float *)(spans + bands));
    return upload_and_free(cl, RP_MEL_TABLES, (int64_t)bytes, covers);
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
    return upload_and_free(cl, RP_NETWORK, sizeof *table, table);
}

static void set_pghi(rp_cl *cl) {
    const rp_geometry *g = cl->model->geometry;
    const rp_pghi_gains gains = rp_pghi_gains_of(g);
    const uint32_t rotation = (uint32_t)(int64_t)(-gains.center / g->n_fft * 0x1p32);
    cl->pghi = (rp_cl_pghi){.time = gains.time,
                            .frequency = gains.frequency,
                            .time_limit = gains.time_limit,
                            .frequency_limit = gains.frequency_limit,
                            .rotation = (int)rotation};
}

rephase_status rp_cl_upload_constants(rp_cl *cl) {
    const rp_model *model = cl->model;
    const rp_stencil *stencil = &model->stencil;
    set_pghi(cl);
    RP_TRY(upload_stft(cl));
    RP_TRY(upload_decoding(cl));
    if (stencil->weights)
        RP_TRY(upload(cl, RP_WEIGHTS,
                      (int64_t)sizeof(float) * stencil->period * stencil->table_size,
                      stencil->weights));
    if (rp_predicts_detail(model))
        RP_TRY(upload_network(cl));
    return model->mel ? upload_mel(cl) : REPHASE_OK;
}
