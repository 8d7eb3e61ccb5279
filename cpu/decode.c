/* The network reads the frames on both sides, so it runs once all rows have been expanded. */
#include "decode.h"

/* For the kernels that work on a decoded row's magnitudes and bands. */
static rp_row_fit fit_of(const rp_store *store, int worker, float *decoded) {
    const cpu_backend *cpu = store->cpu;
    return (rp_row_fit){.mel = cpu->model->mel,
                        .spreading = &cpu->spreading,
                        .bands = decoded + cpu->model->record.pitch,
                        .magnitude = decoded,
                        .scratch = cpu_scratch_of(store, worker)->band_work,
                        .pitch = cpu->model->record.pitch};
}

static void decode_row(const rp_store *store, int worker, ptrdiff_t i) {
    const rp_model *model = store->cpu->model;
    const cpu_range *range = cpu_range_of(store, worker);
    const rp_row *row = &range->staging.rows[i];
    assert(row->values >= 0 && row->values < rp_staged_rows(model, range->staging.count));
    const float *values = range->staging.values + (ptrdiff_t)row->values * model->codec->rows;
    float *decoded = cpu_decoded(store, range, i);
    float *magnitudes = model->mel ? decoded + model->record.pitch : decoded; /* bands, or bins */
    if (row->silent)
        memset(magnitudes, 0, model->codec->rows * sizeof *magnitudes);
    else
        rp_decode_scaled(model->codec, values, row->scale, magnitudes);
    if (!model->mel)
        return;
    const rp_row_fit fit = fit_of(store, worker, decoded);
    store->cpu->kernels->expand_mel(&fit);
    if (rp_predicts_detail(model))
        rp_network_take_logs(decoded, model->geometry->bins, &range->network_logs[i]);
}

static void add_detail(const rp_store *store, int worker, ptrdiff_t i) {
    const cpu_backend *cpu = store->cpu;
    const rp_detail *detail = cpu->model->detail;
    const cpu_range *range = cpu_range_of(store, worker);
    const rp_row *row = &range->staging.rows[i];
    const rp_network_logs *frames[RP_NETWORK_FRAMES];
    for (int k = 0; k < RP_NETWORK_FRAMES; k++) {
        const int64_t frame = (int64_t)row->frame + k - RP_NETWORK_CONTEXT;
        const ptrdiff_t nearest = i + RP_CLAMP(frame, 0, row->frames - 1) - row->frame;
        assert(!rp_is_gap(&range->staging.rows[nearest]));
        frames[k] = &range->network_logs[nearest];
    }
    float *decoded = cpu_decoded(store, range, i);
    rp_slopes *slopes = (rp_slopes *)(decoded + cpu->decoded_size - RP_SLOPES_SIZE);
    rp_network_run(frames, &detail->settings, cpu->kernels->convolve, range->network);
    rp_detail_apply(detail, range->network, decoded, slopes);
    const rp_row_fit fit = fit_of(store, worker, decoded);
    for (int update = 0; update < RP_DETAIL_UPDATES; update++)
        cpu->kernels->update_mel(&fit);
}

void rp_cpu_decode(const rp_store *store, int worker) {
    const rp_model *model = store->cpu->model;
    const rp_staging *staging = &cpu_range_of(store, worker)->staging;
    const int margin = rp_staged_margin(model);
    for (int i = -margin; i < staging->count + margin; i++)
        if (!rp_is_gap(&staging->rows[i]))
            decode_row(store, worker, i);
    if (!rp_predicts_detail(model))
        return;
    for (int i = -1; i <= staging->count; i++)
        if (!rp_is_gap(&staging->rows[i]))
            add_detail(store, worker, i);
}
