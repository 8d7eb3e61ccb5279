/* The words and figures of `rephase compare`, for its table and its report. */
#ifndef CLI_TABLE_H
#define CLI_TABLE_H

#include "trial.h"

/* The table's cells, for text and HTML alike. Row -1 is the head; NULL ends a row. */
typedef struct outcome_table {
    const trial *trials;
    int count;
    const workload *workload;
    const double *levels;
    int level_count;
} outcome_table;

const char *table_cell(const outcome_table *t, int row, int column);

/* One line on a device's trials, from the first of them; NULL for any other row. */
const char *table_verdict(const outcome_table *t, int row);

#endif
