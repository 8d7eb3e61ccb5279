/* Decodes an audio file to its end, or warns that it could not. */
#ifndef CLI_DECODE_H
#define CLI_DECODE_H

#include "blocks.h"

bool decode_audio(const char *path, block_taker take, void *user, sound *s);

#endif
