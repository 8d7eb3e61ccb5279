/* A built-in bank is first computed as a dense matrix [bands][bins], like one that a caller gives,
 * and either is then packed into spans. The maps here are the plain C ones; the backends have their
 * own for the iterations. */
#include "mel.h"

#include "base/fastmath.h"

#include <assert.h>

/* The limit on bands * bins, the size of the dense matrix. */
enum { MAX_WEIGHTS = 1 << 26 };

/* The widths of a band, in bins, at which the looseness leaves 0 and reaches 1. A narrow band fixes
 * its bins' magnitudes. A wide one fixes only their mean, and iterations then tend to deepen the
 * valleys between its peaks. */
enum { NARROW = 3, WIDE = 12 };

/* Slaney's scale is linear, 15 mels, up to 1 kHz; then 27 mels span a factor of 6.4. */
static double hz_to_mel(double hz, rephase_mel_scale scale) {
    if (scale != REPHASE_MEL_SLANEY)
        return 2595 * log10(1 + hz / 700);
    return hz < 1000 ? hz * 0.015 : 15 + 27 * log(hz / 1000) / log(6.4);
}

static double mel_to_hz(double mel, rephase_mel_scale scale) {
    if (scale != REPHASE_MEL_SLANEY)
        return 700 * (pow(10, mel / 2595) - 1);
    return mel < 15 ? mel / 0.015 : 1000 * pow(6.4, (mel - 15) / 27);
}

/* Writes one band's triangular filter into `weights` [bins], which are zero. The bands' peaks are
 * evenly spaced in mels between `fmin` and `fmax`, and each triangle runs from the peak before it
 * to the peak after it. */
static void fill_triangle(const rephase_encoding *e, int n_fft, int band, float *weights) {
    const int bins = n_fft / 2 + 1;
    const double rate = rp_mel_rate(e);
    const double low = hz_to_mel(e->fmin, e->mel_scale);
    const double high = hz_to_mel(e->fmax > 0 ? e->fmax : rate / 2, e->mel_scale);
    double corner[3]; /* the lower edge, the peak and the upper edge, in Hz */
    for (int i = 0; i < 3; i++)
        corner[i] = mel_to_hz(low + (high - low) * (band + i) / (e->n_mels + 1), e->mel_scale);
    const double height = e->mel_norm == REPHASE_NORM_SLANEY ? 2 / (corner[2] - corner[0]) : 1;
    const int first = (int)fmin(corner[0] * n_fft / rate, bins);

    /* Kaldi's sides are straight in mels, so there the corners and x are in mels from here on. */
    const bool in_mels = e->mel_scale == REPHASE_MEL_KALDI;
    if (in_mels)
        for (int i = 0; i < 3; i++)
            corner[i] = hz_to_mel(corner[i], e->mel_scale);
    for (int n = first; n < bins; n++) {
        const double hz = (double)n * rate / n_fft;
        const double x = in_mels ? hz_to_mel(hz, e->mel_scale) : hz;
        if (x >= corner[2])
            break;
        if (x > corner[0]) {
            const double rising = (x - corner[0]) / (corner[1] - corner[0]);
            const double falling = (corner[2] - x) / (corner[2] - corner[1]);
            weights[n] = (float)(height * fmin(rising, falling));
        }
    }
}

/* Checks the dense `bank` [bands][bins]. Sets each band's `area`, and its span to run from its
 * first positive weight to its last. */
static rephase_status find_spans(const float *bank, int bins, rp_mel *mel) {
    for (int band = 0; band < mel->bands; band++) {
        int first = bins;
        int end = 0;
        double area = 0;
        for (int n = 0; n < bins; n++) {
            const float weight = bank[band * bins + n];
            RP_REQUIRE(weight >= 0 && weight < 1e30F,
                       "band %d, bin %d of the `filterbank` is negative, NaN or Inf", band, n);
            if (weight > 0) {
                first = RP_MIN(first, n);
                end = n + 1;
                area += weight;
            }
        }
        mel->spans[band] = (rp_mel_span){.first = first, .count = RP_MAX(end - first, 0)};
        mel->area[band] = (float)area;
        if (end == 0)
            mel->empty++;
    }
    RP_REQUIRE(mel->empty < mel->bands, "no mel band covers a bin: check `fmin` and `fmax`");
    return REPHASE_OK;
}

