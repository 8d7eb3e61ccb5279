#include "exif.h"

/* TIFF 6.0, section 2. */
enum { HEADER = 8, ENTRY = 12, SHORT = 3, LONG = 4, RATIONAL = 5, DOUBLE = 12 };

/* Its tags, from the first in steps of 10. */
enum { FIRST_TAG = 11000 };
enum { RATE, HOP_MS, WINDOW_MS, FFT_MS, BANDS, LOWEST, HIGHEST, EXPONENT, PEAK, TAGS };

static double value_of(const unsigned char *exif, size_t size, const unsigned char *entry,
                       bool big) {
    const uint64_t type = unsigned_at(entry + 2, 2, big);
    const uint64_t at = unsigned_at(entry + 8, 4, big);
    if (type == SHORT || type == LONG)
        return (double)unsigned_at(entry + 8, type == SHORT ? 2 : 4, big);
    if ((type != RATIONAL && type != DOUBLE) || at + 8 > size)
        return NAN;
    const uint64_t bits = unsigned_at(exif + at, 8, big);
    double real;
    memcpy(&real, &bits, sizeof real);
    return type == DOUBLE ? real
                          : (double)unsigned_at(exif + at, 4, big) /
                                (double)unsigned_at(exif + at + 4, 4, big);
}

char *riffusion_options(const unsigned char *exif, size_t size) {
    double tags[TAGS] = {44100, 10, 100, 400, 512, 0, 10000, 0.25, 30e6};
    int found = 0;
    const bool big = size >= HEADER && *exif == 'M';
    const uint64_t start = size >= HEADER ? unsigned_at(exif + 4, 4, big) : size;
    const uint64_t count = start + 2 <= size ? unsigned_at(exif + start, 2, big) : 0;
    for (uint64_t at = start + 2; at < start + 2 + count * ENTRY && at + ENTRY <= size;
         at += ENTRY) {
        const uint64_t step = unsigned_at(exif + at, 2, big) - FIRST_TAG;
        const double value = value_of(exif, size, exif + at, big);
        if (step % 10 == 0 && step / 10 < TAGS && isfinite(value)) {
            tags[step / 10] = value;
            found++;
        }
    }
    if (found < TAGS / 2)
        return NULL;
    const double rate = tags[RATE];
    return format_text("preset=riffusion sample_rate=%.0f hop=%.0f win_length=%.0f n_fft=%.0f "
                       "n_mels=%.0f fmin=%g fmax=%g exponent=%g gain_db=%.4f",
                       rate, floor(tags[HOP_MS] / 1000 * rate),
                       floor(tags[WINDOW_MS] / 1000 * rate), floor(tags[FFT_MS] / 1000 * rate),
                       tags[BANDS], tags[LOWEST], tags[HIGHEST], tags[EXPONENT],
                       20 * log10(fmax(tags[PEAK], 1e-5) / 32768));
}
