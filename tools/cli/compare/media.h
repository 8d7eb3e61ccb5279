/* Prints pictures and sound into report.c's page as data: URLs, so that it needs no other file. */
#ifndef CLI_MEDIA_H
#define CLI_MEDIA_H

#include "io/base/common.h"

enum { PICTURE_RANGE_DB = 80 }; /* from the lightest color to the darkest */

/* Prints an <img> of magnitudes [frames][rows], with row 0 at the bottom and the lightest color for
 * `peak`. A large array is shrunk, each pixel showing the highest value in it. Fails if libpng
 * does. */
bool print_picture(FILE *page, const float *magnitudes, int64_t frames, int rows, float peak);

/* Prints an <audio> player with mono samples [length], as a 16-bit WAV file at `rate` Hz. */
void print_player(FILE *page, const float *samples, int64_t length, int rate);

#endif
