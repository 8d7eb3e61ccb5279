#include "mel.h"

#include "base/fastmath.h"

enum { MAX_WEIGHTS = 1 << 26 };

/* Bins. A narrow band fixes its magnitudes; in a wide one, iterating digs valleys between them. */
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

static void fill_triangles(const rephase_encoding *e, int n_fft, float *bank) {
    const int bins = n_fft / 2 + 1;
    const double low = hz_to_mel(e->fmin, e->mel_scale);
    const double high = hz_to_mel(e->fmax > 0 ? e->fmax : e->sample_rate / 2.0, e->mel_scale);
    for (int band = 0; band < e->n_mels; band++) {
        double corner[3];
        for (int i = 0; i < 3; i++)
            corner[i] = mel_to_hz(low + (high - low) * (band + i) / (e->n_mels + 1), e->mel_scale);
        const double peak = e->mel_norm == REPHASE_NORM_SLANEY ? 2 / (corner[2] - corner[0]) : 1;
        const bool in_mels = e->mel_scale == REPHASE_MEL_KALDI;
        const int first = (int)fmin(corner[0] * n_fft / e->sample_rate, bins);
        for (int i = 0; in_mels && i < 3; i++)
            corner[i] = hz_to_mel(corner[i], e->mel_scale);
        for (int n = first; n < bins; n++) {
            const double hz = (double)n * e->sample_rate / n_fft;
            const double x = in_mels ? hz_to_mel(hz, e->mel_scale) : hz;
            if (x >= corner[2])
                break;
            if (x > corner[0])
                bank[band * bins + n] =
                    (float)(peak * fmin((x - corner[0]) / (corner[1] - corner[0]),
                                        (corner[2] - x) / (corner[2] - corner[1])));
        }
    }
}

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
        mel->spans[band] = (rp_mel_span){first, RP_MAX(end - first, 0), 0};
        mel->area[band] = (float)area;
        mel->empty += !end;
    }
    RP_REQUIRE(mel->empty < mel->bands, "no mel band covers a bin: check `fmin` and `fmax`");
    return REPHASE_OK;
}

static void widen_spans(int bins, rp_mel *mel) {
    for (rp_mel_span *group = mel->spans; group < mel->spans + mel->bands; group += RP_MEL_ALIGN) {
        int count = 0;
        for (int i = 0; i < RP_MEL_ALIGN; i++)
            count = RP_MAX(count, (int)rp_round_up(group[i].count, RP_MEL_ALIGN));
        const int last = (int)rp_round_up(bins, RP_MEL_ALIGN) - count;
        for (int i = 0; i < RP_MEL_ALIGN; i++, mel->weights += count)
            group[i] = (rp_mel_span){RP_MIN(group[i].first, last), count, mel->weights};
    }
}

/* A band's width is that of the rectangle which averages as well, in bins. */
static rephase_status set_looseness(int bins, rp_mel *mel) {
    mel->looseness = rp_alloc(rp_round_up(bins, RP_MEL_PITCH), sizeof(float));
    for (int band = 0; mel->looseness && band < mel->bands; band++) {
        const rp_mel_span span = mel->spans[band];
        double squares = 0;
        for (int n = 0; n < span.count; n++)
            squares += pow(mel->average[span.offset + n], 2);
        for (int n = 0; squares > 0 && n < span.count; n++)
            mel->looseness[span.first + n] +=
                mel->share[span.offset + n] *
                (float)RP_CLAMP((1 / squares - NARROW) / (WIDE - NARROW), 0, 1);
    }
    return mel->looseness ? REPHASE_OK : RP_NO_MEMORY();
}

static rephase_status pack(const float *bank, int bins, rp_mel *mel) {
    mel->spans = rp_alloc(rp_round_up(mel->bands, RP_MEL_ALIGN), sizeof *mel->spans);
    mel->area = rp_alloc(mel->bands, sizeof(float));
    if (!mel->spans || !mel->area)
        return RP_NO_MEMORY();
    RP_TRY(find_spans(bank, bins, mel));
    widen_spans(bins, mel);
    mel->average = rp_alloc(mel->weights, sizeof(float));
    mel->share = rp_alloc(mel->weights, sizeof(float));
    if (!mel->average || !mel->share)
        return RP_NO_MEMORY();
    for (int n = 0; n < bins; n++) {
        double total = 0;
        for (int band = 0; band < mel->bands; band++)
            if (bank[band * bins + n] > 0)
                total += bank[band * bins + n] / mel->area[band];
        for (int band = 0; band < mel->bands; band++)
            if (bank[band * bins + n] > 0) {
                const int at = mel->spans[band].offset + n - mel->spans[band].first;
                mel->average[at] = bank[band * bins + n] / mel->area[band];
                mel->share[at] = (float)(mel->average[at] / total);
            }
    }
    return set_looseness(bins, mel);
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
    fill_triangles(encoding, n_fft, bank);
    const rephase_status status = pack(bank, bins, mel);
    rp_free(bank);
    return status;
}

void rp_mel_free(rp_mel *mel) {
    rp_free(mel->spans);
    rp_free(mel->area);
    rp_free(mel->average);
    rp_free(mel->share);
    rp_free(mel->looseness);
    *mel = (rp_mel){0};
}

RP_WIDE void rp_mel_reduce(const rp_mel *mel, const float *magnitudes, float *bands) {
    for (int band = 0; band < mel->bands; band++) {
        const rp_mel_span span = mel->spans[band];
        const float *weight = mel->average + span.offset;
        const float *bin = magnitudes + span.first;
        double lanes[4] = {0}; /* squares of large magnitudes overflow a float */
        for (int n = 0; n < span.count; n += 4)
            for (int lane = 0; lane < 4; lane++) {
                const double value = bin[n + lane];
                lanes[lane] += weight[n + lane] * value * (mel->power == 2 ? value : 1);
            }
        const double sum = (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
        bands[band] = (float)(mel->power == 2 ? sqrt(sum) : sum);
    }
}

RP_WIDE static void spread(const rp_mel *mel, const float *bands, float *restrict bins, int pitch) {
    memset(bins, 0, pitch * sizeof(float));
    for (int band = 0; band < mel->bands; band++) {
        const rp_mel_span span = mel->spans[band];
        for (int n = 0; n < span.count; n += RP_MEL_ALIGN)
            for (int lane = 0; lane < RP_MEL_ALIGN; lane++)
                bins[span.first + n + lane] += bands[band] * mel->share[span.offset + n + lane];
    }
}

/* In the order that rp_mel_expand states. */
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

/* Interpolates the bands, then takes Richardson-Lucy steps, which bring out resolved harmonics. */
RP_WIDE void rp_mel_expand(const rp_mel *mel, const float *bands, float *magnitudes, int pitch,
                           float *scratch) {
    float *gain = scratch;
    float *ratio = scratch + pitch;
    spread(mel, bands, magnitudes, pitch);
    for (int round = 0; round < RP_MEL_UPDATES; round++) {
        for (int band = 0; band < mel->bands; band++)
            ratio[band] = bands[band] / band_of(mel, mel->spans[band], magnitudes);
        spread(mel, ratio, gain, pitch);
        for (int n = 0; n < pitch; n++)
            magnitudes[n] *= gain[n];
    }
}
