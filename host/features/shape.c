/* If the options tell how many rows there are, the axis of that size holds them (fit_rows).
 * Otherwise the layout stays as it is, unless the other axis is plainly likelier (guess_rows). */
#include "shape.h"

#include "band_counts.h"
#include "encoding.h"

#include <stdio.h>

enum {
    USUAL_N_FFT = 1024,
    SMALLEST_EVIDENT_N_FFT = 128, /* smaller powers of two have as many bins as a batch has items */
    FEWEST_DROPPED_ROWS = 100, /* from here on, the refusal of likely bands suggests `drop` too */
    MOST_DOUBTED_ROWS = 400    /* up to here, an unusual number of bins may well be bands */
};

/* An array's two sizes, in its own order. They are long long for the messages. */
typedef struct sizes {
    long long first, second;
} sizes;

/* By the layout that the fields have at the moment. */
static long long rows_in(const rp_fields *f, sizes array) {
    return f->shown.frames_first ? array.second : array.first;
}

static long long frames_in(const rp_fields *f, sizes array) {
    return f->shown.frames_first ? array.first : array.second;
}

static void swap_layout(rp_fields *f) {
    f->shown.frames_first = !f->shown.frames_first;
}

int64_t rp_n_fft_for_window(const rp_fields *f) {
    const int win_length = f->geometry.win_length;
    if (f->zero_pad)
        return (int64_t)f->zero_pad * (win_length ? win_length : USUAL_N_FFT);
    if (!f->round_fft || !win_length)
        return RP_MAX(USUAL_N_FFT, win_length);
    int rounded = 2;
    while (rounded < win_length)
        rounded *= 2;
    return rounded;
}

bool rp_is_usual_band_count(int64_t count) {
    return rp_band_count_usage(count) >= RP_BANDS_OCCASIONAL;
}

/* The rows that the options call for; 0 if they do not tell. */
static int expected_rows(const rp_fields *f) {
    if (f->mel)
        return f->mfcc ? f->encoding.n_mfcc : f->encoding.n_mels;
    return f->geometry.n_fft ? rp_rows_of(&f->encoding, f->geometry.n_fft) : 0;
}

/* The size of the FFT that mel bands would be taken from. */
static int64_t n_fft_under_bands(const rp_fields *f) {
    return f->geometry.n_fft ? f->geometry.n_fft : rp_n_fft_for_window(f);
}

static int64_t bins_under_bands(const rp_fields *f) {
    return n_fft_under_bands(f) / 2 + 1;
}

/* A preset may only suggest mel bands, their number or the FFT size. Clears each such suggestion
 * that the array contradicts, so that its rows decide instead. */
static void drop_loose_options(rp_fields *f, bool fixed, sizes array) {
    const int64_t rows = rows_in(f, array);
    const int64_t other = fixed ? rows : frames_in(f, array); /* what else could be the rows */
    const int64_t bins = bins_under_bands(f);
    /* The other axis may count frames, and have the size of the bins by chance. That is likelier if
     * the rows are the preset's bands; or, in Kaldi's layout, any number that bands can have. */
    const bool may_be_bands = f->shown.frames_first ? rows <= bins : rows == f->encoding.n_mels;
    const bool holds_bins = rows == bins || (other == bins && !may_be_bands);
    if (f->loose.mel && !f->mfcc && holds_bins) {
        f->mel = 0;
        f->encoding.n_mels = 0;
        f->geometry.n_fft = (int)RP_MIN(n_fft_under_bands(f), INT32_MAX);
    }
    const int expected = expected_rows(f);
    if (rows == expected || other == expected)
        return;
    if (f->loose.n_fft && !f->mel)
        f->geometry.n_fft = 0;
    if (f->loose.n_mels && f->mel && !f->mfcc)
        f->encoding.n_mels = 0;
}

/* Takes the axis that has `rows` values for the rows. If both have, the layout stays. */
static rephase_status fit_rows(rp_fields *f, bool fixed, sizes array, int rows) {
    if (!fixed && rows_in(f, array) != rows && frames_in(f, array) == rows)
        swap_layout(f);
    if (rows_in(f, array) == rows)
        return REPHASE_OK;
    if (f->mel)
        return RP_FAIL(REPHASE_ERROR_DATA,
                       "the array is %lld by %lld, which does not fit %d %s, `preset` and `layout`",
                       array.first, array.second, rows,
                       f->mfcc ? "MFCCs: check `n_mfcc`" : "mel bands: check `n_mels`");
    const bool lacks_one = array.first == rows - 1 || array.second == rows - 1;
    return RP_FAIL(
        REPHASE_ERROR_DATA,
        "the array is %lld by %lld, and `n_fft` %d needs %d bins: check it and `layout`, or %s",
        array.first, array.second, f->geometry.n_fft, rows,
        lacks_one ? "if a row was left out give `drop` nyquist or dc"
                  : "for mel bands give `mel` or `preset`");
}

