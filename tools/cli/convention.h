/* What a spectrogram's numbers mean: a file's stored settings, then a preset, then the flags. */
#ifndef CLI_CONVENTION_H
#define CLI_CONVENTION_H

#include "npz.h"
#include "options.h"

enum { DEFAULT_RATE = 22050 };

typedef struct convention {
    rephase_geometry geometry; /* n_fft is 0 until it is known */
    rephase_encoding encoding; /* so are n_mels and sample_rate */
    bool mel;
    bool frames_first, layout_given;
    bool secret; /* the windows are a key, and are not stored */
    int zero_pad;
    int64_t length; /* or -1 */
    /* What the structs point to. */
    table window, synthesis;
    float *filterbank, *statistics;
    int filterbank_bins, statistics_rows;
} convention;

/* Reads the files that --window, --stats and the like name, once for all inputs. */
bool load_tables(settings *s);

/* `stored` may be NULL. Free the convention whether or not this succeeds. */
bool convention_create(const settings *flags, const archive *stored, convention *c);
void convention_free(convention *c);

/* Settles the sizes that are still open. `rows` is the spectrogram's, or 0 for audio. */
bool convention_complete(convention *c, int rows);

/* Puts the window for --key-seed, if that is given, into a complete convention. */
bool convention_take_key(const settings *flags, convention *c);

/* For audio at `rate`: creates and completes it. */
bool convention_for_audio(const settings *flags, int rate, convention *c);

static inline int convention_bins(const convention *c) {
    return c->geometry.n_fft / 2 + 1;
}

static inline int convention_rows(const convention *c) {
    return c->mel ? c->encoding.n_mels : convention_bins(c);
}

/* Whether `analyze` wrote the archive, which may be NULL; and its settings, as if they were flags.
 */
bool has_stored_settings(const archive *z);
bool read_stored_settings(const archive *z, settings *s);

/* Whether one solver serves both. */
bool convention_equal(const convention *a, const convention *b);

/* Fills members for a .npz, and returns how many; free their bytes. */
enum { MAX_STORED = 32 };
int convention_store(const convention *c, member *members);

#endif
