/* Turns a text file into one plain form, whichever editor or spreadsheet saved it. text.c reads
 * matrices from the result, and the command its lists of files. */
#ifndef IO_CHARSET_H
#define IO_CHARSET_H

#include "io/base/storage.h"

/* Returns the bytes as a new string, which the caller frees. UTF-16 and UTF-32 become UTF-8, and
 * other encodings stay as they are. Every line ends in "\n", and byte-order marks and DOS's
 * end-of-file character are dropped. It fails for binary data, and for more than 1 GiB. */
char *text_decode(const storage *data);

#endif
