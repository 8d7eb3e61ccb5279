/* One run of `rephase compare`: a method on a processor, timed and measured. */
#ifndef CLI_TRIAL_H
#define CLI_TRIAL_H

#include "clip/clip.h"

enum { MAX_POINTS = 64 };

/* A device agrees with the CPU within these. */
#define STEP_LIMIT_DB (-60.0)
#define END_LIMIT_DB 0.5

/* The inputs. Each channel of each clip is an item. */
typedef struct workload {
    clip *clips;
    int clip_count, items;
    int64_t frames;
    int repeat;      /* copies of the items in a timed run */
    double duration; /* seconds of audio in one copy */
} workload;

static inline double timed_frames(const workload *w) {
    return (double)w->frames * w->repeat;
}

typedef struct point {
    int iteration;
    double seconds, db; /* spectral convergence, the mean over the items */
} point;

typedef struct trial {
    rephase_options options; /* as asked for, and after the run as used */
    bool recipe;             /* no method was named */
    int number;              /* of its method, among those compared */
    char processor[160];
    bool on_gpu;
    char *error;                   /* or NULL */
    double setup_seconds, seconds; /* the second is for one copy of the workload */
    double convergence_db, inconsistency_db;
    point curve[MAX_POINTS];
    int points;
    float *audio; /* of the first item */
    float *step;  /* all items' spectra after one iteration from a random phase */
    /* For a device, against the CPU. */
    double step_db, end_db, speedup;
    bool agrees;
    rephase_profile profile; /* of one more warm run */
} trial;

/* A failure goes into t->error. */
void trial_run(const workload *w, trial *t);
void trial_judge(const workload *w, const trial *cpu, trial *t);
void trial_free(trial *t);

/* "lws multicolor" or "quality default"; valid until the next call. */
const char *trial_method(const trial *t);

rephase_stage trial_all_stages(const trial *t);

/* The stage's bytes in a second, over those of a copy on the device; or NaN. */
double trial_bandwidth_share(const trial *t, rephase_stage stage);

/* When the curve first reaches the level, or NaN. */
double trial_time_to(const trial *t, double db);

#endif
