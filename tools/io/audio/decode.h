/* Decodes an audio file of any container into blocks of floats. The two readers in read.h are built
 * on this, and differ only in where they keep the blocks. */
#ifndef IO_DECODE_H
#define IO_DECODE_H

#include "blocks.h"

/* Decodes a file, or standard input for "-", and hands each block to `take` with `user`. Sets the
 * channels, the rate and the length of `s`, and its samples to NULL.
 *
 * If the file is cut off, is broken part of the way, or changes its format, this succeeds with the
 * samples up to there, and prints a warning. It fails if there are none at all. The error does not
 * name the file. */
bool decode_audio(const char *path, block_taker take, void *user, sound *s);

#endif
