/** @file
 * rephase turns magnitude and mel spectrograms back into sound. Include this header alone, and
 * start reading at solver.h.
 *
 * These conventions hold for the whole interface:
 * - Arrays are float32 and frame after frame: [frames][bins], with bins = n_fft / 2 + 1. A complex
 *   array holds (real, imaginary) pairs. The STFT is librosa's: an unnormalised FFT whose phase
 *   origin is the frame's start.
 * - A function that can fail returns a status, and rephase_last_error() then tells the cause.
 * - A struct starts with its own size, so that it can grow. Fill it with its _init function, then
 *   change what you need. Functions copy what they keep of it.
 * - You own every array that you pass. The library keeps no pointer to one after the call.
 * - One handle serves one thread at a time. Separate handles work from separate threads.
 * - The library never prints, exits or opens your files.
 */
#ifndef REPHASE_H
#define REPHASE_H

#include <rephase/axes.h>
#include <rephase/effects.h>
#include <rephase/encoding.h>
#include <rephase/identify.h>
#include <rephase/settings.h>
#include <rephase/solver.h>
#include <rephase/status.h>
#include <rephase/stream.h>
#include <rephase/transform.h>

#endif
