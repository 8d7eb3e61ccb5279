/* Says what was assumed about an input, and finds its settings for --identify. */
#ifndef CLI_GUESSES_H
#define CLI_GUESSES_H

#include "io/spectrogram/spectrogram.h"
#include "options/arguments.h"

/* What a batch has said so far, so that it does not repeat itself for every file. It starts zeroed.
 */
typedef struct told {
    uint64_t sums[8]; /* of the messages */
    int count;
} told;

void tell_guesses(const arguments *args, const char *path, const spectrogram *s, told *said);

/* Appends "name=value ..." as flags, to text [LINE]. */
void append_flags(char *text, const char *options);

/* spectrogram_open, with --identify if that is given. `*found` keeps the settings for a second
 * call; free it. */
bool open_identified(const arguments *args, const char *path, bool batch, char **found,
                     spectrogram *s);

#endif
