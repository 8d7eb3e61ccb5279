/* The warnings that the command and Python give of inverted audio: when its level is odd, and the
 * words for that and for a misfit. Each of the two spells the options in its own way. */
#include "base/base.h"

#define SILENT_PEAK 0.01F /* -40 dB */

/* Audio counts as clipped if more than one sample in this many is. */
enum { CLIPPED_ONE_IN = 5 };

rephase_warning rephase_level_warning(float peak, int64_t beyond, int64_t samples) {
    if (samples > 0 && peak < SILENT_PEAK)
        return REPHASE_WARNING_NEARLY_SILENT;
    return beyond > samples / CLIPPED_ONE_IN ? REPHASE_WARNING_CLIPPED : REPHASE_WARNING_NONE;
}

/* The command continues this with "or --normalize". */
#define LEVEL_ADVICE "check `preset` and `scale` with rephase identify, or give `gain_db`"

#define CHANNEL_ADVICE "for separate items give `batch`, and for patches in time `join`"

const char *rephase_warning_text(int warning) {
    switch (warning) {
    case REPHASE_WARNING_HOP:
        return "the values do not fit this `hop`; rephase identify finds the settings";
    case REPHASE_WARNING_SCALE:
        return "the values do not fit this `scale`; rephase identify finds the settings";
    case REPHASE_WARNING_NEARLY_SILENT:
        return "the audio is nearly silent; " LEVEL_ADVICE;
    case REPHASE_WARNING_CLIPPED:
        return "much of the audio lies beyond full scale, where it clips; " LEVEL_ADVICE;
    case REPHASE_WARNING_FEW_FRAMES:
        return "the last two axes hold so few frames that the audio has almost no samples; if the "
               "last axis is not time, give `layout`, and `n_fft` or `n_mels`";
    case REPHASE_WARNING_MANY_CHANNELS:
        return "the audio has more channels than a sound has; " CHANNEL_ADVICE;
    case REPHASE_WARNING_ODD_CHANNELS:
        return "the axis before the last two is taken for channels that sound at "
               "once; " CHANNEL_ADVICE;
    case REPHASE_WARNING_PADDING:
        return "frames of constant padding are made silent";
    default:
        return "";
    }
}
