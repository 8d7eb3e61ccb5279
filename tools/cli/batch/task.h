/* Presents channels of an open spectrogram to the solver as a rephase_item, whose callbacks read
 * the input and write to a sink. batch.c decides which channels form a group, and when; batch.h
 * has the whole picture.
 *
 * One thread creates and describes a group. While the library has it, any thread may run its
 * callbacks. Then the thread that gets the queue's `done` explains it and frees it. */
#ifndef CLI_TASK_H
#define CLI_TASK_H

#include "io/spectrogram/spectrogram.h"
#include "sink.h"

#include <stdatomic.h>

/* The files that serve every input of a batch. Each is NULL if its flag is not given. */
typedef struct companions {
    const array *phase;     /* --init FILE */
    const array *mask;      /* --mask */
    const spooled *mixture; /* --mixture */
} companions;

/* One channel of one output. */
typedef struct task {
    /* The creator of the group fills in these. */
    void *owner;  /* for the creator's own use: batch.c's output */
    sink *sink;   /* not owned; NULL: the result is thrown away */
    int64_t item; /* index along the input's first axis; 0 if it has no items */
    int channel;

    struct task_group *group;
    view values, phase, mask; /* the last two have no array if there is nothing to read */
    /* The text of the first callback that failed, or NULL. Atomic, as callbacks run at once. */
    _Atomic(char *) error;
} task;

/* The tasks that the library solves together. */
typedef struct task_group {
    const companions *with;
    task *tasks;         /* [count] */
    rephase_item *items; /* [count]: the library's description of each task */
    int count;
    bool wanted;        /* at least one of its tasks has a sink */
    bool names_channel; /* its input has several channels, so errors say which one failed */
    /* What the library reports when it is done. */
    int iterations;
    rephase_misfit misfit;
    int64_t padded_frames;
} task_group;

/* Makes a group of `count` zeroed tasks, for the caller to fill in. Never NULL. */
task_group *task_group_create(const companions *with, int count);
void task_group_free(task_group *group);

/* Fills in the initialised `item` for the solver: as the one task itself, or as an item whose
 * members are the tasks. Each is to give `length` samples. The group and `input` must live until
 * the library is done with the item. Fails if a phase or a mask does not fit the input. */
bool task_group_describe(task_group *group, const arguments *args, const spectrogram *input,
                         int64_t length, rephase_item *item);

/* The group that task_group_describe has described in `item`. */
task_group *task_group_of(const rephase_item *item);

/* Sets this thread's error for a group that has failed. If a callback failed, its text is used,
 * since the library cannot know the cause. Otherwise the library's `message` is. */
void task_group_explain(const task_group *group, const char *message);

/* Gives the sources the mixture's sample rate and length, unless they state their own. Fails if
 * their rate or channels differ from the mixture's, or if there are too many of them. */
bool fit_to_mixture(const arguments *args, const sound *mixture, spectrogram *sources);

#endif
