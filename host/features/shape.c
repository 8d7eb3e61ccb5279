#include "shape.h"

#include "encoding.h"
#include "stft/fft.h"

#include <stdio.h>

enum { USUAL_N_FFT = 1024, MOST_DOUBTED_ROWS = 400 };

int64_t rp_n_fft_for_window(const rp_fields *f) {
    const int win_length = f->geometry.win_length;
    int rounded = 2;
    while (rounded < win_length)
        rounded *= 2;
    if (f->zero_pad)
        return (int64_t)f->zero_pad * (win_length ? win_length : USUAL_N_FFT);
    return f->round_fft && win_length ? rounded : RP_MAX(USUAL_N_FFT, win_length);
}

rephase_band_usage rephase_band_count_usage(int64_t count) {
    switch (count) {
    case 80:
    case 100:
    case 128:
        return REPHASE_BANDS_STANDARD;
    case 40:
    case 64:
    case 96:
        return REPHASE_BANDS_COMMON;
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
        return REPHASE_BANDS_OCCASIONAL;
    default:
        return REPHASE_BANDS_UNUSUAL;
    }
}

bool rp_is_usual_band_count(int64_t count) {
    return rephase_band_count_usage(count) >= REPHASE_BANDS_OCCASIONAL;
}

/* 7 is a factor of 44,100. */
bool rp_is_usual_n_fft(int64_t n_fft) {
    const bool is_whole_ms = n_fft % 441 == 0 && n_fft <= 40 * 441LL;
    const bool is_even_enough = n_fft >= 32 && n_fft % 8 == 0;
    return is_whole_ms || (is_even_enough && rp_has_only_factors_to(n_fft, 5));
}

static bool is_power_of_two(int64_t count) {
    return count >= 16 && (count & (count - 1)) == 0;
}

/* 0: nothing tells. */
static int expected_rows(const rp_fields *f) {
    if (f->mel)
        return f->mfcc ? f->encoding.n_mfcc : f->encoding.n_mels;
    return f->geometry.n_fft ? rp_rows_of(&f->encoding, f->geometry.n_fft) : 0;
}

static void drop_loose_options(rp_fields *f, bool fixed, int64_t first, int64_t second) {
    const int64_t rows = f->shown.frames_first ? second : first;
    const int64_t other = fixed ? rows : f->shown.frames_first ? first : second;
    const int bins = f->geometry.n_fft / 2 + 1;
    const int bands = f->encoding.n_mels;
    if (f->loose.mel && !f->mfcc && (rows == bins || (other == bins && rows != bands)))
        f->mel = f->encoding.n_mels = 0;
    const int expected = expected_rows(f);
    if (f->loose.n_fft && !f->mel && rows != expected && other != expected)
        f->geometry.n_fft = 0;
    if (f->loose.n_mels && f->mel && !f->mfcc && rows != expected && other != expected)
        f->encoding.n_mels = 0;
}

static rephase_status fit_rows(rp_fields *f, bool fixed, long long first, long long second,
                               int rows) {
    if (!fixed && (first == rows) != (second == rows))
        f->shown.frames_first = second == rows;
    if ((f->shown.frames_first ? second : first) == rows)
        return REPHASE_OK;
    if (f->mel)
        return RP_FAIL(REPHASE_ERROR_DATA,
                       "the array is %lld by %lld, which does not fit %d %s, `preset` and `layout`",
                       first, second, rows,
                       f->mfcc ? "MFCCs: check `n_mfcc`" : "mel bands: check `n_mels`");
    return RP_FAIL(
        REPHASE_ERROR_DATA,
        "the array is %lld by %lld, and `n_fft` %d needs %d bins: check it and `layout`, "
        "or %s",
        first, second, f->geometry.n_fft, rows,
        first == rows - 1 || second == rows - 1 ? "if a row was left out give `drop` nyquist or dc"
                                                : "for mel bands give `mel` or `preset`");
}

/* An axis can be bands if there are as many bins, and MFCCs if there are as many bands. */
static void guess_band_axis(rp_fields *f, long long first, long long second, char *doubt) {
    const int64_t n_fft = f->geometry.n_fft ? f->geometry.n_fft : rp_n_fft_for_window(f);
    const int64_t most = f->mfcc ? f->encoding.n_mels : n_fft / 2 + 1;
    const long long rows = f->shown.frames_first ? second : first;
    const long long other = f->shown.frames_first ? first : second;
    const bool other_is_likelier = other <= most && !rp_is_usual_band_count(rows) &&
                                   (f->mfcc ? other < rows : rp_is_usual_band_count(other));
    if ((rows > most && other <= most) || (other_is_likelier && (f->loose.n_mels || f->mfcc)))
        f->shown.frames_first = !f->shown.frames_first;
    else if (other_is_likelier)
        snprintf(doubt, RP_MESSAGE_SIZE,
                 "the array is %lld by %lld, and is taken for %lld mel bands: if there are %lld, "
                 "give `n_mels` or `layout`",
                 first, second, rows, other);
}