/* Pads the spans as rp_mel_span describes, and sets their offsets and mel->weights. A span grows
 * upwards, and is moved down if it would pass the end. */
static void widen_spans(int bins, rp_mel *mel) {
    const int padded_bins = (int)rp_round_up(bins, RP_MEL_ALIGN);
    for (int band = 0; band < mel->bands; band += RP_MEL_ALIGN) {
        rp_mel_span *run = mel->spans + band;
        int count = 0;
        for (int i = 0; i < RP_MEL_ALIGN; i++)
            count = RP_MAX(count, (int)rp_round_up(run[i].count, RP_MEL_ALIGN));
        assert(count <= padded_bins);
        for (int i = 0; i < RP_MEL_ALIGN; i++) {
            run[i].first = RP_MIN(run[i].first, padded_bins - count);
            run[i].count = count;
            run[i].offset = mel->weights;
            mel->weights += count;
        }
    }
}

/* Fills `average` and `share` from the dense `bank` [bands][bins]. */
static void set_weights(const float *bank, int bins, rp_mel *mel) {
    for (int n = 0; n < bins; n++) {
        double total = 0;
        for (int band = 0; band < mel->bands; band++)
            if (bank[band * bins + n] > 0)
                total += bank[band * bins + n] / mel->area[band];
        for (int band = 0; band < mel->bands; band++)
            if (bank[band * bins + n] > 0) {
                const rp_mel_span span = mel->spans[band];
                assert(n >= span.first && n < span.first + span.count);
                const int at = span.offset + n - span.first;
                mel->average[at] = bank[band * bins + n] / mel->area[band];
                mel->share[at] = (float)(mel->average[at] / total);
            }
    }
}

/* A bin's width and looseness are the means of its bands', weighted by `share`. A band's width is
 * 1 / sum(average^2), which for a rectangular filter is its number of bins. */
static void set_widths(rp_mel *mel) {
    for (int band = 0; band < mel->bands; band++) {
        const rp_mel_span span = mel->spans[band];
        double squares = 0;
        for (int n = 0; n < span.count; n++)
            squares += pow(mel->average[span.offset + n], 2);
        if (squares == 0) /* an empty band */
            continue;
        const double width = 1 / squares;
        const float looseness = (float)RP_CLAMP((width - NARROW) / (WIDE - NARROW), 0, 1);
        for (int n = 0; n < span.count; n++) {
            mel->widths[span.first + n] += mel->share[span.offset + n] * (float)width;
            mel->looseness[span.first + n] += mel->share[span.offset + n] * looseness;
        }
    }
}

/* Allocates and fills all of `mel`'s arrays, from the dense `bank` [bands][bins]. */
static rephase_status pack(const float *bank, int bins, rp_mel *mel) {
    mel->spans = rp_alloc(rp_round_up(mel->bands, RP_MEL_ALIGN), sizeof *mel->spans);
    mel->area = rp_alloc(mel->bands, sizeof(float));
    if (!mel->spans || !mel->area)
        return RP_NO_MEMORY();
    RP_TRY(find_spans(bank, bins, mel));
    widen_spans(bins, mel);
    mel->average = rp_alloc(mel->weights, sizeof(float));
    mel->share = rp_alloc(mel->weights, sizeof(float));
    mel->widths = rp_alloc(rp_round_up(bins, RP_MEL_PITCH), sizeof(float));
    mel->looseness = rp_alloc(rp_round_up(bins, RP_MEL_PITCH), sizeof(float));
    if (!mel->average || !mel->share || !mel->widths || !mel->looseness)
        return RP_NO_MEMORY();
    set_weights(bank, bins, mel);
    set_widths(mel);
    return REPHASE_OK;
}

rephase_status rp_mel_create(const rephase_encoding *encoding, int n_fft, rp_mel *mel) {
    const int bins = n_fft / 2 + 1;
    *mel = (rp_mel){.bands = encoding->n_mels, .power = encoding->mel_power};
    if (mel->bands > REPHASE_MAX_MEL_BANDS || (int64_t)mel->bands * bins > MAX_WEIGHTS)
        return RP_FAIL(REPHASE_ERROR_LIMIT,
                       "%d mel bands of %d bins are past the limit of %d bands and %d weights",
                       mel->bands, bins, REPHASE_MAX_MEL_BANDS, MAX_WEIGHTS);
    if (encoding->filterbank)
        return pack(encoding->filterbank, bins, mel);
    float *bank = rp_alloc((size_t)mel->bands * bins, sizeof(float));
    if (!bank)
        return RP_NO_MEMORY();
    for (int band = 0; band < mel->bands; band++)
        fill_triangle(encoding, n_fft, band, bank + (ptrdiff_t)band * bins);
    const rephase_status status = pack(bank, bins, mel);
    rp_free(bank);
    return status;
}

