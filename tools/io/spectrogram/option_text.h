/* Settings as one line of "name=value ...", as pictures and rephase_identify give them. An array
 * is "ROWS,COLUMNS:A,B,...". */
#ifndef IO_OPTION_TEXT_H
#define IO_OPTION_TEXT_H

#include "io/base/common.h"

/* Whether a flag, a preset or a file set the option; and to that word. */
bool was_set(const rephase_settings *settings, const char *name);
bool is_set_to(const rephase_settings *settings, const char *name, const char *word);

/* The option's value with no more digits than it needs, valid until this thread's next call. */
const char *short_text_of(const rephase_settings *settings, const char *name);

/* Sets those of the options that say what a spectrogram is. Makes `*settings` if it is NULL. */
bool set_options(const char *text, rephase_settings **settings);

/* The stored options, after their format version; free it. */
char *stored_options_text(const rephase_settings *settings);

#endif
