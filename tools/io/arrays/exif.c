/* EXIF data is a TIFF file (TIFF 6.0, section 2): a header, which gives the byte order and the
 * offset of a directory; and in that a count, followed by entries. Only the first directory is
 * read. */
#include "exif.h"

enum { HEADER_BYTES = 8, DIRECTORY_OFFSET_AT = 4, COUNT_BYTES = 2 };

/* An entry holds a tag, a type, a count, and then the value, or its offset if it is over 4 bytes.
 */
enum { TAG_AT = 0, TYPE_AT = 2, VALUE_AT = 8, ENTRY_BYTES = 12 };

enum { TYPE_SHORT = 3, TYPE_LONG = 4, TYPE_RATIONAL = 5, TYPE_DOUBLE = 12 };

/* Riffusion's tags have the numbers FIRST_TAG + TAG_STEP * i, in this order. */
enum { FIRST_TAG = 11000, TAG_STEP = 10 };
enum { RATE, HOP_MS, WINDOW_MS, FFT_MS, BANDS, LOWEST_HZ, HIGHEST_HZ, EXPONENT, PEAK, TAGS };

/* Riffusion's audio has the scale of 16-bit integers. */
#define FULL_SCALE 32768

typedef struct tiff {
    const unsigned char *bytes;
    size_t size;
    bool big_endian;
} tiff;

/* The caller has checked that it lies within the data. */
static uint64_t integer_at(const tiff *t, uint64_t at, int size) {
    return unsigned_at(t->bytes + at, size, t->big_endian);
}

/* The number in the entry at that offset; NaN if it has another type, or lies past the end. */
static double value_of(const tiff *t, uint64_t entry) {
    const uint64_t type = integer_at(t, entry + TYPE_AT, 2);
    if (type == TYPE_SHORT || type == TYPE_LONG)
        return (double)integer_at(t, entry + VALUE_AT, type == TYPE_SHORT ? 2 : 4);
    const uint64_t at = integer_at(t, entry + VALUE_AT, 4);
    if ((type != TYPE_RATIONAL && type != TYPE_DOUBLE) || at + 8 > t->size)
        return NAN;
    if (type == TYPE_RATIONAL)
        return (double)integer_at(t, at, 4) / (double)integer_at(t, at + 4, 4);
    const uint64_t bits = integer_at(t, at, 8);
    double real;
    memcpy(&real, &bits, sizeof real);
    return real;
}

/* Overwrites those of the tags that the data has, and returns how many entries did so. */
static int read_tags(const unsigned char *exif, size_t size, double tags[TAGS]) {
    if (size < HEADER_BYTES)
        return 0;
    const tiff t = {.bytes = exif, .size = size, .big_endian = exif[0] == 'M'};
    const uint64_t directory = integer_at(&t, DIRECTORY_OFFSET_AT, 4);
    if (directory + COUNT_BYTES > size)
        return 0;
    const uint64_t entries = integer_at(&t, directory, COUNT_BYTES);
    int found = 0;
    for (uint64_t i = 0; i < entries; i++) {
        const uint64_t entry = directory + COUNT_BYTES + i * ENTRY_BYTES;
        if (entry + ENTRY_BYTES > size)
            break;
        const int tag = (int)integer_at(&t, entry + TAG_AT, 2) - FIRST_TAG;
        const double value = value_of(&t, entry);
        if (tag >= 0 && tag % TAG_STEP == 0 && tag / TAG_STEP < TAGS && isfinite(value)) {
            tags[tag / TAG_STEP] = value;
            found++;
        }
    }
    return found;
}

char *riffusion_options(const unsigned char *exif, size_t size) {
    /* Riffusion's defaults stand in for tags that are missing. */
    double tags[TAGS] = {
        [RATE] = 44100,  [HOP_MS] = 10,        [WINDOW_MS] = 100, [FFT_MS] = 400, [BANDS] = 512,
        [LOWEST_HZ] = 0, [HIGHEST_HZ] = 10000, [EXPONENT] = 0.25, [PEAK] = 30e6};
    if (read_tags(exif, size, tags) < TAGS / 2)
        return NULL;
    const double rate = tags[RATE];
    const double gain_db = 20 * log10(fmax(tags[PEAK], 1e-5) / FULL_SCALE);
    return format_text("preset=riffusion sample_rate=%.0f hop=%.0f win_length=%.0f n_fft=%.0f "
                       "n_mels=%.0f fmin=%g fmax=%g exponent=%g gain_db=%.4f",
                       rate, floor(tags[HOP_MS] / 1000 * rate),
                       floor(tags[WINDOW_MS] / 1000 * rate), floor(tags[FFT_MS] / 1000 * rate),
                       tags[BANDS], tags[LOWEST_HZ], tags[HIGHEST_HZ], tags[EXPONENT], gain_db);
}
