/* One trial of `rephase compare`: one method on one processor, timed and measured on the workload.
 * commands/compare.c chooses the trials, and table.h turns them into figures. */
#ifndef CLI_TRIAL_H
#define CLI_TRIAL_H

#include "clip/clip.h"

enum { MAX_POINTS = 64 }; /* on a curve of convergence */

/* A device agrees with the CPU if its step_db, and the size of its end_db, are at most these. */
#define STEP_LIMIT_DB (-60.0)
#define END_LIMIT_DB 0.5

/* The inputs, which one solver suits. Each channel of each clip is an item of its own. */
typedef struct workload {
    clip *clips;
    int clip_count, items;
    int64_t frames;  /* of all the items */
    int repeat;      /* copies of the items in a timed run */
    double duration; /* seconds of audio in one copy */
} workload;

static inline double timed_frames(const workload *work) {
    return (double)work->frames * work->repeat;
}

/* The state after an iteration. */
typedef struct point {
    int iteration;  /* 0: the starting phase */
    double seconds; /* since the start, for one copy of the workload */
    double db;      /* spectral convergence, the mean over the items */
} point;

typedef struct trial {
    /* The caller fills in these, and zeroes the others. */
    rephase_options options; /* as asked for; trial_run replaces them with those that were used */
    bool recipe;             /* no method was named */
    int number;              /* of its method among those compared, which chooses its color */
    char processor[160];     /* its name, for people */
    bool on_gpu;

    /* From trial_run. If there is an error, the others mean nothing. */
    char *error;
    double setup_seconds; /* what making the solver and its first run took beyond the fastest run */
    double seconds;       /* of the fastest run, for one copy of the workload */
    double convergence_db, inconsistency_db; /* of the results; means over the items */
    point curve[MAX_POINTS];
    int points;
    float *audio;            /* the first item's result */
    float *step;             /* all items' spectra after one iteration from a random phase */
    rephase_profile profile; /* of one more timed run, on a device; else it has no stages */

    /* From trial_judge, for a device. */
    double step_db; /* the energy of the difference between its `step` and the CPU's, relative */
    double end_db;  /* its convergence_db minus the CPU's */
    double speedup; /* the CPU's seconds over its own */
    bool agrees;
} trial;

static inline bool trial_on_device(const trial *t) {
    return t->options.backend == REPHASE_BACKEND_OPENCL;
}

/* Solves the workload several times: to time it, to score it, to trace its curve and to take its
 * `step`. A failure goes into t->error. */
void trial_run(const workload *work, trial *t);

/* Compares a device's trial with the CPU's of the same method. Both must have succeeded. */
void trial_judge(const workload *work, const trial *cpu, trial *t);

/* Frees what the trial owns, but not the struct. */
void trial_free(trial *t);

/* Such as "lws multicolor" or "quality default". Valid until the next call, from any thread. */
const char *trial_method(const trial *t);

/* The sum of the profile's stages. */
rephase_stage trial_all_stages(const trial *t);

/* The bytes that the stage moves in a second, over those that a plain copy on the device moves. NaN
 * if either was not timed. */
double trial_bandwidth_share(const trial *t, rephase_stage stage);

/* The seconds after which the curve first reaches a spectral convergence, or NaN if it never
 * does. */
double trial_time_to(const trial *t, double db);

#endif
