/* Decodes an audio file to its end, or warns that it could not. */
#ifndef IO_DECODE_H
#define IO_DECODE_H

#include "blocks.h"

bool decode_audio(const char *path, block_taker take, void *user, sound *s);

#endif
