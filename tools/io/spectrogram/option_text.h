/* Helpers for the options of a rephase_settings, and for their one-line text form.
 *
 * That form, "name=value name=value ...", is a released format: a PNG file from `analyze` stores
 * it, and rephase_candidate.options holds it. An array is written "ROWS,COLUMNS:A,B,...". Text is
 * turned into settings where it comes in; decisions are made on the settings. */
#ifndef IO_OPTION_TEXT_H
#define IO_OPTION_TEXT_H

#include "io/base/common.h"

/* Whether a flag, a preset or a file set the option. `settings` may be NULL, for false. */
bool was_set(const rephase_settings *settings, const char *name);

/* Whether it was set, and to that word. */
bool is_set_to(const rephase_settings *settings, const char *name, const char *word);

/* The option's value, with numbers cut to 12 digits; valid until this thread's next call. */
const char *short_text_of(const rephase_settings *settings, const char *name);

/* Each sets one option, and first makes `*settings` if it is NULL; the caller destroys them whether
 * or not this succeeds. set_choice takes the value of the option's enumeration. */
bool set_word(rephase_settings **settings, const char *name, const char *word);
bool set_choice(rephase_settings **settings, const char *name, int choice);
bool set_reals(rephase_settings **settings, const char *name, const double *numbers, int count);

/* Likewise sets the options in a line of text that say what a spectrogram is: those that files
 * store, `preset` and `mel`. Others are ignored, so that a file cannot steer the solver. Fails on a
 * bad value, and on a format version that is too new. */
bool set_options(const char *text, rephase_settings **settings);

/* The whole number of the word "name=..." in a line of text; 0 if there is none or `text` is NULL.
 * It serves the words that are no options, such as a picture's count of channels. */
long integer_in_text(const char *text, const char *name);

/* The line of text for resolved settings: the lowest format version that holds them, but at least
 * `lowest_version`, and then the stored options. Free it. */
char *stored_options_text(const rephase_settings *settings, int lowest_version);

#endif