void rp_mel_free(rp_mel *mel) {
    rp_free(mel->spans);
    rp_free(mel->area);
    rp_free(mel->average);
    rp_free(mel->share);
    rp_free(mel->widths);
    rp_free(mel->looseness);
    *mel = (rp_mel){0};
}

RP_WIDE void rp_mel_reduce(const rp_mel *mel, const float *magnitudes, float *bands) {
    for (int band = 0; band < mel->bands; band++) {
        const rp_mel_span span = mel->spans[band];
        const float *weight = mel->average + span.offset;
        const float *bin = magnitudes + span.first;
        /* Four partial sums, so that the loop vectorises. They are doubles, since the squares of
         * large magnitudes overflow a float. */
        double lanes[4] = {0};
        for (int n = 0; n < span.count; n += 4)
            for (int lane = 0; lane < 4; lane++) {
                const double value = bin[n + lane];
                lanes[lane] += weight[n + lane] * value * (mel->power == 2 ? value : 1);
            }
        const double sum = (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
        bands[band] = (float)(mel->power == 2 ? sqrt(sum) : sum);
    }
}

/* Interpolates one number for each band into one for each bin, `bins` [pitch], through `share`. */
RP_WIDE static void spread(const rp_mel *mel, const float *bands, float *restrict bins, int pitch) {
    memset(bins, 0, pitch * sizeof(float));
    for (int band = 0; band < mel->bands; band++) {
        const rp_mel_span span = mel->spans[band];
        for (int n = 0; n < span.count; n += RP_MEL_ALIGN)
            for (int lane = 0; lane < RP_MEL_ALIGN; lane++)
                bins[span.first + n + lane] += bands[band] * mel->share[span.offset + n + lane];
    }
}

/* One band's value in `magnitudes`, summed in the order that rp_mel_expand promises. It is never
 * zero, so that it can be divided by. */
static inline float band_of(const rp_mel *mel, rp_mel_span span, const float *magnitudes) {
    const float *weight = mel->average + span.offset;
    const float *bin = magnitudes + span.first;
    float lanes[RP_MEL_ALIGN] = {0};
    for (int n = 0; n < span.count; n += RP_MEL_ALIGN)
        for (int i = 0; i < RP_MEL_ALIGN; i++)
            lanes[i] += weight[n + i] * (mel->power == 2 ? bin[n + i] * bin[n + i] : bin[n + i]);
    for (int apart = RP_MEL_ALIGN / 2; apart; apart /= 2)
        for (int i = 0; i < apart; i++)
            lanes[i] += lanes[i + apart];
    return mel->power == 2 ? sqrtf(lanes[0] + RP_TINY) : lanes[0] + RP_TINY;
}

/* A Richardson-Lucy update multiplies the bins by their bands' ratios of the given value to the
 * present one. That keeps every bin from going negative. */
RP_WIDE void rp_mel_update(const rp_mel *mel, const float *bands, float *magnitudes, int pitch,
                           float *scratch) {
    float *gain = scratch;          /* [pitch] */
    float *ratio = scratch + pitch; /* [bands] */
    for (int band = 0; band < mel->bands; band++)
        ratio[band] = bands[band] / band_of(mel, mel->spans[band], magnitudes);
    spread(mel, ratio, gain, pitch);
    for (int n = 0; n < pitch; n++)
        magnitudes[n] *= gain[n];
}

/* The guess starts as an interpolation of the bands. The updates then bring out the harmonics that
 * the bands resolve. */
void rp_mel_expand(const rp_mel *mel, const float *bands, float *magnitudes, int pitch,
                   float *scratch) {
    spread(mel, bands, magnitudes, pitch);
    for (int update = 0; update < RP_MEL_UPDATES; update++)
        rp_mel_update(mel, bands, magnitudes, pitch, scratch);
}
