/* From an item's values to a backend's records, and from its results back to the item. */
#ifndef RP_FEED_H
#define RP_FEED_H

#include "pghi.h"
#include "solver.h"

/* One worker's rows on their way in and out. The arrays that lead in have a spare row, for the
 * frame after the range. */
typedef struct rp_feed {
    int capacity;      /* rows */
    rp_entry **owners; /* of each row; NULL: the gap that opens a tape */
    float *values, *phase;
    uint8_t *mask;
    float *records;
    float *scratch;
    float *audio, *spectrum;
    rp_sums *sums;
} rp_feed;

/* Free the feed whether or not this succeeds. */
rephase_status rp_feed_create(const rephase_solver *solver, int rows, rp_feed *feed);
void rp_feed_free(rp_feed *feed);

/* Checks an item and reads it through once, for its scale and its levels. It works in the feed's
 * rows from `at` on. */
rephase_status rp_feed_admit(const rephase_solver *solver, const rp_feed *feed, int at,
                             rp_entry *entry);

/* The three stages before a load. Failures go to the entries, whose rows then stay silent.
 * rp_feed_read puts `rows` of an entry (NULL: a gap), from its row `first`, at the feed's row `at`.
 */
void rp_feed_read(const rephase_solver *solver, const rp_feed *feed, int at, rp_entry *entry,
                  int64_t first, int rows);
void rp_feed_decode(const rephase_solver *solver, const rp_feed *feed, int rows);
void rp_feed_start(const rephase_solver *solver, const rp_feed *feed, int rows, rp_pghi *pghi);

/* Hands the feed's results from row `at` on, which are the entry's `rows` from `first`, over. */
void rp_feed_deliver(const rephase_solver *solver, const rp_feed *feed, int at, rp_entry *entry,
                     int64_t first, int rows);

#endif