/* Chooses the axis of an unknown number of mel bands or MFCCs. There cannot be more bands than
 * bins, nor more MFCCs than bands. If both axes are possible and the other looks likelier, the
 * layout is swapped for MFCCs and for a preset's loose bands, and otherwise only doubted. */
static void guess_band_axis(rp_fields *f, sizes array, char *doubt) {
    const int64_t most = f->mfcc ? f->encoding.n_mels : bins_under_bands(f);
    const long long rows = rows_in(f, array);
    const long long other = frames_in(f, array);
    if (other > most)
        return;
    const bool other_is_likelier =
        !rp_is_usual_band_count(rows) && (f->mfcc ? other < rows : rp_is_usual_band_count(other));
    if (rows > most || (other_is_likelier && (f->loose.n_mels || f->mfcc)))
        swap_layout(f);
    else if (other_is_likelier)
        snprintf(doubt, RP_MESSAGE_SIZE,
                 "the array is %lld by %lld, and is taken for %lld mel bands: if there are %lld, "
                 "give `n_mels` or `layout`",
                 array.first, array.second, rows, other);
}

/* Warns if Kaldi's filter banks have one row more than is usual, as its `use-energy` gives them. */
static void doubt_energy_row(const rp_fields *f, long long rows, char *doubt) {
    const bool is_kaldis =
        f->loose.n_mels && !f->mfcc && f->encoding.mel_scale == REPHASE_MEL_KALDI;
    if (is_kaldis && !rp_is_usual_band_count(rows) && rp_is_usual_band_count(rows - 1))
        snprintf(doubt, RP_MESSAGE_SIZE,
                 "the %lld rows are taken for mel bands, as `n_mels` would confirm. If one is the "
                 "frame's energy, which Kaldi can put first, remove it",
                 rows);
}

/* Warns if `rows` are the bins of an unusual FFT, and could well be something else. */
static void doubt_bins(long long rows, char *doubt) {
    if (rp_is_usual_n_fft(2 * (rows - 1)))
        return;
    const bool may_lack_a_row = rp_is_usual_n_fft(2 * rows);
    const bool are_few = rows <= MOST_DOUBTED_ROWS;
    int length = 0;
    if (may_lack_a_row || are_few)
        length = snprintf(
            doubt, RP_MESSAGE_SIZE,
            "the %lld rows are taken for the bins of an FFT of %lld, as `n_fft` would confirm.",
            rows, 2 * (rows - 1));
    if (may_lack_a_row)
        length += snprintf(doubt + length, RP_MESSAGE_SIZE - length,
                           " If a row of an FFT of %lld was left out, give `drop` nyquist or dc.",
                           2 * rows);
    if (are_few || rp_is_usual_band_count(rows))
        length +=
            snprintf(doubt + length, RP_MESSAGE_SIZE - length,
                     " For mel bands give `mel` or `preset`, and for MFCCs `mfcc`; constant-Q "
                     "is not supported.");
    if (length)
        snprintf(doubt + length, RP_MESSAGE_SIZE - length, " rephase identify can tell");
}

/* The FFT size that so many rows of bins stand for. */
static int64_t n_fft_of(const rephase_encoding *e, int64_t rows) {
    if (e->sides)
        return rows;
    return 2 * (rows + rp_missing_rows(e->drop) - 1);
}

/* Whether they stand for a power of two, and are at least 16 without a one-sided FFT's extra
 * bin. */
static bool fits_power_of_two(bool is_plain, int64_t rows) {
    const int64_t count = is_plain ? rows - 1 : rows;
    return count >= 16 && (count & (count - 1)) == 0;
}

/* Chooses the axis of the bins of an unknown FFT, and refuses the shapes that are most likely a
 * mistake. */
