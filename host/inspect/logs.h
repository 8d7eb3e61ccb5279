/* Frames as the natural logs of their magnitudes or mel bands, with room to measure their
 * texture (texture.h). The search and the check for misfits both look at an array in this form. */
#ifndef RP_LOGS_H
#define RP_LOGS_H

#include "texture.h"

/* It owns its arrays. Measuring writes to them, so only one thread may do that at a time. */
typedef struct rp_logs {
    int frames, rows;
    float *values;  /* [frames][rows] */
    rp_tile *tiles; /* [tile_count], from the last rp_measure_logs */
    int tile_count;
    float *scratch; /* room for one strip and a float for each tile; callers may use it too */
} rp_logs;

/* Allocates logs that are all zero. Free them whether or not this succeeds. */
rephase_status rp_logs_create(int frames, int rows, rp_logs *logs);
void rp_logs_free(rp_logs *logs);

/* Measures tiles of `width` columns, in strips that are spread over the frames. A strip takes
 * one in `frame_step` frames and one in `row_step` rows. Sets `tiles`, and returns their
 * rp_median_texture, which is all NaN if there are too few. */
rp_texture rp_measure_logs(rp_logs *logs, int frame_step, int row_step, int width);

#endif
