/* Signs that an output is not what its spectrogram stood for. */
#ifndef CLI_WARNINGS_H
#define CLI_WARNINGS_H

#include "io/audio/write.h"

/* Bit numbers. Those from 1 on start with the rephase_misfit. */
enum { NEARLY_SILENT = REPHASE_MISFIT_SCALE + 1, MOSTLY_CLIPPED, WARNINGS };

static inline unsigned warnings_of_level(audio_level level) {
    if (level.samples > 0 && level.peak < 0.01F)
        return 1U << NEARLY_SILENT;
    return 5 * level.beyond > level.samples ? 1U << MOSTLY_CLIPPED : 0;
}

static inline const char *warning_text(int warning) {
    static const char *const texts[WARNINGS] = {
        [REPHASE_MISFIT_NONE] = "",
        [REPHASE_MISFIT_HOP] =
            "the values do not fit this --hop; `rephase identify` finds the settings",
        [REPHASE_MISFIT_SCALE] =
            "the values do not fit this --scale; `rephase identify` finds the settings",
        [NEARLY_SILENT] = "the audio is nearly silent; check --preset and --scale with `rephase "
                          "identify`, or give --gain-db or --normalize",
        [MOSTLY_CLIPPED] =
            "much of the audio lies beyond full scale, where it clips; check --preset and --scale "
            "with `rephase identify`, or give --gain-db or --normalize"};
    return texts[warning];
}

#endif
