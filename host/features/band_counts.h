/* The numbers of mel bands and of bins that people use. Where nothing else says what an array's
 * rows are, their count is a hint: shape.c asks for arrays, and tools/io for pictures.
 *
 * Since tools/io includes this header too, it uses nothing else of the library. */
#ifndef RP_BAND_COUNTS_H
#define RP_BAND_COUNTS_H

#include <stdbool.h>
#include <stdint.h>

/* How often a number of rows is a number of mel bands, in rising order. */
typedef enum rp_band_usage {
    RP_BANDS_UNUSUAL,    /* no model is known to use it */
    RP_BANDS_OCCASIONAL, /* some do: such an axis is likelier bands than frames */
    RP_BANDS_COMMON,     /* many do: a picture of this height is taken for mel bands */
    RP_BANDS_STANDARD    /* most do: such rows count as bins only if an option says so */
} rp_band_usage;

static inline rp_band_usage rp_band_count_usage(int64_t count) {
    switch (count) {
    case 80:
    case 100:
    case 128:
        return RP_BANDS_STANDARD;
    case 40:
    case 64:
    case 96:
        return RP_BANDS_COMMON;
    case 20:
    case 23:
    case 24:
    case 26:
    case 32:
    case 48:
    case 60:
    case 120:
    case 160:
    case 229:
    case 256:
    case 512:
        return RP_BANDS_OCCASIONAL;
    default:
        return RP_BANDS_UNUSUAL;
    }
}

/* Whether people take an FFT of that size: a multiple of 8 from 32 on with no prime factor above 5,
 * or a multiple of 10 ms at 44.1 kHz, up to 400 ms. */
static inline bool rp_is_usual_n_fft(int64_t n_fft) {
    const int64_t ten_ms = 441; /* at 44.1 kHz; it has the factor 7 */
    if (n_fft % ten_ms == 0 && n_fft <= 40 * ten_ms)
        return true;
    if (n_fft < 32 || n_fft % 8 != 0)
        return false;
    for (int factor = 2; factor <= 5; factor++)
        while (n_fft % factor == 0)
            n_fft /= factor;
    return n_fft == 1;
}

#endif
