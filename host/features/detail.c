/* `tools/train --tune AUDIO` tries out the numbers that go with the network, together with those
 * in solver/tuning.c. Judge NOISE_HZ and the limits on widths and STFTs by the benchmark's
 * sections `opinions` and `mel_presets`. */
#include "detail.h"

#include "base/fastmath.h"

/* Noise starts at this frequency; or with the network, this far above its last bin. */
#define NOISE_HZ 3200
#define NOISE_GAP_HZ 1000
/* It starts further up where the bands are narrower than this many times what the window resolves,
 * or than a low voice's harmonics lie apart. Such bands hold the detail themselves. */
#define NOISE_WIDTH 2
#define NOISE_WIDTH_HZ 90
/* The noise's share of the pull where the low bins have the network's stronger one. */
#define NOISE_PULL_SHARE 0.5F

/* The network's outputs are used up to the second of these, and the pull towards its magnitudes
 * fades from the first to the second. */
#define FADE_HZ 2000
#define NETWORK_HZ 3500

/* The STFTs that the network serves. Under a shorter window the bands resolve nearly all the low
 * bins, and it only disturbs them. The other limits are those of its training. */
#define SHORTEST_SECONDS 0.035
#define LONGEST_SECONDS 0.14
#define LEAST_OVERLAP 1.9
#define MOST_OVERLAP 8.5
#define MOST_PADDING 2.2
/* It also needs a bank like those of its training, whose bands have such widths in its bins. */
#define LEAST_WIDEST_BAND 3
#define MOST_WIDEST_BAND 64

/* The STFT, as the network knows it. */
typedef struct window_facts {
    double length; /* in samples: that of the Hann window with the same noise bandwidth */
    double center; /* of its energy, in samples from its start */
    double seconds, overlap, padding; /* `length` in seconds, over the hop, and n_fft over it */
    double bin_hz;
} window_facts;

static window_facts describe_window(const rp_geometry *g, int sample_rate) {
    const double hann_bandwidth = 1.5; /* in bins */
    double sum = 0;
    double energy = 0;
    double moment = 0;
    for (int n = 0; n < g->win_length; n++) {
        sum += g->analysis[n];
        energy += g->analysis[n] * g->analysis[n];
        moment += g->analysis[n] * g->analysis[n] * n;
    }
    const double length = hann_bandwidth * sum * sum / energy;
    return (window_facts){.length = length,
                          .center = moment / energy,
                          .seconds = length / sample_rate,
                          .overlap = length / g->hop,
                          .padding = g->n_fft / length,
                          .bin_hz = (double)sample_rate / g->n_fft};
}

static int find_noise_bin(const rp_mel *mel, int bins, const window_facts *window, double hz) {
    int bin = (int)fmin(ceil(hz / window->bin_hz), bins);
    const double least_width = fmax(NOISE_WIDTH * window->padding, NOISE_WIDTH_HZ / window->bin_hz);
    while (bin < bins && mel->widths[bin] < least_width)
        bin++;
    return bin;
}

static int count_network_bins(int bins, const window_facts *window) {
    const int wanted = (int)fmin(NETWORK_HZ / window->bin_hz, RP_NETWORK_BINS);
    const int available = (bins - 1) / RP_MEL_ALIGN * RP_MEL_ALIGN;
    return (int)RP_MIN(rp_round_up(wanted, RP_MEL_ALIGN), available);
}

static bool network_helps(const rp_mel *mel, int network_bins, const window_facts *window) {
    float widest = 0;
    for (int n = 0; n < network_bins; n++)
        widest = fmaxf(widest, mel->widths[n]);
    return window->seconds >= SHORTEST_SECONDS && window->seconds <= LONGEST_SECONDS &&
           window->overlap >= LEAST_OVERLAP && window->overlap <= MOST_OVERLAP &&
           window->padding <= MOST_PADDING && widest >= LEAST_WIDEST_BAND * window->padding &&
           widest <= MOST_WIDEST_BAND;
}

/* As settings_of in tools/training/network.py. Each is near 0 for the usual speech, and they span
 * about the same range. */
static void set_settings(const rp_mel *mel, int bins, const window_facts *window,
                         rp_network_settings *settings) {
    const double usual_hz = 1000;
    const double usual_width = 4;
    const double usual_overlap = 4;
    const double usual_seconds = 0.05;
    for (int patch = 0; patch < RP_PATCHES; patch++) {
        const int middle = patch * RP_PATCH_BINS + RP_PATCH_BINS / 2;
        const double width = middle < bins ? fmax(mel->widths[middle], 1) : 1;
        const double values[RP_NETWORK_SETTINGS] = {
            log2(middle * window->bin_hz / usual_hz),  log2(width / usual_width),
            2 * log2(window->overlap / usual_overlap), 2 * log2(window->padding),
            2 * log2(window->seconds / usual_seconds), mel->power - 1};
        for (int i = 0; i < RP_NETWORK_SETTINGS; i++)
            settings->of[i][patch] = (float)round(RP_ACTIVATION_UNIT * values[i]);
    }
}

