/* Turns a stream's mel bands into frames for its block (block.h): it expands them to bins, and has
 * the network add their detail (features/detail.h).
 *
 * Frames wait here for a few more, which the stream takes from its look-ahead: PGHI is much better
 * if it sees the next frame, and the network reads further on from that one. With too little
 * look-ahead for the network, the newest frame stands in for those that are missing, as it
 * sometimes did in training.
 *
 * For each frame, call rp_expander_expand, and unless the frame is then refused, rp_expander_keep.
 * After creation nothing allocates, and one thread at a time may use it. */
#ifndef RP_EXPANDER_H
#define RP_EXPANDER_H

#include "block.h"

/* The frames that an expander waits for, so that PGHI and the network can look ahead. */
typedef struct rp_expander_delay {
    int pghi, network;
} rp_expander_delay;

/* One frame of the ring. */
typedef struct rp_expanded {
    float *bands, *magnitudes; /* [bands] and [pitch], both times 2^-exponent */
    int exponent;              /* 0 for any ordinary sound; else it keeps the expansion in range */
    rp_network_logs logs;      /* of the magnitudes at their true size */
    rp_slopes slopes;
    float *phase; /* complex [bins] */
    bool has_phase;
} rp_expanded;

typedef struct rp_expander {
    const rp_mel *mel;
    const rp_detail *detail; /* NULL if there is no network */
    rp_convolution *convolve;
    int bins, pitch;
    rp_expander_delay delay;
    rp_expanded ring[RP_NETWORK_FRAMES];
    /* The frames so far that have entered the ring, have been through the network or needed none,
     * and have been taken out. */
    int64_t kept, detailed, given;
    rp_network_work network;
    float *bands, *magnitudes, *next; /* what the last call returned, at its true size */
    float *scratch;
} rp_expander;

/* What an expander takes of a stream's look-ahead, if its block has that model. */
rp_expander_delay rp_expander_delay_for(const rp_model *model, int lookahead);

/* Fills a zeroed expander for a block, and for the bank `mel`, which must outlive it. Call
 * rp_expander_free whether or not this succeeds. */
rephase_status rp_expander_create(const rp_mel *mel, const rp_block *block, rp_expander_delay delay,
                                  rp_expander *expander);
void rp_expander_free(rp_expander *expander);
void rp_expander_reset(rp_expander *expander);

/* Returns the smooth magnitudes [bins] of the next frame's decoded `bands`. They are valid until
 * the next call. */
const float *rp_expander_expand(rp_expander *expander, const float *bands);

/* Keeps the frame that was just expanded, with the caller's complex `phase` [bins] or NULL. */
void rp_expander_keep(rp_expander *expander, const float *phase);

/* Sets `frame` to the oldest one that has waited long enough, or returns false if there is none.
 * Once the input has `ended`, none has to wait. Its arrays are valid until the next call. */
bool rp_expander_take(rp_expander *expander, bool ended, rp_block_frame *frame);

#endif
