/* Tells the user what was assumed about an input, and finds its settings for --identify. The
 * assumptions themselves are made in io/spectrogram and in the library. */
#ifndef CLI_GUESSES_H
#define CLI_GUESSES_H

#include "io/spectrogram/spectrogram.h"
#include "options/arguments.h"

/* With less confidence, what identify found is called a guess, which --quiet does not hide. */
#define SURE_CONFIDENCE 0.5

/* What a batch has said so far, so that it does not repeat itself for every file. It starts zeroed.
 * Once it is full, nothing more is said. */
typedef struct printed_notices {
    uint64_t hashes[8]; /* of the messages */
    int count;
} printed_notices;

/* Prints one notice of all the options that were left to a guess, and any warning of a doubtful
 * shape or a picture that seems upside down. Threads that share `said` must hold a lock. */
void tell_guesses(const arguments *args, const char *path, const spectrogram *s,
                  printed_notices *said);

/* Appends a rephase_candidate's "name=value ..." to text [MESSAGE_BYTES], as flags with spaces
 * between. */
void append_flags(char *text, const char *options);

/* spectrogram_open, with --identify if that is given and the file does not hold its settings.
 * `*found` starts NULL. It keeps the best candidate's options, so that a second call for the same
 * file need not search again; free it. */
bool open_identified(const arguments *args, const char *path, bool batch, char **found,
                     spectrogram *s);

#endif