static void set_pull_shares(const rp_mel *mel, int bins, double bin_hz, rp_detail *detail) {
    memcpy(detail->pull_shares[RP_NO_DETAIL], mel->looseness, bins * sizeof(float));
    for (int n = 0; n < bins; n++) {
        const bool is_noise = n >= detail->noise_bins[RP_NOISE_DETAIL];
        detail->pull_shares[RP_NOISE_DETAIL][n] = is_noise ? 1 : mel->looseness[n];
    }
    for (int n = detail->noise_bins[RP_PREDICTED_DETAIL]; n < bins; n++)
        detail->pull_shares[RP_PREDICTED_DETAIL][n] = NOISE_PULL_SHARE;
    for (int n = 0; n < detail->network_bins; n++) {
        const double share = (NETWORK_HZ - n * bin_hz) / (NETWORK_HZ - FADE_HZ);
        detail->pull_shares[RP_PREDICTED_DETAIL][n] = (float)RP_CLAMP(share, 0, 1);
    }
}

rephase_status rp_detail_create(const rp_codec *codec, const rp_geometry *g, rp_detail *detail) {
    const rp_mel *mel = &codec->mel;
    *detail = (rp_detail){.most = RP_NO_DETAIL};
    if (!mel->bands)
        return REPHASE_OK;
    for (int level = RP_NO_DETAIL; level < RP_DETAIL_LEVELS; level++) {
        detail->pull_shares[level] = rp_alloc(rp_round_up(g->bins, RP_MEL_PITCH), sizeof(float));
        if (!detail->pull_shares[level])
            return RP_NO_MEMORY();
    }
    const window_facts window = describe_window(g, codec->encoding.sample_rate);
    detail->network_bins = count_network_bins(g->bins, &window);
    const double above_network_hz = detail->network_bins * window.bin_hz + NOISE_GAP_HZ;
    detail->noise_bins[RP_NO_DETAIL] = g->bins;
    detail->noise_bins[RP_NOISE_DETAIL] = find_noise_bin(mel, g->bins, &window, NOISE_HZ);
    detail->noise_bins[RP_PREDICTED_DETAIL] =
        find_noise_bin(mel, g->bins, &window, above_network_hz);
    set_pull_shares(mel, g->bins, window.bin_hz, detail);
    if (detail->noise_bins[RP_NOISE_DETAIL] < g->bins)
        detail->most = RP_NOISE_DETAIL;
    if (!network_helps(mel, detail->network_bins, &window))
        return REPHASE_OK;
    detail->most = RP_PREDICTED_DETAIL;
    set_settings(mel, g->bins, &window, &detail->settings);
    detail->turn[0] = (float)cos(2 * RP_PI * window.center / g->n_fft);
    detail->turn[1] = (float)-sin(2 * RP_PI * window.center / g->n_fft);
    return REPHASE_OK;
}

void rp_detail_free(rp_detail *detail) {
    for (int level = RP_NO_DETAIL; level < RP_DETAIL_LEVELS; level++)
        rp_free(detail->pull_shares[level]);
    *detail = (rp_detail){0};
}

RP_WIDE void rp_detail_add_noise(int noise_bin, int bins, uint64_t seed, int64_t frame,
                                 const uint32_t *angles, uint32_t *out) {
    const uint64_t key = rp_hash(seed) + ((uint64_t)frame << 32);
    memmove(out, angles, bins * sizeof *out);
    for (int n = noise_bin; n < bins; n++)
        out[n] += (uint32_t)rp_hash(key + n);
}

RP_WIDE void rp_detail_apply(const rp_detail *detail, const rp_network_work *work,
                             float *restrict magnitudes, rp_slopes *restrict slopes) {
    const int count = detail->network_bins;
    const float cosine = detail->turn[0];
    const float sine = detail->turn[1];
    for (int n = 0; n < count; n++)
        magnitudes[n] *= rp_exp2(RP_CLAMP(work->outputs[RP_GAIN][n], -RP_MOST_GAIN, RP_MOST_GAIN));
    for (int n = 0; n < RP_NETWORK_BINS; n++) {
        const float real = work->outputs[RP_SLOPE_REAL][n];
        const float imaginary = work->outputs[RP_SLOPE_IMAGINARY][n];
        const float is_used = n + 1 < count ? 1 : 0;
        slopes->real[n] = is_used * (real * cosine - imaginary * sine);
        slopes->imaginary[n] = is_used * (real * sine + imaginary * cosine);
    }
}
