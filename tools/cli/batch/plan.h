/* The jobs that a command line asks for. */
#ifndef CLI_PLAN_H
#define CLI_PLAN_H

#include "io/jobs/jobs.h"
#include "options/arguments.h"

/* Walks folders, reads --files-from, refuses clashes, and keeps this --shard's jobs. Free the list
 * whether or not this succeeds. */
bool jobs_plan(const arguments *args, const job_kind *kind, job_list *list);
/* Just the inputs, with folders walked; their outputs mean nothing. */
bool jobs_list_inputs(const arguments *args, const job_kind *kind, job_list *list);

/* Refuses an output, which may be NULL, that is one of the command line's input files. */
bool check_not_an_input(const arguments *args, const char *output);

/* Whether an input's first axis is items or sources, which get an output each. */
static inline bool has_items(const arguments *args) {
    return given(args, "batch") || given(args, "mixture");
}

/* Whether --resume skips this output. */
bool is_finished(const arguments *args, const char *output);

#endif
