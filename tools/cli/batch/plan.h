/* Turns a command line into a list of jobs, each an input's path with its output's path, before any
 * work starts. io/jobs walks the folders and names the outputs. This adds what depends on flags:
 * -o, --files-from, --extension, --shard and --resume. */
#ifndef CLI_PLAN_H
#define CLI_PLAN_H

#include "io/jobs/jobs.h"
#include "options/arguments.h"

/* Lists the jobs. Fails with wrong usage if two would write the same file, or if one would write
 * over an input. --shard is applied last, so every shard checks the whole list; it may leave no
 * job. Free the list with jobs_free whether or not this succeeds. */
bool jobs_plan(const arguments *args, const job_kind *kind, job_list *list);

/* Lists the inputs alone, for a command that has no -o. The jobs' outputs mean nothing. Free the
 * list as above. */
bool jobs_list_inputs(const arguments *args, const job_kind *kind, job_list *list);

/* Fails with wrong usage if `output` is, under any name, a file that the command line gives as an
 * input or as a flag's value. `output` may be NULL. Any thread may call it. */
bool check_not_an_input(const arguments *args, const char *output);

/* Whether an input's first axis is items or sources, which get an output each. */
static inline bool has_items(const arguments *args) {
    return given(args, "batch") || given(args, "mixture");
}

/* Whether --resume is given and this output exists. Outputs appear whole or not at all, so one that
 * exists is complete. Any thread may call it. */
bool is_finished(const arguments *args, const char *output);

#endif
