/* The library's signs that an output is not what its spectrogram stood for (rephase_warning), as
 * the command collects and words them. A set of them is an `unsigned` with bit w for warning w. */
#ifndef CLI_WARNINGS_H
#define CLI_WARNINGS_H

#include "io/audio/write.h"

/* Every rephase_warning is below this. */
enum { WARNINGS = 32 };

/* The set of one warning, which is empty for REPHASE_WARNING_NONE. */
static inline unsigned set_of_warning(rephase_warning warning) {
    return warning == REPHASE_WARNING_NONE ? 0 : 1U << warning;
}

/* Whether it is only a notice, which --quiet drops and --json does not list. */
static inline bool is_notice(int warning) {
    return warning == REPHASE_WARNING_ODD_CHANNELS || warning == REPHASE_WARNING_PADDING;
}

/* The set that the level of written audio calls for: one warning, or none. */
unsigned warnings_of_level(audio_level level);

/* The library's text with flags for its options; valid until this thread's next call. */
const char *warning_text(int warning);

#endif
