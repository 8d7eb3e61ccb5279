/* The words and figures of `rephase compare`, cell by cell, so that the text (print.h) and the page
 * (report.h) show the same. Each returned text is valid only until the next call of any function
 * here or of trial_method. For one thread only. */
#ifndef CLI_TABLE_H
#define CLI_TABLE_H

#include "trial.h"

/* It owns nothing. */
typedef struct outcome_table {
    const trial *trials; /* [count], at least one: a row each */
    int count;
    const workload *workload;
    const double *levels; /* [level_count], in dB: a column each, with the time to reach it */
    int level_count;
} outcome_table;

enum {
    HEADER_ROW = -1,  /* the row of the columns' names */
    LABEL_COLUMNS = 2 /* each table starts with the backend and the method; figures follow */
};

/* Gives a cell's text, or NULL past the row's last column. A row that is NULL in column 0 is not
 * part of this table. */
typedef const char *cell_source(const outcome_table *table, int row, int column);

/* The main table: the time and the quality of each trial. */
cell_source table_cell;

/* Where each device's time went. If no device ran, even its header row is NULL. */
cell_source profile_cell;

#define PROFILE_CAPTION                                                                            \
    "Microseconds for each frame, and in brackets the share of the device's copy bandwidth:"

/* For a device's first row, one line on whether all its trials agree with the CPU. For a row where
 * the CPU failed, the error. For any other row NULL. */
const char *table_verdict(const outcome_table *table, int row);

#endif
