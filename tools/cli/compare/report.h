/* rephase compare --report: one HTML page with everything in it, and no script. */
#ifndef CLI_REPORT_H
#define CLI_REPORT_H

#include "table.h"

bool write_report(const char *path, const arguments *args, const outcome_table *t);

#endif
