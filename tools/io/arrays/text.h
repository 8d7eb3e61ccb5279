/* Matrices as text, the way MATLAB, Octave, NumPy, pandas and spreadsheets save them. */
#ifndef IO_TEXT_H
#define IO_TEXT_H

#include "array.h"

/* Fills in `a` from the bytes in a->data. */
bool text_parse(array *a);

/* The bytes as UTF-8 with a final zero and lines that end in \n, whatever it was saved as. */
char *text_decode(const storage *b);

#endif
