#include "options.h"

#include "layout.h"

#include <assert.h>
#include <stdio.h>

static int32_t bits_of(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

void rp_cl_write_options(const rp_cl *cl, char text[RP_CL_OPTIONS_ROOM]) {
    const rp_model *model = cl->model;
    const rp_geometry *g = model->geometry;
    const rp_cl_layout *layout = &cl->layout;
    const rp_strips strips = rp_strips_of(model);
    const bool has_noise = model->detail_level != RP_NO_DETAIL;
    const struct {
        const char *name;
        int value;
    } constants[] = {
        {"N_FFT", g->n_fft},
        {"WIN_LENGTH", g->win_length},
        {"HOP", g->hop},
        {"OVERLAP", g->overlap},
        {"OFFSET", g->offset},
        {"REFLECT", g->reflect},
        {"ORDER", model->stencil.order},
        {"REACH", model->stencil.reach},
        {"IN_PLACE", model->planes == 1},
        {"PLANES", rp_cl_planes(model)},
        {"PITCH", model->record.pitch},
        {"MARGIN", strips.margin},
        {"STRIDE", strips.stride},
        {"LEVEL_BINS", RP_LEVEL_BINS},
        {"MEL_BANDS", model->mel ? model->mel->bands : 0},
        {"MEL_POWER", model->mel ? model->mel->power : 1},
        {"MEL_UPDATES", RP_MEL_UPDATES},
        {"STAGED_MARGIN", rp_staged_margin(model)},
        {"DECODED_SIZE", rp_cl_decoded_size(model)},
        {"NOISE_BIN", has_noise ? rp_noise_bin(model) : model->record.pitch},
        {"WITH_NETWORK", rp_predicts_detail(model)},
        {"USED_NETWORK_BINS", rp_cl_network_bins(model)},
        {"NETWORK_CONTEXT", RP_NETWORK_CONTEXT},
        {"PATCHES", RP_PATCHES},
        {"PATCH_BINS", RP_PATCH_BINS},
        {"CHANNELS", RP_NETWORK_CHANNELS},
        {"LAYERS", RP_NETWORK_LAYERS},
        {"MOST_DILATION", RP_MOST_DILATION},
        {"ACTIVATION_UNIT", RP_ACTIVATION_UNIT},
        {"WEIGHT_UNIT", RP_WEIGHT_UNIT},
        {"MOST_ACTIVATION", RP_MOST_ACTIVATION},
        {"MOST_DIFFERENCE", RP_MOST_DIFFERENCE},
        {"MOST_GAIN", RP_MOST_GAIN},
        {"DETAIL_UPDATES", RP_DETAIL_UPDATES},
        {"LOGS_MARGIN", RP_LOGS_MARGIN},
        {"PATH_BLOCK", RP_PATH_BLOCK},
        {"PATH_TIER", RP_PATH_TIER},
        {"WITH_PGHI", model->start == REPHASE_INIT_PGHI},
        {"WITH_SWEEPS", model->stencil.weights != NULL},
        {"WITH_ANALYSIS", rp_cl_analyzes(model)},
        {"WITH_MEASURE", rp_has(model, RP_MEASURE)},
        {"WITH_REFLECT", rp_has(model, RP_REFLECT)},
        {"WITH_REFINE", rp_has(model, RP_REFINE)},
        {"WITH_LINK", rp_has(model, RP_ADOPT)},
        {"WITH_MIXTURE", rp_has(model, RP_MIX)},
        {"WITH_FILL", model->fill != NULL},
        {"END_FRAMES", model->end_frames},
        {"END_ROWS", rp_end_rows(model)},
        {"END_SIZE", rp_cl_end_size(model, layout)},
        {"LINK_BAND", RP_LINK_BAND},
        {"NOTES_SIZE", rp_cl_notes_size(model)},
        {"INIT_ZERO", REPHASE_INIT_ZERO},
        {"INIT_RANDOM", REPHASE_INIT_RANDOM},
        {"INIT_PGHI", REPHASE_INIT_PGHI},
        {"INIT_INPUT", REPHASE_INIT_INPUT},
        {"OP_PROJECT", RP_PROJECT},
        {"OP_REFLECT", RP_REFLECT},
        {"OP_REFINE", RP_REFINE},
        {"OP_ANALYZE", RP_ANALYZE},
        {"MIXTURE_SIGNAL", RP_MIXTURE_SIGNAL},
        {"COVER", layout->cover},
        {"LONGEST_SPAN", layout->longest_span},
        {"GROUP", layout->group},
        {"SWEEP_GROUP", layout->sweep_group},
        {"LANES", layout->lanes},
        {"LOCAL_WORK", layout->local_work},
        {"WORK_SIZE", layout->work_size},
        {"PAIR_BUFFERS", layout->work_buffers},
        {"LOCAL_PATHS", layout->local_paths},
        {"OWN_FFT", layout->own_fft},
        {"WITH_FFT", layout->with_fft},
        {"FFT_LANES", layout->fft_lanes},
        {"FFT_POINTS", rp_cl_fft_points(g)},
        /* As bits, since printing a float depends on the application's locale. */
        {"TINY_BITS", bits_of(RP_TINY)},
        {"MEL_BIAS_BITS", bits_of(RP_MEL_BIAS)},
        {"LEAST_SHARE_BITS", bits_of(RP_LEAST_SHARE)},
        {"LEAST_GIVEN_WEIGHT_BITS", bits_of(RP_LEAST_GIVEN_WEIGHT)},
        {"FLOOR_BITS", bits_of(RP_FLOOR_EXACT)},
        {"LEAST_LEVEL_BITS", bits_of(RP_LEAST_LEVEL)},
    };
    /* With quotients and roots rounded as on the CPU, PGHI chooses the same paths as there. */
    size_t used =
        snprintf(text, RP_CL_OPTIONS_ROOM, "-cl-std=CL1.2 -cl-denorms-are-zero -w%s",
                 cl->device.exact_division ? " -cl-fp32-correctly-rounded-divide-sqrt" : "");
    for (size_t i = 0; i < sizeof constants / sizeof *constants; i++) {
        used += snprintf(text + used, RP_CL_OPTIONS_ROOM - used, " -D %s=%d", constants[i].name,
                         constants[i].value);
        assert(used < RP_CL_OPTIONS_ROOM);
    }
    for (int pass = 0; pass < RP_FFT_PASSES; pass++) {
        used += snprintf(text + used, RP_CL_OPTIONS_ROOM - used, " -D RADIX_%d=%d", pass + 1,
                         layout->radices[pass]);
        assert(used < RP_CL_OPTIONS_ROOM);
    }
}
