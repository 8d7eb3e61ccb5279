#include "model.h"

#include "stft/fft.h"

void rp_model_set_record(rp_model *model) {
    rp_record *r = &model->record;
    r->pitch = (int)rp_round_up(model->geometry->bins, RP_BAND);
    r->magnitude = 16;
    r->real = r->magnitude + r->pitch;
    r->imaginary = r->real + r->pitch;
    r->level = r->imaginary + r->pitch;
    r->mel = r->level + (int)rp_round_up(r->pitch / RP_BAND, 16);
    r->size = r->mel + (int)rp_round_up(model->mel ? model->mel->bands : 0, 16);
}

enum { LARGEST_END_FFT = 1 << 14 };

/* A device mends with a plain FFT in one work-group, which suits only some sizes. And the mirrored
 * padding of a window that is off its frame's center lies too far from the end. */
static bool can_solve_ends(const rp_geometry *g) {
    return rp_is_smooth(g->n_fft) && g->n_fft <= LARGEST_END_FFT &&
           (!g->reflect || g->offset == (g->n_fft - g->win_length) / 2);
}

rephase_status rp_model_create(const rp_recipe *recipe, bool cancelling, rp_model *model) {
    const rephase_options *o = &recipe->options;
    const rp_geometry *g = model->geometry;
    rp_model_set_record(model);
    model->start = recipe->start;
    model->seed = o->seed;
    model->local_levels = o->reference == REPHASE_REFERENCE_LOCAL;
    model->planes = 1;
    if (!rp_uses_stencil(o->method) && !recipe->stages.sweeps)
        return REPHASE_OK;
    if (o->scheme == REPHASE_SCHEME_STEPWISE || o->scheme == REPHASE_SCHEME_CHECKERBOARD)
        model->planes = 2;
    if (recipe->end_iterations && can_solve_ends(g))
        model->end_frames = g->overlap + 4;
    const double sign = cancelling ? -1 : 1;
    const double own = sign * creal(rp_coefficient(g, 0, 0));
    return rp_stencil_create(g, o->order, o->reach, sign,
                             o->method == REPHASE_METHOD_TRUNCATED ? cancelling : -own,
                             &model->stencil);
}
