/* Two channels that are half alike, for the suites that solve items together. */
#ifndef TEST_GROUPS_H
#define TEST_GROUPS_H

#include "support.h"

typedef enum together { PLAIN, GIVEN_PHASE, CHANNELS, SOURCES, WAYS } together;

typedef struct two_clips {
    clip clips[2], sum;
} two_clips;

static inline two_clips two_clips_of(rephase_geometry g, int64_t length) {
    float *signals[] = {speech(9000, length), speech(70000, length), floats(length)};
    for (int64_t t = 0; t < length; t++) {
        signals[1][t] = t < length / 2 ? signals[0][t] + signals[1][t] / 8 : signals[1][t];
        signals[2][t] = signals[0][t] + signals[1][t];
    }
    return (two_clips){{clip_of(g, signals[0], length), clip_of(g, signals[1], length)},
                       clip_of(g, signals[2], length)};
}

/* With outputs of its own. */
static inline rephase_item item_for(const two_clips *two, together way) {
    rephase_item item = item_of(two->clips);
    item.phase = way == GIVEN_PHASE ? two->sum.spectrum : NULL;
    if (way < CHANNELS)
        return item;
    rephase_item_init(&item, sizeof item);
    item.group = room(2, sizeof item);
    item.group_size = 2;
    for (int i = 0; i < 2; i++)
        item.group[i] = item_of(&two->clips[i]);
    item.mixture = way == SOURCES ? two->sum.audio : NULL;
    item.length = two->sum.length;
    return item;
}

/* The last of its outputs. */
static inline const float *audio_of(const rephase_item *item) {
    return item->group ? item->group[item->group_size - 1].audio : item->audio;
}

static inline rephase_item solve_together(const two_clips *two, together way,
                                          const rephase_options *o) {
    rephase_item item = item_for(two, way);
    rephase_solver *solver;
    OK(rephase_solver_create(&two->sum.g, NULL, o, &solver));
    OK(rephase_solver_run(solver, &item, 1));
    rephase_solver_destroy(solver);
    return item;
}

#endif
