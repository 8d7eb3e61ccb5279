/* What became of each output of a batch: the progress bar, --json and the exit status. */
#ifndef CLI_TALLY_H
#define CLI_TALLY_H

#include "jobs.h"

#include <pthread.h>

typedef enum outcome { DONE, SKIPPED, FAILED, CANCELLED } outcome;

typedef struct result {
    int64_t job, item; /* item: within a --batch file, else -1 */
    outcome outcome;
    int64_t frames, samples, clipped;
    int iterations;
    double duration; /* seconds of audio */
    char *error;     /* set by tally_add */
} result;

typedef struct tally {
    const settings *flags;
    const job_list *list;
    pthread_mutex_t lock;
    result *results; /* kept for --json only */
    int64_t result_count;
    int64_t outcomes[4];
    int64_t jobs_done;
    int status; /* the exit status, if the failures so far are all */
    double began, drawn, duration;
    bool bar;
} tally;

void tally_start(tally *t, const settings *flags, const job_list *list);

/* From any thread. For FAILED it takes this thread's error, and prints it. */
void tally_add(tally *t, result r);
void tally_job_done(tally *t);

/* `audio`: seconds that are solved so far. */
void tally_draw(tally *t, double share, double audio);

/* Prints the summary, frees the tally and returns the exit status. `ran` may be NULL. */
int tally_finish(tally *t, const rephase_options *ran);

/* The file for one item of a job; free it. */
char *item_output(const job *j, int64_t item);

/* Ctrl-C and SIGTERM set `interrupted`, and cancel this solver; NULL: none. */
void catch_interrupts(rephase_solver *solver);
bool interrupted(void);

#endif
