/* Prints the results of `rephase compare` on standard output. */
#ifndef CLI_PRINT_H
#define CLI_PRINT_H

#include "table.h"

/* The tables of table.h in aligned columns, and then the verdicts. */
void print_outcomes_as_text(const outcome_table *table);

/* One object for --json, with the trials under "results" and "failures". */
void print_outcomes_as_json(const outcome_table *table);

#endif
