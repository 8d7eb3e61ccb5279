/* Pairs each input file with its output, before any work starts. */
#ifndef CLI_JOBS_H
#define CLI_JOBS_H

#include "options.h"

#include <sys/types.h>

typedef struct job {
    char *input, *output;
    int64_t bytes;
    dev_t device;
    ino_t inode; /* 0: the input is not there */
} job;

typedef struct job_list {
    job *jobs;
    int64_t count;
    bool to_folder;
} job_list;

/* What a command reads from folders, and writes to them. */
typedef struct job_kind {
    const char *extensions;  /* "npy|npz" */
    const char *last_resort; /* an extension taken only from a tree with none of those, or NULL */
    const char *output_extension;
} job_kind;

/* Walks folders, reads --files-from, refuses clashes, and keeps this --shard's jobs. Free the list
 * whether or not this succeeds. */
bool jobs_plan(const settings *s, const job_kind *kind, job_list *list);
/* Just the inputs, with folders walked; their outputs mean nothing. */
bool jobs_list_inputs(const settings *s, const job_kind *kind, job_list *list);
void jobs_free(job_list *list);

/* Refuses an output that is one of the command line's input files. */
bool check_not_an_input(const settings *s, const char *output);

/* Whether --resume skips this output. */
bool is_finished(const settings *s, const char *output);

#endif
