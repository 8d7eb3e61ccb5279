/* Two jobs on the pages of an Ogg file that libsndfile does not do: making a written file
 * reproducible, for write.c, and finding chained streams, for decode.c. A chained file is several
 * whole Ogg files back to back, and each of them is a link (RFC 3533). */
#ifndef IO_OGG_H
#define IO_OGG_H

#include "io/base/output.h"
#include "io/base/storage.h"

/* libsndfile takes a stream's serial number from the clock. This replaces it, in every page of the
 * finished but not yet closed `out`, by a hash of the content. Equal runs then give equal bytes,
 * and different files still get different numbers, which chaining them requires. */
bool ogg_fix_serial(output_file *out);

/* The offset at which the link that starts `at` ends: the start of the next, or data->size.
 * `*is_whole` says whether its last page is complete and ends a stream. Data that is not Ogg counts
 * as one whole link. */
int64_t ogg_end_of_link(const storage *data, int64_t at, bool *is_whole);

#endif
