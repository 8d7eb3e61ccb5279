/* Reads a matrix from text, the way MATLAB, Octave, NumPy, pandas and spreadsheets save one.
 *
 * Each line is a row. Fields are separated by semicolons, commas, tabs or blanks, whichever the
 * first row shows, and may be in double quotes. A number may have a point or a comma as its decimal
 * mark, and may be complex. These are skipped: empty lines, comments (from "#" on, and lines that
 * start with "%" or "//"), titles before the first row, and pandas' numbers of columns and rows.
 * Anything doubtful is refused with its line's number, so that no row is lost in silence. */
#ifndef IO_TEXT_H
#define IO_TEXT_H

#include "array.h"
#include "charset.h"

/* Replaces the text in a->data by its values, in memory, and fills in the rest of `a`. The array
 * has the shape (lines, fields). It is complex64 if any value is complex, and else float32. */
bool text_parse(array *a);

#endif