static void doubt_bins(long long rows, char *doubt) {
    int length = 0;
    if (rp_is_usual_n_fft(2 * (rows - 1)))
        return;
    if (rp_is_usual_n_fft(2 * rows) || rows <= MOST_DOUBTED_ROWS)
        length = snprintf(
            doubt, RP_MESSAGE_SIZE,
            "the %lld rows are taken for the bins of an FFT of %lld, as `n_fft` would confirm.",
            rows, 2 * (rows - 1));
    if (rp_is_usual_n_fft(2 * rows))
        length += snprintf(doubt + length, RP_MESSAGE_SIZE - length,
                           " If a row of an FFT of %lld was left out, give `drop` nyquist or dc.",
                           2 * rows);
    if (rows <= MOST_DOUBTED_ROWS || rp_is_usual_band_count(rows))
        length +=
            snprintf(doubt + length, RP_MESSAGE_SIZE - length,
                     " For mel bands give `mel` or `preset`, and for MFCCs `mfcc`; constant-Q "
                     "is not supported.");
    if (length)
        snprintf(doubt + length, RP_MESSAGE_SIZE - length, " rephase identify can tell");
}

/* With nothing to go by, refuses the shapes that are most likely a mistake. */
static rephase_status guess_bins(rp_fields *f, bool fixed, long long first, long long second,
                                 char *doubt) {
    const bool is_plain = !f->encoding.sides && !f->encoding.drop;
    const bool fits[2] = {is_power_of_two(first - is_plain), is_power_of_two(second - is_plain)};
    const bool transposed = !fixed && !fits[f->shown.frames_first] && fits[!f->shown.frames_first];
    const long long rows = f->shown.frames_first ? second : first;
    if (transposed && (f->shown.frames_first || f->loose.n_fft || !is_plain)) {
        const int64_t n_fft = f->encoding.sides ? rows : 2 * (rows - is_plain);
        f->shown.frames_first ^= !rp_is_usual_n_fft(n_fft);
        return REPHASE_OK;
    }
    if (is_plain && rephase_band_count_usage(rows) >= REPHASE_BANDS_STANDARD)
        return RP_FAIL(REPHASE_ERROR_DATA,
                       "the array has %lld rows, which look like mel bands: give `mel` or "
                       "`preset`; for linear bins give %s`n_fft`%s",
                       rows, transposed ? "`layout` frames-bins or " : "",
                       rows > 80 ? " or `drop`" : "");
    if (transposed)
        return RP_FAIL(
            REPHASE_ERROR_DATA,
            "the array is %lld by %lld, which looks like (frames, bins): say which with `layout`",
            first, second);
    if (is_plain)
        doubt_bins(rows, doubt);
    return REPHASE_OK;
}

static rephase_status guess_rows(rp_fields *f, bool fixed, long long first, long long second,
                                 char *doubt) {
    if (!f->mel)
        RP_TRY(guess_bins(f, fixed, first, second, doubt));
    else if (!fixed)
        guess_band_axis(f, first, second, doubt);
    const long long rows = f->shown.frames_first ? second : first;
    const int fewest = f->mel ? 1 : 2;
    const int most = f->mel ? REPHASE_MAX_MEL_BANDS : rp_rows_of(&f->encoding, REPHASE_MAX_N_FFT);
    if (rows < fewest || rows > most)
        return RP_FAIL(rows > most ? REPHASE_ERROR_LIMIT : REPHASE_ERROR_DATA,
                       "the array has %lld rows, past the limits of %d to %d: check `layout`", rows,
                       fewest, most);
    return REPHASE_OK;
}

rephase_status rp_fit_shape(rp_fields *f, bool fixed, int axes, const int64_t *shape, char *doubt) {
    const int64_t first = axes == 1 && f->shown.frames_first ? 1 : shape[0];
    const int64_t second = axes == 2 ? shape[1] : f->shown.frames_first ? shape[0] : 1;
    RP_REQUIRE(first >= 0 && second >= 0, "a size in the shape is negative");
    drop_loose_options(f, fixed, first, second);
    const int expected = expected_rows(f);
    RP_TRY(expected ? fit_rows(f, fixed, first, second, expected)
                    : guess_rows(f, fixed || (axes == 1 && f->mel), first, second, doubt));
    f->shown.rows = (int)(f->shown.frames_first ? second : first);
    return rp_check_frames(RP_MAX(f->shown.frames_first ? first : second, 1));
}
