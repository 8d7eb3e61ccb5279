/* Works out a spectrogram's settings from its values.
 *
 * Only at the true settings can magnitudes be made consistent, so candidates are solved and
 * compared. Mel bands fit any settings; they are ranked by their range and their texture. Nothing
 * in an array tells its sample rate or its padding, and seldom its level. */
#ifndef REPHASE_IDENTIFY_H
#define REPHASE_IDENTIFY_H

#include <rephase/settings.h>

#define REPHASE_MAX_CANDIDATES 8

typedef struct rephase_candidate {
    size_t size;       /* set it to sizeof(rephase_candidate), in the first of an array */
    double confidence; /* 0 to 1; the candidates' sum to 1 at most */
    /* For rephase_settings_set, as "n_fft=1024 hop=256 ...". It leaves out what was given. */
    char options[512];
} rephase_candidate;

/* values: [shape[0]][shape[1]] in either layout, best a few seconds or more. What is set in `given`
 * (or NULL) is taken as known; its `threads` count. `count` is the room in `candidates`, and then
 * how many it holds, best first; 0: nothing fits. It takes about a second. */
REPHASE_API rephase_status rephase_identify(const rephase_settings *given, const float *values,
                                            const int64_t shape[2], rephase_candidate *candidates,
                                            int *count);

/* The `sides` that a mirror in some frames [frames][rows] shows, at any scale; else ONE. */
REPHASE_API rephase_sides rephase_find_sides(const float *values, int frames, int rows);

#endif
