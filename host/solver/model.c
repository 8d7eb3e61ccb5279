#include "model.h"

#include "stft/fft.h"

/* Each array of a record starts on a cache line, which has this many floats. */
enum { LINE_FLOATS = 16 };

_Static_assert(sizeof(rp_row) <= LINE_FLOATS * sizeof(float),
               "a record's first line is its rp_row");

/* RP_SOLVE_ENDS takes this many frames more than the overlap. */
enum { EXTRA_END_FRAMES = 4 };

void rp_model_set_record(rp_model *model) {
    rp_record *record = &model->record;
    const int bands = model->mel ? model->mel->bands : 0;
    record->pitch = (int)rp_round_up(model->geometry->bins, RP_LEVEL_BINS);
    record->magnitude = LINE_FLOATS;
    record->real = record->magnitude + record->pitch;
    record->imaginary = record->real + record->pitch;
    record->level = record->imaginary + record->pitch;
    record->mel = record->level + (int)rp_round_up(record->pitch / RP_LEVEL_BINS, LINE_FLOATS);
    record->slopes = record->mel + (int)rp_round_up(bands, LINE_FLOATS);
    record->size = record->slopes + (rp_predicts_detail(model) ? RP_SLOPES_SIZE : 0);
}

/* A device solves an end with an FFT in one work-group, which suits only some sizes. The CPU
 * keeps to the same, so that the backends agree. And if a window is off its frame's centre, its
 * mirrored padding lies outside the frames that the step holds. */
static bool can_solve_ends(const rp_geometry *g) {
    const bool is_centered = g->offset == (g->n_fft - g->win_length) / 2;
    return rp_is_smooth(g->n_fft) && g->n_fft <= RP_LARGEST_GROUP_FFT &&
           (!g->reflect || is_centered);
}

/* The stencil holds the nearest coefficients of G, or of -G to cancel. `truncated` (Le Roux 2010,
 * eq. 9) keeps the bin's own term, and cancels with H - G(H). `lws` (eq. 11) drops that term. */
static rephase_status create_stencil(const rephase_options *o, rp_purpose purpose,
                                     rp_model *model) {
    const rp_geometry *g = model->geometry;
    const double sign = purpose == RP_TO_CANCEL ? -1 : 1;
    double added_to_own = -(sign * creal(rp_coefficient(g, 0, 0)));
    if (o->method == REPHASE_METHOD_TRUNCATED)
        added_to_own = purpose == RP_TO_CANCEL ? 1 : 0;
    return rp_stencil_create(g, o->order, o->reach, sign, added_to_own, &model->stencil);
}

rephase_status rp_model_create(const rp_recipe *recipe, rp_purpose purpose, rp_model *model) {
    const rephase_options *o = &recipe->options;
    model->detail_level = recipe->detail_level;
    rp_model_set_record(model);
    model->start = recipe->start;
    model->seed = o->seed;
    model->local_levels = o->reference == REPHASE_REFERENCE_LOCAL;
    model->batches_transforms =
        !recipe->tuned && (o->method == REPHASE_METHOD_GL || o->method == REPHASE_METHOD_FGL);
    model->planes = 1;
    if (!rp_uses_stencil(o->method) && !recipe->counts.sweeps)
        return REPHASE_OK;
    if (o->scheme == REPHASE_SCHEME_STEPWISE || o->scheme == REPHASE_SCHEME_CHECKERBOARD)
        model->planes = 2; /* these read one plane and write the other */
    if (recipe->end_iterations && can_solve_ends(model->geometry))
        model->end_frames = model->geometry->overlap + EXTRA_END_FRAMES;
    return create_stencil(o, purpose, model);
}
