/* Keeps account of what became of each output of a batch. Failures and warnings are printed as they
 * come in; the progress bar, --json and the exit status follow from the totals.
 *
 * Between summary_start and summary_finish, any thread may call the other functions. */
#ifndef CLI_SUMMARY_H
#define CLI_SUMMARY_H

#include "plan.h"
#include "progress.h"
#include "warnings.h"

#include <pthread.h>

typedef enum outcome { DONE, SKIPPED, FAILED, CANCELLED } outcome;
enum { OUTCOMES = CANCELLED + 1 };

/* What became of one output. */
typedef struct result {
    int64_t job;  /* the input's place in the job_list */
    int64_t item; /* within a file of several items; else -1 */
    outcome outcome;
    int64_t frames, samples; /* of one channel */
    int64_t padded_frames;   /* that were made silent, in the channel with the most */
    int64_t clipped;         /* samples, in all the channels */
    int iterations;
    unsigned warnings; /* a set, as in warnings.h */
    double duration;   /* seconds of audio */
    char *error;       /* leave it NULL; summary_add sets it */
} result;

typedef struct summary {
    const arguments *args;
    const job_list *list;
    pthread_mutex_t lock; /* guards all that follows */
    result *results;      /* [result_count], as they came in; kept for --json only */
    int64_t result_count;
    int64_t outcomes[OUTCOMES]; /* how many outputs had each */
    int64_t warned[WARNINGS];   /* likewise */
    int64_t jobs_done;
    int status;      /* the exit status, if there are no more failures */
    double duration; /* seconds of audio in the outputs that are DONE */
    progress_bar progress;
} summary;

/* Starts the clock, and catches interrupts from here on. `args` and `list` must outlive it. */
void summary_start(summary *s, const arguments *args, const job_list *list);

/* Counts an output, and prints its warnings. For FAILED it prints this thread's error. */
void summary_add(summary *s, result r);

/* Counts an input file as finished, for the progress bar. */
void summary_job_done(summary *s);

/* Draws the progress bar. `share` is of all the work, from 0 to 1, and `audio` is the seconds that
 * are solved so far. */
void summary_draw(summary *s, double share, double audio);

/* Prints the totals and --json, frees the summary and returns the exit status. `ran` are the
 * options that the solver used, or NULL for a command without one. */
int summary_finish(summary *s, const rephase_options *ran);

/* The path of the output for one item of a job, as NAME_0007.wav; for -1 the job's own. Free it. */
char *item_output(const job *j, int64_t item);

#endif
