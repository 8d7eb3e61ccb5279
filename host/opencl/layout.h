/* How the kernels are laid out for one model and device: their work-groups, what they keep in local
 * memory, which FFT they use, and the sizes of their structs. options.h passes all this to the
 * compiler, and the kernels check the sizes of decoded_t, notes_t and end_scratch_t. */
#ifndef RP_OPENCL_LAYOUT_H
#define RP_OPENCL_LAYOUT_H

#include "state.h"

enum {
    RP_LARGEST_GROUP = 256, /* work-items */
    RP_PATH_BLOCK = 32,     /* rows in a block of PGHI's paths (kernels/pghi.cl) */
    RP_PATH_TIER = 12,      /* blocks in a tier; a GPU's chunk then has about as many tiers */
    RP_PATH_ARRAYS = 3,     /* of `pitch` integers each, in a path_scratch_t */
    RP_LOGS_MARGIN = 16     /* integers on each side of a row of RP_LOGS, for the mirrored bins */
};

/* The layout for work-groups of at most `group_limit` work-items. */
rp_cl_layout rp_cl_choose_layout(const rp_model *model, const rp_cl_device *device,
                                 int group_limit);

/* Whether any step of the model takes a forward STFT. */
bool rp_cl_analyzes(const rp_model *model);

/* A mel band's span, without the zero weights that pad it for the CPU's vectors. */
rp_mel_span rp_cl_trimmed_span(const rp_mel *mel, int band);

/* The complex points of the kernels' own FFT of one frame (kernels/fft.cl). */
static inline int rp_cl_fft_points(const rp_geometry *g) {
    return g->n_fft % 2 == 0 ? g->n_fft / 2 : g->n_fft;
}

/* The bins that have a phase slope. */
static inline int rp_cl_network_bins(const rp_model *model) {
    return rp_predicts_detail(model) ? model->detail->network_bins : 0;
}

/* The planes that a row has on the device: the model's, and one more for its M (backend.h) if it
 * has one. */
static inline int rp_cl_planes(const rp_model *model) {
    return model->planes + (rp_has_memory(model) ? 1 : 0);
}

/* Integers in a logs_t (kernels/decode.cl). */
static inline int rp_cl_logs_size(const rp_model *model) {
    return model->record.pitch + 2 * RP_LOGS_MARGIN;
}

/* Floats in a decoded_t (kernels/decode.cl), and in a notes_t (kernels/store.cl). */
int rp_cl_decoded_size(const rp_model *model);
int rp_cl_notes_size(const rp_model *model);

/* Floats in an end_scratch_t (kernels/ends.cl); 0 if the model solves no ends. */
int rp_cl_end_size(const rp_model *model, const rp_cl_layout *layout);

#endif