static rephase_status guess_bins(rp_fields *f, bool fixed, sizes array, char *doubt) {
    /* Whether there are n_fft / 2 + 1 rows. */
    const bool is_plain = !f->encoding.sides && !rp_missing_rows(f->encoding.drop);
    const long long rows = rows_in(f, array);
    const bool looks_transposed = !fixed && !fits_power_of_two(is_plain, rows) &&
                                  fits_power_of_two(is_plain, frames_in(f, array));
    /* A preset, `sides` or `drop` has said that these are bins, so only their axis is in
     * question. */
    if (looks_transposed && (f->shown.frames_first || f->loose.n_fft || !is_plain)) {
        if (!rp_is_usual_n_fft(n_fft_of(&f->encoding, rows)))
            swap_layout(f);
        return REPHASE_OK;
    }
    if (is_plain && rp_band_count_usage(rows) >= RP_BANDS_STANDARD)
        return RP_FAIL(REPHASE_ERROR_DATA,
                       "the array has %lld rows, which look like mel bands: give `mel` or "
                       "`preset`; for linear bins give %s`n_fft`%s",
                       rows, looks_transposed ? "`layout` frames-bins or " : "",
                       rows >= FEWEST_DROPPED_ROWS ? " or `drop`" : "");
    if (looks_transposed)
        return RP_FAIL(
            REPHASE_ERROR_DATA,
            "the array is %lld by %lld, which looks like (frames, bins): say which with `layout`",
            array.first, array.second);
    if (is_plain)
        doubt_bins(rows, doubt);
    return REPHASE_OK;
}

static rephase_status guess_rows(rp_fields *f, bool fixed, sizes array, char *doubt) {
    if (!f->mel)
        RP_TRY(guess_bins(f, fixed, array, doubt));
    else if (!fixed)
        guess_band_axis(f, array, doubt);
    const long long rows = rows_in(f, array);
    if (f->mel)
        doubt_energy_row(f, rows, doubt);
    const int fewest = f->mel ? 1 : 2;
    const int most = f->mel ? REPHASE_MAX_MEL_BANDS : rp_rows_of(&f->encoding, REPHASE_MAX_N_FFT);
    if (rows < fewest || rows > most)
        return RP_FAIL(rows > most ? REPHASE_ERROR_LIMIT : REPHASE_ERROR_DATA,
                       "the array has %lld rows, past the limits of %d to %d: check `layout`", rows,
                       fewest, most);
    return REPHASE_OK;
}

rp_rows_fit rp_fit_as_rows(const rp_fields *f, int64_t size) {
    const int expected = expected_rows(f);
    const bool may_be_bins = f->mel && f->loose.mel && !f->mfcc;
    if (size == expected || (may_be_bins && size == bins_under_bands(f)))
        return RP_ROWS_EVIDENT;
    const bool is_loose = f->mel ? f->loose.n_mels && !f->mfcc : f->loose.n_fft;
    if (expected && !is_loose) {
        const bool may_be_two_sided = !f->mel && size == f->geometry.n_fft;
        return may_be_two_sided ? RP_ROWS_USUAL : RP_ROWS_IMPOSSIBLE;
    }
    if (f->mel)
        return rp_is_usual_band_count(size) ? RP_ROWS_USUAL : RP_ROWS_POSSIBLE;
    if (size < 2 || size > REPHASE_MAX_N_FFT)
        return RP_ROWS_IMPOSSIBLE;
    const int64_t n_fft = n_fft_of(&f->encoding, size);
    if (n_fft >= SMALLEST_EVIDENT_N_FFT && (n_fft & (n_fft - 1)) == 0)
        return RP_ROWS_EVIDENT;
    return rp_is_usual_n_fft(n_fft) ? RP_ROWS_USUAL : RP_ROWS_POSSIBLE;
}

/* A single frame counts as a matrix in the fields' layout. */
static sizes sizes_of(const rp_fields *f, int axes, const int64_t *shape) {
    if (axes == 2)
        return (sizes){.first = shape[0], .second = shape[1]};
    if (f->shown.frames_first)
        return (sizes){.first = 1, .second = shape[0]};
    return (sizes){.first = shape[0], .second = 1};
}

rephase_status rp_fit_shape(rp_fields *f, bool fixed, int axes, const int64_t *shape, char *doubt) {
    const sizes array = sizes_of(f, axes, shape);
    RP_REQUIRE(array.first >= 0 && array.second >= 0, "a size in the shape is negative");
    drop_loose_options(f, fixed, array);
    const int expected = expected_rows(f);
    const bool is_frame_of_bands = axes == 1 && f->mel; /* and never frames of a single band */
    if (expected)
        RP_TRY(fit_rows(f, fixed, array, expected));
    else
        RP_TRY(guess_rows(f, fixed || is_frame_of_bands, array, doubt));
    f->shown.rows = (int)rows_in(f, array);
    return rp_check_frames(RP_MAX(frames_in(f, array), 1));
}
