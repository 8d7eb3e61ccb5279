/* Takes a pipeline's entries from its supply, and lays them end to end as numbered rows:
 *
 *     | gap | frames of entry 0 | gap | frames of entry 1 | gap | ...
 *
 * Each entry starts on a multiple of the plan's `unit`. The gaps are silent, and wide enough that
 * no step carries anything from one entry to the next, so each comes out as if it were alone. The
 * layout tells a chunk which entries its rows belong to, once for loading and once for the readout.
 * All the pipeline's workers share it. */
#ifndef RP_LAYOUT_H
#define RP_LAYOUT_H

#include "run.h"

/* In place of a row's number that is not known yet. It is higher than any. */
#define RP_UNKNOWN_ROW INT64_MAX

typedef struct rp_layout {
    rp_run *run;
    rp_supply supply;
    /* Guards the rest. The atomic fields change only under it, but may be read without. */
    pthread_mutex_t lock;
    rp_entry *oldest, *newest;    /* the list of entries that are under way, in the rows' order */
    rp_entry *to_load;            /* the first of them with rows still to be loaded, or NULL */
    rp_entry *to_read;            /* the first with rows still to be read out, or NULL */
    bool exhausted;               /* the supply has no more */
    _Atomic int64_t takers;       /* workers that are asking the supply right now */
    _Atomic int64_t rows, frames; /* of all entries so far */
    int64_t filled;               /* rows that have been handed out for loading */
    _Atomic int64_t end;          /* the number of rows in all; until then RP_UNKNOWN_ROW */
} rp_layout;

/* It needs no freeing, but rp_layout_put_back. */
rp_layout rp_layout_create(rp_run *run, rp_supply supply);

/* Takes entries until they have that many rows, or the supply ends. Several workers may do this at
 * once, so that the caller's files are opened side by side. */
void rp_layout_fetch(rp_layout *layout, int64_t rows);

/* These two must get the chunks in order. Each fills in the chunk's `segments`, which has room for
 * one to a row, and sets their `count`. */

/* Hands out the next rows for loading, and returns how many: `room`, or fewer at the end. */
int rp_layout_extend(rp_layout *layout, int room, rp_segment *segments, int *count);

/* Finds the entries of rows that were loaded, for their readout. */
void rp_layout_find(rp_layout *layout, int64_t first, int rows, rp_segment *segments, int *count);

/* Once its last segment is delivered: reports the entry as done, and frees it. */
void rp_layout_finish(rp_layout *layout, rp_entry *entry);

/* When no worker runs any more: the entries that a stop left unfinished go back to the run. */
void rp_layout_put_back(rp_layout *layout);

#endif
