#include "constants.h"

#include "buffer.h"
#include "start/pghi.h"

static rephase_status keep(rp_cl *cl, rp_cl_buffer which, int64_t bytes, const void *initial) {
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
    const rephase_status status = keep(cl, RP_WINDOWS, 3 * (int64_t)bytes, windows);
    rp_free(windows);
    return status;
}

/* The geometry's, as pairs. For invert_bins the real and then the imaginary ones of each of its
 * passes follow, [n_fft / 2] each, and then each index with its bits reversed. */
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
    for (int pass = 0; pass < passes; pass++)
        for (ptrdiff_t j = 0; j < size / 2; j++) {
            table[(2 + pass) * size + j] = table[2 * (j >> pass << pass)];
            table[(2 + pass) * size + size / 2 + j] = -table[2 * (j >> pass << pass) + 1];
        }
    float *reversed = table + (2 + passes) * size;
    for (ptrdiff_t k = 1; passes && k < size; k++)
        reversed[k] = (reversed[k / 2] + (float)(k % 2 * size)) / 2;
    const rephase_status status =
        keep(cl, RP_TWIDDLES, size * (3 + passes) * (int64_t)sizeof(float), table);
    rp_free(table);
    return status;
}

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
    const rephase_status status = keep(cl, RP_DECODING, 3 * rows * (int64_t)sizeof(float), table);
    rp_free(table);
    return status;
}

int rp_cl_mel_cover(const rp_model *model) {
    int most = 0;
    for (int bin = 0; model->mel && bin < model->geometry->bins; bin++) {
        int count = 0;
        for (int band = 0; band < model->mel->bands; band++)
            count += rp_mel_share(model->mel, band, bin) > 0;
        most = RP_MAX(most, count);
    }
    return most;
}

/* kernels/mel.cl holds the same struct. */
typedef struct cover {
    int32_t band;
    float share;
} cover;

static rephase_status upload_averages(rp_cl *cl, const rp_mel *mel) {
    const rp_model *m = cl->model;
    const size_t bytes = m->geometry->bins * sizeof(float);
    const int64_t count = mel->weights + 2LL * m->record.pitch;
    float *table = rp_alloc(count, sizeof(float));
    if (!table)
        return RP_NO_MEMORY();
    memcpy(table, mel->average, mel->weights * sizeof(float));
    memcpy(table + mel->weights, mel->looseness, bytes);
    if (m->fill)
        memcpy(table + mel->weights + m->record.pitch, m->fill->shape, bytes);
    const rephase_status status = keep(cl, RP_AVERAGES, count * (int64_t)sizeof(float), table);
    rp_free(table);
    return status;
}

static rephase_status upload_mel(rp_cl *cl, const rp_mel *mel, rp_mel_span *spans, cover *covers) {
    const ptrdiff_t pitch = cl->model->record.pitch;
    for (int band = 0; band < mel->bands; band++) { /* without the padding for the CPU's vectors */
        rp_mel_span s = mel->spans[band];
        while (s.count && mel->average[s.offset] == 0)
            s = (rp_mel_span){s.first + 1, s.count - 1, s.offset + 1};
        while (s.count && mel->average[s.offset + s.count - 1] == 0)
            s.count--;
        spans[band] = s;
    }
    for (int bin = 0; bin < pitch; bin++)
        for (int band = 0, count = 0; band < mel->bands; band++)
            if (rp_mel_share(mel, band, bin) > 0)
                covers[count++ * pitch + bin] = (cover){band, rp_mel_share(mel, band, bin)};
    RP_TRY(keep(cl, RP_SPANS, mel->bands * (int64_t)sizeof *spans, spans));
    RP_TRY(upload_averages(cl, mel));
    return keep(cl, RP_COVERS, cl->layout.cover * pitch * (int64_t)sizeof *covers, covers);
}

static void set_pghi(rp_cl *cl) {
    const rp_geometry *g = cl->model->geometry;
    const rp_pghi_gains gains = rp_pghi_gains_of(g);
    cl->pghi_gains =
        (cl_float4){{gains.time, gains.frequency, gains.time_limit, gains.frequency_limit}};
    cl->pghi_rotation = (cl_uint)(int64_t)(-gains.center / g->n_fft * 0x1p32);
}

rephase_status rp_cl_upload_constants(rp_cl *cl) {
    const rp_model *m = cl->model;
    const rp_stencil *stencil = &m->stencil;
    set_pghi(cl);
    RP_TRY(upload_windows(cl));
    RP_TRY(upload_twiddles(cl));
    RP_TRY(upload_decoding(cl));
    if (stencil->weights)
        RP_TRY(keep(cl, RP_WEIGHTS, (int64_t)sizeof(float) * stencil->period * stencil->table_size,
                    stencil->weights));
    if (!m->mel)
        return REPHASE_OK;
    rp_mel_span *spans = rp_alloc(m->mel->bands, sizeof *spans);
    cover *covers = rp_alloc(m->record.pitch, cl->layout.cover * sizeof *covers);
    const rephase_status status =
        spans && covers ? upload_mel(cl, m->mel, spans, covers) : RP_NO_MEMORY();
    rp_free(spans);
    rp_free(covers);
    return status;
}
