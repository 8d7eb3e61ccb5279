#include "shape.h"

static bool looks_like_bins(int64_t count) {
    return count > 16 && ((count - 1) & (count - 2)) == 0;
}

static rephase_status fit_rows(rp_fields *f, bool fixed, long long first, long long second,
                               int rows) {
    if (!fixed && (first == rows) != (second == rows))
        f->shown.frames_first = second == rows;
    if ((f->shown.frames_first ? second : first) == rows)
        return REPHASE_OK;
    if (f->mel)
        return RP_FAIL(
            REPHASE_ERROR_DATA,
            "the array is %lld by %lld, which does not fit %d mel bands: check `n_mels`, "
            "`preset` and `layout`",
            first, second, rows);
    return RP_FAIL(
        REPHASE_ERROR_DATA,
        "the array is %lld by %lld, and `n_fft` %d needs %d bins: check it and `layout`, "
        "or for mel bands give `mel` or `preset`",
        first, second, f->geometry.n_fft, rows);
}

/* With nothing to go by, refuses the shapes that are most likely a mistake. */
static rephase_status check_guess(const rp_fields *f, bool fixed, long long first,
                                  long long second) {
    const long long rows = f->shown.frames_first ? second : first;
    const bool transposed = !fixed && !looks_like_bins(first) && looks_like_bins(second);
    const int fewest = f->mel ? 1 : 2;
    const int most = f->mel ? REPHASE_MAX_MEL_BANDS : REPHASE_MAX_N_FFT / 2 + 1;
    if (!f->mel && (rows == 80 || rows == 100 || rows == 128))
        return RP_FAIL(REPHASE_ERROR_DATA,
                       "the array has %lld rows, which look like mel bands: give `mel` or "
                       "`preset`; for linear bins give %s`n_fft`",
                       rows, transposed ? "`layout` frames-bins or " : "");
    if (!f->mel && transposed)
        return RP_FAIL(
            REPHASE_ERROR_DATA,
            "the array is %lld by %lld, which looks like (frames, bins): say which with `layout`",
            first, second);
    if (rows < fewest || rows > most)
        return RP_FAIL(rows > most ? REPHASE_ERROR_LIMIT : REPHASE_ERROR_DATA,
                       "the array has %lld rows, past the limits of %d to %d: check `layout`", rows,
                       fewest, most);
    return REPHASE_OK;
}

rephase_status rp_fit_shape(rp_fields *f, bool fixed, int axes, const int64_t *shape) {
    const int64_t first = axes == 1 && f->shown.frames_first ? 1 : shape[0];
    const int64_t second = axes == 2 ? shape[1] : f->shown.frames_first ? shape[0] : 1;
    const int bins = f->geometry.n_fft ? f->geometry.n_fft / 2 + 1 : 0;
    const int expected = f->mel ? f->encoding.n_mels : bins;
    RP_REQUIRE(first >= 0 && second >= 0, "a size in the shape is negative");
    RP_TRY(expected ? fit_rows(f, fixed, first, second, expected)
                    : check_guess(f, fixed, first, second));
    f->shown.rows = (int)(f->shown.frames_first ? second : first);
    return rp_check_frames(RP_MAX(f->shown.frames_first ? first : second, 1));
}
