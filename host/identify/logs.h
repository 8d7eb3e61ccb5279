/* An excerpt as natural logs, but for an unknown factor, and its texture. */
#ifndef RP_LOGS_H
#define RP_LOGS_H

#include "findings.h"
#include "texture.h"

typedef struct rp_logs {
    int frames, rows;
    float *values;  /* [frames][rows] */
    rp_tile *tiles; /* of the last rp_measure_logs */
    int tile_count;
    float *scratch;
} rp_logs;

/* Free them whether or not this succeeds. */
rephase_status rp_logs_create(int frames, int rows, rp_logs *logs);
void rp_logs_free(rp_logs *logs);

/* The magnitudes or bands that the codec gives, with its rows. */
rephase_status rp_logs_decode(const rp_excerpt *e, const rp_codec *codec, rp_logs *logs);

/* Sets the tiles, on every so many frames and rows, and returns their median; NaN with too few. */
rp_texture rp_measure_logs(rp_logs *logs, int frame_step, int row_step, int width);

#endif
