#include "option_table.h"

void rephase_encoding_init(rephase_encoding *encoding, size_t size) {
    const rephase_encoding defaults = {
        .sample_rate = 22050, .min_db = -100, .sharpen = 1, .exponent = 1, .affine = {1, 0}};
    rp_struct_write(encoding, size, &defaults, sizeof defaults);
}

void rephase_options_init(rephase_options *options, size_t size) {
    const rephase_options defaults = {.iterations = -1,
                                      .momentum = -1,
                                      .order = -1,
                                      .reach = -1,
                                      .finish = -1,
                                      .relaxation = -1,
                                      .threshold = {-1, -1, -1},
                                      .device = -1};
    rp_struct_write(options, size, &defaults, sizeof defaults);
}

void rephase_stream_options_init(rephase_stream_options *options, size_t size) {
    const rephase_stream_options defaults = {
        .lookahead = 12, .iterations = -1, .order = -1, .relaxation = -1};
    rp_struct_write(options, size, &defaults, sizeof defaults);
}

rp_fields rp_default_fields(void) {
    rp_fields f = {.shown.length = -1, .preset = -1};
    rephase_geometry_init(&f.geometry, sizeof f.geometry);
    rephase_encoding_init(&f.encoding, sizeof f.encoding);
    rephase_options_init(&f.options, sizeof f.options);
    rephase_stream_options_init(&f.stream, sizeof f.stream);
    f.geometry.n_fft = 0;
    return f;
}

#define PRESET(name, options) "|" name
static const char preset_names[] =
#include "presets.def"
    ;

#define FIELD(member)                                                                              \
    { offsetof(rp_fields, member), sizeof(((rp_fields *)0)->member) }
#define FLAG REPHASE_OPTION_FLAG, ""
#define INTEGER(placeholder) REPHASE_OPTION_INTEGER, placeholder
#define INTEGERS(placeholder) REPHASE_OPTION_INTEGERS, placeholder
#define REAL(placeholder) REPHASE_OPTION_REAL, placeholder
#define REALS(placeholder) REPHASE_OPTION_REALS, placeholder
#define CHOICE(words) REPHASE_OPTION_CHOICE, words /* in the order of its enumeration */
#define ARRAY REPHASE_OPTION_ARRAY, "FILE"
#define RANGE(low, high) .lowest = (low), .highest = (high)

/* A .npz stores its members in this order. An option that is added to them takes the next format
 * version, and is left out at its default, so that files which do not need it stay as they are. */
