/* The words and figures of `rephase compare`, for its table and its report. */
#ifndef CLI_TABLE_H
#define CLI_TABLE_H

#include "trial.h"

typedef struct outcome_table {
    const trial *trials;
    int count;
    const workload *workload;
    const double *levels;
    int level_count;
} outcome_table;

/* A table's cells, for text and HTML alike. Row -1 is the head. NULL ends a row, and in column 0
 * leaves it out. */
typedef const char *cell_source(const outcome_table *t, int row, int column);

cell_source table_cell;

/* Where the devices' time went. Without a device it has no head. */
cell_source profile_cell;

#define PROFILE_CAPTION                                                                            \
    "Microseconds for each frame, and in brackets the share of the device's copy bandwidth:"

/* One line on a device's trials, from the first of them; NULL for any other row. */
const char *table_verdict(const outcome_table *t, int row);

#endif
