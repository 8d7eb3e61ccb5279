/* The library's signs that an output is not what its spectrogram stood for (rephase_warning), as
 * the command collects and words them. A set of them is an `unsigned` with bit w for warning w. */
#ifndef CLI_WARNINGS_H
#define CLI_WARNINGS_H

#include "io/audio/write.h"

/* Every rephase_warning is below this. */
enum { WARNINGS = 32 };

/* The set that the level of written audio calls for: one warning, or none. */
unsigned warnings_of_level(audio_level level);

/* The library's text with flags for its options; valid until this thread's next call. */
const char *warning_text(int warning);

#endif
