/* What became of each output of a batch: the progress bar, --json and the exit status. */
#ifndef CLI_SUMMARY_H
#define CLI_SUMMARY_H

#include "plan.h"
#include "progress.h"
#include "warnings.h"

#include <pthread.h>

typedef enum outcome { DONE, SKIPPED, FAILED, CANCELLED } outcome;

typedef struct result {
    int64_t job, item; /* item: within a --batch file, else -1 */
    outcome outcome;
    int64_t frames, samples, clipped;
    int iterations;
    unsigned warnings; /* bits, as in warnings.h */
    double duration;   /* seconds of audio */
    char *error;       /* set by summary_add */
} result;

typedef struct summary {
    const arguments *args;
    const job_list *list;
    pthread_mutex_t lock;
    result *results; /* kept for --json only */
    int64_t result_count;
    int64_t outcomes[4];
    int64_t jobs_done, warned[WARNINGS];
    int status; /* the exit status, if the failures so far are all */
    double duration;
    progress_bar progress;
} summary;

void summary_start(summary *s, const arguments *args, const job_list *list);

/* From any thread. For FAILED it takes this thread's error, and prints it. */
void summary_add(summary *s, result r);
void summary_job_done(summary *s);

/* `audio`: seconds that are solved so far. */
void summary_draw(summary *s, double share, double audio);

/* Prints the summary, frees the summary and returns the exit status. `ran` may be NULL. */
int summary_finish(summary *s, const rephase_options *ran);

/* The file for one item of a job; free it. */
char *item_output(const job *j, int64_t item);

#endif