/* clang-format off */
const rp_option rp_options[] = {
    {{"sample_rate", INTEGER("HZ"), "input", "for a spectrogram or raw audio; default 22050", .alias = "sr", .format_version = 1},
     FIELD(encoding.sample_rate), RANGE(1, INT32_MAX), RP_ALWAYS},
    {{"length", INTEGER("N"), "input", "samples to write; default (frames-1)*hop when centred", .format_version = 1},
     FIELD(shown.length), RANGE(0, 1e11)},
    {{"layout", CHOICE("bins-frames|frames-bins"), "", "the order of the last two axes", .format_version = 1},
     FIELD(shown.frames_first), .rules = RP_ALWAYS},

    {{"n_fft", INTEGER("N"), "stft", "FFT size; default 2*(bins-1), or 1024 for audio and mel", .format_version = 1},
     FIELD(geometry.n_fft), RANGE(2, REPHASE_MAX_N_FFT), RP_LIMIT},
    {{"win_length", INTEGER("N"), "stft", "window length; default `n_fft`", .format_version = 1},
     FIELD(geometry.win_length), RANGE(1, REPHASE_MAX_N_FFT)},
    {{"hop", INTEGER("N"), "stft", "samples between frames; default `win_length` / `overlap`", .alias = "hop_length", .format_version = 1},
     FIELD(geometry.hop), RANGE(1, REPHASE_MAX_N_FFT)},
    {{"zero_pad", INTEGER("ALPHA"), "stft", "the FFT is ALPHA times as long as the window"},
     FIELD(zero_pad), RANGE(1, 1024)},
    {{"overlap", INTEGER("N"), "stft", "windows over each sample, where `hop` is not given; default 4"},
     FIELD(overlap), RANGE(1, REPHASE_MAX_N_FFT)},
    {{"round_fft", FLAG, "stft", "`n_fft` is `win_length`, rounded up to a power of two"},
     FIELD(round_fft), RANGE(0, 1)},
    {{"window", CHOICE("hann|sine|sqrt-hann|hamming|blackman|gauss|rect|povey"), "stft", "the analysis window", .array_axes = 1, .format_version = 1},
     FIELD(geometry.window), .rules = RP_ALWAYS},
    {{"synthesis_window", ARRAY, "stft", "a synthesis window; default: least squares", .array_axes = 1, .format_version = 1}},
    {{"window_align", CHOICE("center|left"), "stft", "where a short window sits in the FFT", .format_version = 1},
     FIELD(geometry.window_align), .rules = RP_ALWAYS},
    {{"pad", CHOICE("center|reflect|same|full|none|same-reflect|valid|center-fill|reflect-trim"), "stft", "how the signal is padded at its ends", .format_version = 1},
     FIELD(geometry.pad), .rules = RP_ALWAYS},
    {{"allow_gaps", FLAG, "", "windows may leave samples uncovered, which an inverse sets to zero"},
     FIELD(geometry.allow_gaps), RANGE(0, 1)},
    {{"key_seed", INTEGER("N"), "", "use the random window that this number stands for"},
     FIELD(key_seed), RANGE(0, 0x1p64)},

    {{"preset", CHOICE(preset_names + 1), "values", "a library's or a vocoder's whole convention; other options override it"},
     FIELD(preset)},
    {{"scale", CHOICE("magnitude|power|db|ln|log10"), "values", "what the values are", .format_version = 1},
     FIELD(encoding.scale), .rules = RP_ALWAYS},
    {{"mel", FLAG, "values", "the rows are mel bands"},
     FIELD(mel), RANGE(0, 1)},
    {{"n_mels", INTEGER("N"), "values", "the number of mel bands; implies `mel`", .format_version = 1},
     FIELD(encoding.n_mels), RANGE(1, REPHASE_MAX_MEL_BANDS), RP_LIMIT},
    {{"fmin", REAL("HZ"), "values", "the lowest band's foot; default 0", .format_version = 1},
     FIELD(encoding.fmin), RANGE(0, 1e9), RP_MEL_ONLY | RP_ALWAYS},
    {{"fmax", REAL("HZ"), "values", "the highest band's foot; default half the rate", .format_version = 1},
     FIELD(encoding.fmax), RANGE(0, 1e9), RP_MEL_ONLY | RP_ALWAYS},
    {{"mel_scale", CHOICE("slaney|htk|kaldi"), "values", "the mel formula", .format_version = 1},
     FIELD(encoding.mel_scale), .rules = RP_MEL_ONLY | RP_ALWAYS},
    {{"mel_norm", CHOICE("slaney|none"), "values", "equal areas, or equal peaks", .format_version = 1},
     FIELD(encoding.mel_norm), .rules = RP_MEL_ONLY | RP_ALWAYS},
    {{"mel_power", INTEGER("1|2"), "values", "the bank summed magnitudes or their squares", .format_version = 1},
     FIELD(encoding.mel_power), RANGE(1, 2), RP_MEL_ONLY},
    {{"filterbank", ARRAY, "values", "your own (bands, bins) bank; implies `mel`", .array_axes = 2, .format_version = 1}},
    {{"stats", ARRAY, "values", "each band's mean and standard deviation", .array_axes = 2, .format_version = 1}},
    {{"range", REALS("LOW,HIGH"), "values", "dB from `min_db` to 0 are mapped to this", .format_version = 1},
     FIELD(encoding.range), RANGE(-1e30, 1e30)},
    {{"min_db", REAL("DB"), "values", "the bottom of `range`; default -100", .format_version = 1},
     FIELD(encoding.min_db), RANGE(-1000, 0), RP_BELOW | RP_RANGE_ONLY | RP_ALWAYS},
    {{"ref_db", REAL("DB"), "values", "the level that 0 dB stands for", .format_version = 1},
     FIELD(encoding.ref_db), RANGE(-1000, 1000)},
    {{"floor", REAL("X"), "values", "analysis raises smaller values to X before a log", .format_version = 1},
     FIELD(encoding.floor), RANGE(0, 1e30)},
    {{"preemphasis", REAL("C"), "values", "analysis applies x[t] - C x[t-1], and inversion undoes it", .format_version = 1},
     FIELD(encoding.preemphasis), RANGE(0, 1), RP_BELOW},
    {{"top_db", REAL("DB"), "values", "analysis raises values to this far below the peak before a log", .format_version = 2},
     FIELD(encoding.top_db), RANGE(0, 1000)},
    {{"gain_db", REAL("DB"), "values", "the audio is this much louder than the values say", .format_version = 2},
     FIELD(encoding.gain_db), RANGE(-300, 300)},
    {{"exponent", REAL("P"), "values", "the values were raised to the power P, before any log", .format_version = 2},
     FIELD(encoding.exponent), RANGE(0.1, 8)},
    {{"affine", REALS("A,B"), "values", "the values x were stored as A x + B", .format_version = 2},
     FIELD(encoding.affine), RANGE(-1e30, 1e30)},
    {{"stft_norm", CHOICE("none|sum|energy|size"), "values", "the STFT was divided by the window's sum, the root of its energy, or the root of `n_fft`", .format_version = 2},
     FIELD(encoding.stft_norm)},
    {{"sides", CHOICE("one|two|centered|matlab"), "values", "all but one: there are `n_fft` rows; default: as a mirror in them shows", .format_version = 2},
     FIELD(encoding.sides)},
    {{"drop", CHOICE("none|nyquist|dc"), "values", "the row that was left out", .format_version = 2},
     FIELD(encoding.drop)},
    {{"mfcc", FLAG, "values", "the rows are MFCCs; by default of the dB of 128 mel powers"},
     FIELD(mfcc), RANGE(0, 1)},
    {{"n_mfcc", INTEGER("N"), "values", "the number of MFCCs; implies `mfcc`", .format_version = 2},
     FIELD(encoding.n_mfcc), RANGE(1, REPHASE_MAX_MEL_BANDS), RP_LIMIT},
    {{"sharpen", REAL("P"), "input", "raise the magnitudes to the power P"},
     FIELD(encoding.sharpen), RANGE(0, 8), RP_ABOVE},
    {{"fill", CHOICE("auto|noise|none"), "input", "mel: continue the top bands above `fmax`; auto does so for recipes"},
     FIELD(encoding.fill)},

    {{"quality", CHOICE("default|fast|best|max"), "solver", "a tuned recipe, used when no `method` is given"},
     FIELD(options.quality), .rules = RP_ALWAYS},
    {{"method", CHOICE("auto|lws|truncated|modified|gl|fgl|auxiliary|raar"), "solver", "lws and truncated are the stencil methods"},
     FIELD(options.method), .rules = RP_ALWAYS},
    {{"iterations", INTEGER("N"), "solver|stream", "default: tuned"},
     FIELD(options.iterations), RANGE(0, REPHASE_MAX_ITERATIONS), RP_LIMIT | RP_ALWAYS, FIELD(stream.iterations)},
    {{"init", CHOICE("auto|zero|random|pghi|input"), "solver", "the starting phase; a file is complex or radians"},
     FIELD(options.init), .rules = RP_ALWAYS},
    {{"seed", INTEGER("N"), "solver", "for what is random; default 0"},
     FIELD(options.seed), RANGE(0, 0x1p64), RP_ALWAYS},
    {{"momentum", REAL("M"), "solver", "fgl's, as in librosa; default 0.99"},
     FIELD(options.momentum), RANGE(0, 1), RP_ALWAYS},
    {{"target_db", REAL("DB"), "solver", "stop at this spectral convergence"},
     FIELD(options.target_db), RANGE(-INFINITY, 0), RP_BELOW | RP_ALWAYS},
    {{"scheme", CHOICE("auto|multicolor|checkerboard|sequential|stepwise"), "solver|stencil", "stencil: the order of updates"},
     FIELD(options.scheme), .rules = RP_ALWAYS},
    {{"order", INTEGER("L"), "solver|stencil|stream", "stencil: bins on each side"},
     FIELD(options.order), RANGE(0, REPHASE_MAX_N_FFT), RP_ALWAYS, FIELD(stream.order)},
    {{"reach", INTEGER("N"), "solver|stencil", "stencil: frames on each side"},
     FIELD(options.reach), RANGE(0, INT32_MAX), RP_ALWAYS},
    {{"relaxation", REAL("W"), "solver|stencil|stream", "stencil: 1 is the papers' update"},
     FIELD(options.relaxation), RANGE(0, 2), RP_ABOVE | RP_BELOW | RP_ALWAYS, FIELD(stream.relaxation)},
    {{"threshold", REALS("A,B,C"), "solver|stencil", "stencil: iteration k updates bins above A exp(-B k^C) mean; 0: all"},
     FIELD(options.threshold), RANGE(0, 1e9), RP_PARTIAL | RP_ALWAYS},
    {{"reference", CHOICE("auto|global|local"), "solver|stencil", "stencil: that mean is the whole item's, or the neighbourhood's"},
     FIELD(options.reference), .rules = RP_ALWAYS},
    {{"finish", INTEGER("N"), "solver|stencil", "stencil: fgl iterations after the sweeps"},
     FIELD(options.finish), RANGE(0, REPHASE_MAX_ITERATIONS), RP_LIMIT | RP_ALWAYS},
    {{"link", CHOICE("auto|on|off"), "", "channels start from one phase; auto: where they are alike"},
     FIELD(options.link), .rules = RP_ALWAYS},
    {{"monitor", INTEGER("N"), "", "measure after every N iterations, for the progress callback"},
     FIELD(options.monitor), RANGE(0, INT32_MAX), RP_ALWAYS},

    {{"backend", CHOICE("auto|cpu|opencl"), "machine", "auto takes a GPU where a long job measures faster on it"},
     FIELD(options.backend), .rules = RP_ALWAYS},
    {{"device", INTEGERS("N,...|all"), "machine", "by index; several share the items; implies `backend` opencl"},
     FIELD(options.device), RANGE(0, INT32_MAX), RP_DEVICES | RP_ALWAYS},
    {{"device_memory", REAL("MB"), "machine", "use at most this much of the device"},
     FIELD(options.device_memory), RANGE(1e-6, 9.3e12), RP_MEGABYTES},
    {{"threads", INTEGER("N"), "machine", "default: all allowed cores"},
     FIELD(options.threads), RANGE(0, RP_MAX_THREADS), RP_ALWAYS},
    {{"isa", CHOICE("auto|scalar|baseline|avx2|avx512"), "machine|stream", "the CPU's instruction set"},
     FIELD(options.isa), .rules = RP_ALWAYS, FIELD(stream.isa)},

    {{"lookahead", INTEGER("N"), "stream", "stream: frames of delay; default 12, and 3 for low latency"},
     FIELD(stream.lookahead), RANGE(0, 1024), RP_ALWAYS},
};
/* clang-format on */

const int rp_option_count = sizeof rp_options / sizeof *rp_options;

const rephase_option_info *rephase_option_at(int index) {
    return index >= 0 && index < rp_option_count ? &rp_options[index].info : NULL;
}

const rp_option *rp_find_option(const char *name) {
    for (const rp_option *o = rp_options; name && o < rp_options + rp_option_count; o++)
        if (strcmp(name, o->info.name) == 0 || (o->info.alias && strcmp(name, o->info.alias) == 0))
            return o;
    rp_set_error("there is no option '%s'", name ? name : "");
    return NULL;
}
