/* Reads the file of --stats: the mean and the standard deviation of each band, with which a toolkit
 * normalised its spectrograms. */
#ifndef IO_STATISTICS_H
#define IO_STATISTICS_H

#include "array.h"

/* The file may hold one array, which is returned as it is. Or it is an archive with one of these
 * sets of members, and the result has two rows, the means and the standard deviations:
 *
 * - "mean", with "std" or "scale", or with "var" or "variance";
 * - "count", "sum" and "sum_square", as ESPnet saves them.
 *
 * `m` must start zeroed. Free m->values whether or not this succeeds. The error starts with the
 * path. */
bool statistics_open(const char *path, matrix *m);

#endif
