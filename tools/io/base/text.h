/* Strings: formatting, the parts of a path, and word lists. A word list is one string such as
 * "pcm16|pcm24|float". The library's table of options gives an option's choices in that form. */
#ifndef IO_BASE_TEXT_H
#define IO_BASE_TEXT_H

#include "basics.h"

/* Formats into a new string, which the caller frees. Ends the process if memory has run out. */
char *format_text(const char *format, ...) PRINTF(1) __attribute__((returns_nonnull));

/* Appends to the string in `text`, a buffer of MESSAGE_BYTES bytes. What does not fit is
 * dropped. */
void append_text(char *text, const char *format, ...) PRINTF(2);

/* What follows the last slash of `path`, or all of it. The result points into `path`. */
const char *last_path_component(const char *path);

/* The extension with its dot, as in ".npy". The result points into `path`: at its final zero, if
 * there is no extension. A dot that starts a file's name does not count. */
const char *extension_of(const char *path);

/* The index of `word` in a word list, ignoring case; or -1. */
int find_word(const char *words, const char *word);

/* The number of words in a word list; 0 for "". */
int count_words(const char *words);

/* A copy of word number `index` (from 0) of a word list, cut to 31 bytes. An index past the end
 * gives the last word. Each thread has eight buffers, which its calls use in turn, so up to eight
 * results can be arguments of one printf. */
const char *nth_word(const char *words, int index);

#endif
