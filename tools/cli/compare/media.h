/* Pictures and sound as data: URLs, for a page that needs no other file. */
#ifndef CLI_MEDIA_H
#define CLI_MEDIA_H

#include "io/base/common.h"

/* An <img> of magnitudes [frames][rows], 80 dB down from `peak`, with row 0 at the bottom. */
bool print_picture(FILE *page, const float *magnitudes, int64_t frames, int rows, float peak);

/* An <audio> player. */
void print_player(FILE *page, const float *samples, int64_t length, int rate);

#endif
