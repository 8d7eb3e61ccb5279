/* rephase compare --report: the results as one HTML page, with no script and no other file. It has
 * the tables of table.h, charts of convergence, and a picture and a player for each trial. */
#ifndef CLI_REPORT_H
#define CLI_REPORT_H

#include "table.h"

/* The file appears whole or not at all. An error does not name the path. */
bool write_report(const char *path, const arguments *args, const outcome_table *table);

#endif
