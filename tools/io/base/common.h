/* What nearly every file of tools/io and tools/cli needs, in one include.
 *
 * tools/io turns files into arrays and audio, and back, since the library itself opens no files.
 * The command (tools/cli) and the Python package (tools/python/files.c) both stand on it. Each of
 * its folders uses only those before it:
 *
 *   base/         errors, memory, text, bytes with random access, files that appear atomically
 *   arrays/       .npy, .npz, .pt and other containers to arrays; start at arrays/open.h
 *   audio/        sound files, read and written
 *   spectrogram/  what an array's axes and values mean, and the settings stored beside it
 *   jobs/         which input file goes to which output file
 *
 * Unless its comment says otherwise, a function that can fail returns false or NULL and leaves the
 * cause in the calling thread's error (errors.h). Any thread may call any function, but only one
 * thread at a time may use an object. */
#ifndef IO_COMMON_H
#define IO_COMMON_H

#include "basics.h"
#include "clock.h"
#include "errors.h"
#include "memory.h"
#include "text.h"

#endif
