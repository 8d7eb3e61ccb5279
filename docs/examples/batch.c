/* Reconstructs three chirps of different lengths in one call. */
#include <rephase/rephase.h>

#include <math.h>
#include <stdio.h>

enum { ITEMS = 3, LONGEST = 24000, BINS = 513, MOST_FRAMES = LONGEST / 256 + 1 };

static float audio[ITEMS][LONGEST];
static float magnitudes[ITEMS][MOST_FRAMES][BINS];

int main(void) {
    rephase_geometry geometry;
    rephase_geometry_init(&geometry, sizeof geometry); /* Hann 1024/256, centred */
    rephase_transform *transform = NULL;
    rephase_solver *solver = NULL;
    rephase_status status = rephase_transform_create(&geometry, &transform);

    rephase_item items[ITEMS];
    for (int i = 0; i < ITEMS && !status; i++) {
        const int length = LONGEST / (i + 1);
        for (int t = 0; t < length; t++)
            audio[i][t] = (float)sin(0.05 * t + 1e-6 * t * t);
        status = rephase_analyze(transform, NULL, audio[i], length, magnitudes[i][0]);
        rephase_item_init(&items[i], sizeof items[i]);
        items[i].frames = rephase_transform_frames(transform, length);
        items[i].values = magnitudes[i][0];
        items[i].length = length;
        items[i].audio = audio[i];
    }
    if (!status)
        status = rephase_solver_create(&geometry, NULL, NULL, &solver);
    if (!status)
        status = rephase_solver_run(solver, items, ITEMS);

    for (int i = 0; i < ITEMS && !status; i++) {
        double db;
        status = rephase_spectral_convergence(transform, items[i].values, items[i].frames,
                                              items[i].audio, items[i].length, &db);
        printf("item %d: %.1f dB\n", i, db);
    }
    if (status)
        fprintf(stderr, "%s\n", rephase_last_error());
    rephase_solver_destroy(solver);
    rephase_transform_destroy(transform);
    return status != REPHASE_OK;
}
