/* Channels of a file as the solver's items, with the callbacks that read and write them. */
#ifndef CLI_TASK_H
#define CLI_TASK_H

#include "io/spectrogram/spectrogram.h"
#include "sink.h"

#include <stdatomic.h>

/* What --init, --mask and --mixture name; each may be NULL. */
typedef struct companions {
    const array *phase, *mask;
    const spooled *mixture;
} companions;

typedef struct task {
    void *owner;
    sink *sink; /* NULL: its output is not wanted */
    int64_t item;
    int channel;
    struct task_group *group;
    view values, phase, mask;
    _Atomic(char *) error; /* of a callback */
} task;

typedef struct task_group {
    const companions *with;
    task *tasks;
    rephase_item *items;
    int count;
    bool wanted;        /* any of its outputs is */
    bool names_channel; /* its file has several, so errors say which */
    int iterations;
    rephase_misfit misfit;
} task_group;

/* Then fill in each task up to its `channel`. */
task_group *task_group_create(const companions *with, int count);
void task_group_free(task_group *g);

bool task_group_describe(task_group *g, const arguments *args, const spectrogram *s, int64_t length,
                         rephase_item *item);
task_group *task_group_of(const rephase_item *item);

/* Sets this thread's error from a callback's, or else from the library's message. */
void task_group_explain(const task_group *g, const char *message);

/* Gives sources the mixture's rate and length, unless they have their own; refuses a misfit. */
bool fit_to_mixture(const arguments *args, const sound *mixture, spectrogram *s);

#endif
