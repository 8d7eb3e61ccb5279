/* Makes Ogg files reproducible. */
#ifndef CLI_OGG_H
#define CLI_OGG_H

#include "base/output.h"

/* libsndfile takes a stream's serial number from the clock. This replaces it by a hash of the
 * content: equal runs give equal bytes, and different files can still be chained (RFC 3533). */
bool ogg_fix_serial(output_file *out);

#endif
