/* Takes attacks out of the input, and puts each at its place in the output with its shape kept.
 *
 * Under a window of 8 ms, an attack is a rise over a wide band above all of the last 40 ms, which
 * the pulses of a low voice are not. Its first 28 ms are taken, as far as they stand above what
 * came before and what remains after. */
#ifndef RP_ATTACKS_H
#define RP_ATTACKS_H

#include "spectra.h"
#include "time_map.h"

typedef struct rp_attacks {
    rp_spectra spectra;
    double hertz;           /* between bins */
    double *powers;         /* a ring of frames' [bins], smoothed */
    double *before, *after; /* [bins]: the most power on each side of the attack in hand */
    float *part;            /* complex [bins] */
    float *removed, *kept;  /* [channels][span]: what leaves the input, and what is put out */
    int64_t frame;          /* the next that an attack may start in */
    int64_t analyzed;
} rp_attacks;

/* Free it whether or not this succeeds. */
rephase_status rp_attacks_create(int hop, int sample_rate, int channels, rp_attacks *a);
void rp_attacks_free(rp_attacks *a);
void rp_attacks_reset(rp_attacks *a);

/* The input is final before the first of these places, and a step reads it up to the second. */
int64_t rp_attacks_done(const rp_attacks *a);
int64_t rp_attacks_need(const rp_attacks *a);

/* Looks at one frame. It adds to no sample of the output before that track's `written`. */
void rp_attacks_step(rp_attacks *a, rp_track *input, const rp_time_map *map, rp_track *output);

#endif
