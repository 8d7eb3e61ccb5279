/* Takes a pipeline's items from its supply, and lays them end to end as rows. */
#ifndef RP_LAYOUT_H
#define RP_LAYOUT_H

#include "run.h"

#define RP_OPEN_END INT64_MAX

typedef struct rp_layout {
    rp_run *run;
    rp_supply supply;
    pthread_mutex_t lock;
    rp_entry *oldest, *newest;   /* all that are under way, as a list */
    rp_entry *to_load, *to_read; /* the first with rows to hand out, in either direction; or NULL */
    bool exhausted;              /* the supply is */
    _Atomic int64_t takers;      /* workers that are asking it */
    _Atomic int64_t rows, frames; /* of all entries so far */
    int64_t filled;               /* rows handed out for loading */
    _Atomic int64_t end;          /* rows, once the last has been handed out */
} rp_layout;

rp_layout rp_layout_create(rp_run *run, rp_supply supply);

/* Takes items until there are that many rows. Several workers may, so they open files at once. */
void rp_layout_fetch(rp_layout *layout, int64_t rows);

/* Both take the chunks in order, fill in segments and set their `count`. The first hands out up to
 * `room` more rows for loading, and returns how many. The second finds rows that were loaded. */
int rp_layout_extend(rp_layout *layout, int room, rp_segment *segments, int *count);
void rp_layout_find(rp_layout *layout, int64_t first, int rows, rp_segment *segments, int *count);

/* Reports the entry as done, and frees it. */
void rp_layout_finish(rp_layout *layout, rp_entry *entry);

/* After a stop: the entries that are still under way go back to the run. */
void rp_layout_put_back(rp_layout *layout);

#endif
