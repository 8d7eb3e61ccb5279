/* Works on Ogg's pages: makes files reproducible, and finds chained streams. */
#ifndef IO_OGG_H
#define IO_OGG_H

#include "io/base/output.h"
#include "io/base/storage.h"

/* libsndfile takes a stream's serial number from the clock. This replaces it by a hash of the
 * content: equal runs give equal bytes, and different files can still be chained (RFC 3533). */
bool ogg_fix_serial(output_file *out);

/* Where the stream that starts `at` ends in a chain of them. Anything but Ogg ends with the data,
 * whole. */
int64_t ogg_end_of_link(const storage *data, int64_t at, bool *is_whole);

#endif
