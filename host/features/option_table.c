/* The options' defaults, which the public structs' _init functions give, and then the table. The
 * geometry's defaults are in stft/geometry.c. */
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
    rp_fields fields = {.shown.length = -1, .preset = -1};
    rephase_geometry_init(&fields.geometry, sizeof fields.geometry);
    rephase_encoding_init(&fields.encoding, sizeof fields.encoding);
    rephase_options_init(&fields.options, sizeof fields.options);
    rephase_stream_options_init(&fields.stream, sizeof fields.stream);
    fields.geometry.n_fft = 0; /* so that an array's shape can decide it */
    return fields;
}

/* "|first|second|...". Without its first bar, this is the choices of the option `preset`. */
#define PRESET(name, options) "|" name
static const char preset_names[] =
#include "presets.def"
    ;

#define FIELD(member)                                                                              \
    { offsetof(rp_fields, member), sizeof(((rp_fields *)0)->member) }
#define RANGE(low, high) .lowest = (low), .highest = (high)

/* An option's type, with the placeholder that stands for its value in the help. A choice has its
 * words instead, which must be in the order of the field's enumeration. */
#define FLAG .type = REPHASE_OPTION_FLAG, .values = ""
#define INTEGER(placeholder) .type = REPHASE_OPTION_INTEGER, .values = (placeholder)
#define INTEGERS(placeholder) .type = REPHASE_OPTION_INTEGERS, .values = (placeholder)
#define REAL(placeholder) .type = REPHASE_OPTION_REAL, .values = (placeholder)
#define REALS(placeholder) .type = REPHASE_OPTION_REALS, .values = (placeholder)
#define CHOICE(words) .type = REPHASE_OPTION_CHOICE, .values = (words)
#define ARRAY .type = REPHASE_OPTION_ARRAY, .values = "FILE"

/* rephase_option_info and rp_option describe the fields. A .npz file stores the options that have a
 * `format_version`, in this order. A new option that is stored takes the next version and must not
 * have RP_ALWAYS, so that files which do not use it stay readable by older releases. */
/* clang-format off */
const rp_option rp_options[] = {
    /* The signal and the array */
    {.info = {.name = "sample_rate", INTEGER("HZ"), .groups = "input", .alias = "sr",
              .format_version = 1,
              .help = "sample rate of a spectrogram or of raw audio (default: 22050)"},
     .field = FIELD(encoding.sample_rate), RANGE(1, INT32_MAX), .rules = RP_ALWAYS},
    {.info = {.name = "length", INTEGER("N"), .groups = "input", .format_version = 1,
              .help = "samples to write (default: as `pad` implies; centred, (frames-1)*hop)"},
     .field = FIELD(shown.length), RANGE(0, 1e11)},
    {.info = {.name = "layout", CHOICE("bins-frames|frames-bins"), .groups = "",
              .format_version = 1,
              .help = "the order of the array's last two axes"},
     .field = FIELD(shown.frames_first), .rules = RP_ALWAYS},
    {.info = {.name = "join", FLAG, .groups = "",
              .help = "the input's first axis holds patches that follow each other in time"},
     .field = FIELD(join), RANGE(0, 1)},

    /* The STFT */
    {.info = {.name = "n_fft", INTEGER("N"), .groups = "stft", .format_version = 1,
              .help = "FFT size (default: 2*(bins-1), or 1024 for audio and mel bands)"},
     .field = FIELD(geometry.n_fft), RANGE(2, REPHASE_MAX_N_FFT), .rules = RP_LIMIT},
    {.info = {.name = "win_length", INTEGER("N"), .groups = "stft", .format_version = 1,
              .help = "window length, in samples (default: `n_fft`)"},
     .field = FIELD(geometry.win_length), RANGE(1, REPHASE_MAX_N_FFT)},
    {.info = {.name = "hop", INTEGER("N"), .groups = "stft", .alias = "hop_length",
              .format_version = 1,
              .help = "samples from one frame to the next (default: `win_length` / `overlap`)"},
     .field = FIELD(geometry.hop), RANGE(1, REPHASE_MAX_N_FFT)},
    {.info = {.name = "zero_pad", INTEGER("ALPHA"), .groups = "stft",
              .help = "make the FFT ALPHA times as long as the window"},
     .field = FIELD(zero_pad), RANGE(1, 1024)},
    {.info = {.name = "overlap", INTEGER("N"), .groups = "stft",
              .help = "windows that cover each sample; sets the hop if `hop` is not given "
                      "(default: 4)"},
     .field = FIELD(overlap), RANGE(1, REPHASE_MAX_N_FFT)},
    {.info = {.name = "round_fft", FLAG, .groups = "stft",
              .help = "set `n_fft` to `win_length`, rounded up to a power of two"},
     .field = FIELD(round_fft), RANGE(0, 1)},
    {.info = {.name = "window", CHOICE("hann|sine|sqrt-hann|hamming|blackman|gauss|rect|povey"),
              .groups = "stft", .array_axes = 1, .format_version = 1,
              .help = "the analysis window (default: hann)"},
     .field = FIELD(geometry.window), .rules = RP_ALWAYS},
    {.info = {.name = "synthesis_window", ARRAY, .groups = "stft", .array_axes = 1,
              .format_version = 1,
              .help = "your own window for the inverse STFT (default: the least-squares one)"}},
    {.info = {.name = "window_align", CHOICE("center|left"), .groups = "stft", .format_version = 1,
              .help = "where a window shorter than the FFT sits in its frame (default: center)"},
     .field = FIELD(geometry.window_align), .rules = RP_ALWAYS},
    {.info = {.name = "pad",
              CHOICE("center|reflect|same|full|none|same-reflect|valid|center-fill|reflect-trim"),
              .groups = "stft", .format_version = 1,
              .help = "how the signal is padded at its ends (default: center)"},
     .field = FIELD(geometry.pad), .rules = RP_ALWAYS},
    {.info = {.name = "allow_gaps", FLAG, .groups = "",
              .help = "accept windows that leave samples uncovered; an inverse sets those to zero"},
     .field = FIELD(geometry.allow_gaps), RANGE(0, 1)},
    {.info = {.name = "key_seed", INTEGER("N"), .groups = "",
              .help = "use the pseudo-random window that this number generates"},
     .field = FIELD(key_seed), RANGE(0, 0x1p64)},

    /* What the values mean */
    {.info = {.name = "preset", CHOICE(preset_names + 1), .groups = "values",
              .help = "the settings of a library or a vocoder; other options override them"},
     .field = FIELD(preset)},
    {.info = {.name = "scale", CHOICE("magnitude|power|db|ln|log10|log1p"), .groups = "values",
              .format_version = 1,
              .help = "whether the values are magnitudes, powers or logarithms; log1p is "
                      "ln(1 + x) (default: magnitude)"},
     .field = FIELD(encoding.scale), .rules = RP_ALWAYS},
    {.info = {.name = "mel", FLAG, .groups = "values",
              .help = "the rows are mel bands, not FFT bins"},
     .field = FIELD(mel), RANGE(0, 1)},
    {.info = {.name = "n_mels", INTEGER("N"), .groups = "values", .format_version = 1,
              .help = "the number of mel bands; implies `mel`"},
     .field = FIELD(encoding.n_mels), RANGE(1, REPHASE_MAX_MEL_BANDS), .rules = RP_LIMIT},
    {.info = {.name = "fmin", REAL("HZ"), .groups = "values", .format_version = 1,
              .help = "lower edge of the mel bank or of a plot, in Hz (default: 0)"},
     .field = FIELD(encoding.fmin), RANGE(0, 1e9), .rules = RP_MEL_ONLY | RP_ALWAYS},
    {.info = {.name = "fmax", REAL("HZ"), .groups = "values", .format_version = 1,
              .help = "upper edge of the mel bank or of a plot, in Hz "
                      "(default: half the sample rate)"},
     .field = FIELD(encoding.fmax), RANGE(0, 1e9), .rules = RP_MEL_ONLY | RP_ALWAYS},
    {.info = {.name = "mel_scale", CHOICE("slaney|htk|kaldi"), .groups = "values",
              .format_version = 1,
              .help = "the formula that spaces the mel bands (default: slaney)"},
     .field = FIELD(encoding.mel_scale), .rules = RP_MEL_ONLY | RP_ALWAYS},
    {.info = {.name = "mel_norm", CHOICE("slaney|none"), .groups = "values", .format_version = 1,
              .help = "mel filters have equal areas (slaney, the default) or peaks of 1 (none)"},
     .field = FIELD(encoding.mel_norm), .rules = RP_MEL_ONLY | RP_ALWAYS},
    {.info = {.name = "mel_power", INTEGER("1|2"), .groups = "values", .format_version = 1,
              .help = "the mel bank sums magnitudes (1) or their squares (2) "
                      "(default: 2 for `scale` power, else 1)"},
     .field = FIELD(encoding.mel_power), RANGE(1, 2), .rules = RP_MEL_ONLY},
    {.info = {.name = "filterbank", ARRAY, .groups = "values", .array_axes = 2, .format_version = 1,
              .help = "your own filter bank, of shape (bands, bins); implies `mel`"}},
    {.info = {.name = "stats", ARRAY, .groups = "values", .array_axes = 2, .format_version = 1,
              .help = "each row's mean and standard deviation, by which "
                      "the values were normalised"}},
    {.info = {.name = "range", REALS("LOW,HIGH"), .groups = "values", .format_version = 1,
              .help = "levels from `min_db` to 0 dB were mapped to LOW..HIGH, and clipped"},
     .field = FIELD(encoding.range), RANGE(-1e30, 1e30)},
    {.info = {.name = "min_db", REAL("DB"), .groups = "values", .format_version = 1,
              .help = "the level at the low end of `range` (default: -100)"},
     .field = FIELD(encoding.min_db), RANGE(-1000, 0),
     .rules = RP_BELOW | RP_RANGE_ONLY | RP_ALWAYS},
    {.info = {.name = "ref_db", REAL("DB"), .groups = "values", .format_version = 1,
              .help = "a reference level that was subtracted from the dB values (default: 0)"},
     .field = FIELD(encoding.ref_db), RANGE(-1000, 1000)},
    {.info = {.name = "floor", REAL("X"), .groups = "values", .format_version = 1,
              .help = "before a logarithm, analysis raises smaller values to X"},
     .field = FIELD(encoding.floor), RANGE(0, 1e30)},
    {.info = {.name = "preemphasis", REAL("C"), .groups = "values", .format_version = 1,
              .help = "analysis filters the audio by x[t] - C x[t-1], and inversion undoes that"},
     .field = FIELD(encoding.preemphasis), RANGE(0, 1), .rules = RP_BELOW},
    {.info = {.name = "top_db", REAL("DB"), .groups = "values", .format_version = 2,
              .help = "before a logarithm, analysis limits values to this many "
                      "dB below their peak"},
     .field = FIELD(encoding.top_db), RANGE(0, 1000)},
    {.info = {.name = "gain_db", REAL("DB"), .groups = "values", .format_version = 2,
              .help = "the audio is this many dB louder than the values imply (default: 0)"},
     .field = FIELD(encoding.gain_db), RANGE(-300, 300)},
    {.info = {.name = "exponent", REAL("P"), .groups = "values", .format_version = 2,
              .help = "the values were raised to the power P, before any logarithm (default: 1)"},
     .field = FIELD(encoding.exponent), RANGE(0.1, 8)},
    {.info = {.name = "affine", REALS("A,B"), .groups = "values", .format_version = 2,
              .help = "each value x was stored as A x + B (default: 1,0)"},
     .field = FIELD(encoding.affine), RANGE(-1e30, 1e30)},
    {.info = {.name = "stft_norm", CHOICE("none|sum|energy|size"), .groups = "values",
              .format_version = 2,
              .help = "the STFT was divided by the window's sum, the root of its energy, or the "
                      "root of `n_fft`"},
     .field = FIELD(encoding.stft_norm)},
    {.info = {.name = "sides", CHOICE("one|two|centered|matlab"), .groups = "values",
              .format_version = 2,
              .help = "whether the array holds negative frequencies too, and in which order "
                      "(default: detected)"},
     .field = FIELD(encoding.sides)},
    {.info = {.name = "drop", CHOICE("none|nyquist|dc|dc-replaced"), .groups = "values",
              .format_version = 2,
              .help = "the bin that the array lacks, which is estimated from its neighbours; with "
                      "dc-replaced its row holds something else"},
     .field = FIELD(encoding.drop)},
    {.info = {.name = "mfcc", FLAG, .groups = "values",
              .help = "the rows are MFCCs (by default, of 128 mel bands of power, in dB)"},
     .field = FIELD(mfcc), RANGE(0, 1)},
    {.info = {.name = "n_mfcc", INTEGER("N"), .groups = "values", .format_version = 2,
              .help = "the number of MFCCs; implies `mfcc`"},
     .field = FIELD(encoding.n_mfcc), RANGE(1, REPHASE_MAX_MEL_BANDS), .rules = RP_LIMIT},
    {.info = {.name = "mel_rate", INTEGER("HZ"), .groups = "values", .format_version = 3,
              .help = "the sample rate that the mel bank was made for, if not the audio's own"},
     .field = FIELD(encoding.mel_rate), RANGE(1, INT32_MAX), .rules = RP_MEL_ONLY},
    {.info = {.name = "sharpen", REAL("P"), .groups = "input",
              .help = "raise the decoded magnitudes to the power P (default: 1)"},
     .field = FIELD(encoding.sharpen), RANGE(0, 8), .rules = RP_ABOVE},
    {.info = {.name = "fill", CHOICE("auto|noise|none"), .groups = "input",
              .help = "what to put above the top mel band; auto is noise, unless "
                      "a `method` is named"},
     .field = FIELD(encoding.fill)},

    /* Pictures. The library only keeps these, for a front end that reads pixels. */
    {.info = {.name = "duration", REAL("SECONDS"), .groups = "picture",
              .help = "the time that a plot shows; with it, a pixel need not be one bin "
                      "of one frame"},
     .field = FIELD(duration), RANGE(0, 3600), .rules = RP_ABOVE | RP_LIMIT},
    {.info = {.name = "freq_axis", CHOICE("linear|log|mel"), .groups = "picture",
              .help = "how a plot's height spans `fmin` to `fmax` (default: linear)"},
     .field = FIELD(freq_axis)},
    {.info = {.name = "flip", FLAG, .groups = "picture",
              .help = "the picture has its low frequencies at the top"},
     .field = FIELD(flip), RANGE(0, 1)},

    /* The solver */
    {.info = {.name = "quality", CHOICE("default|fast|best|max"), .groups = "solver",
              .help = "the tuned recipe to run if no `method` is given"},
     .field = FIELD(options.quality), .rules = RP_ALWAYS},
    {.info = {.name = "method", CHOICE("auto|lws|truncated|modified|gl|fgl|auxiliary|raar"),
              .groups = "solver",
              .help = "run one algorithm instead of a recipe; lws and truncated "
                      "are the stencil methods"},
     .field = FIELD(options.method), .rules = RP_ALWAYS, .stream = FIELD(stream.method)},
    {.info = {.name = "iterations", INTEGER("N"), .groups = "solver|stream",
              .help = "the number of iterations (default: tuned for the method and the STFT)"},
     .field = FIELD(options.iterations), RANGE(0, REPHASE_MAX_ITERATIONS),
     .rules = RP_LIMIT | RP_ALWAYS, .stream = FIELD(stream.iterations)},
    {.info = {.name = "init", CHOICE("auto|zero|random|pghi|input"), .groups = "solver",
              .help = "the starting phase; a file holds complex numbers or angles in radians; "
                      "for mel bands, only auto uses the neural network"},
     .field = FIELD(options.init), .rules = RP_ALWAYS, .stream = FIELD(stream.init)},
    {.info = {.name = "seed", INTEGER("N"), .groups = "solver",
              .help = "seed of the random numbers, such as those of `init` random (default: 0)"},
     .field = FIELD(options.seed), RANGE(0, 0x1p64), .rules = RP_ALWAYS},
    {.info = {.name = "momentum", REAL("M"), .groups = "solver",
              .help = "momentum of fast Griffin-Lim, as in librosa (default: 0.99)"},
     .field = FIELD(options.momentum), RANGE(0, 1), .rules = RP_ALWAYS},
    {.info = {.name = "target_db", REAL("DB"), .groups = "solver",
              .help = "stop when the spectral convergence has fallen to this many dB"},
     .field = FIELD(options.target_db), RANGE(-INFINITY, 0), .rules = RP_BELOW | RP_ALWAYS},
    {.info = {.name = "scheme", CHOICE("auto|multicolor|checkerboard|sequential|stepwise"),
              .groups = "solver|stencil",
              .help = "stencil methods: the order in which bins are updated"},
     .field = FIELD(options.scheme), .rules = RP_ALWAYS},
    {.info = {.name = "order", INTEGER("L"), .groups = "solver|stencil|stream",
              .help = "stencil methods: bins on each side that an update reads (default: tuned)"},
     .field = FIELD(options.order), RANGE(0, REPHASE_MAX_N_FFT), .rules = RP_ALWAYS,
     .stream = FIELD(stream.order)},
    {.info = {.name = "reach", INTEGER("N"), .groups = "solver|stencil",
              .help = "stencil methods: frames on each side that an update reads"},
     .field = FIELD(options.reach), RANGE(0, INT32_MAX), .rules = RP_ALWAYS},
    {.info = {.name = "relaxation", REAL("W"), .groups = "solver|stencil|stream",
              .help = "stencil methods: move each bin W times as far as the plain update "
                      "(default: tuned)"},
     .field = FIELD(options.relaxation), RANGE(0, 2), .rules = RP_ABOVE | RP_BELOW | RP_ALWAYS,
     .stream = FIELD(stream.relaxation)},
    {.info = {.name = "threshold", REALS("A,B,C"), .groups = "solver|stencil",
              .help = "stencil methods: iteration k updates bins above A exp(-B k^C) times a mean "
                      "magnitude; 0 updates all"},
     .field = FIELD(options.threshold), RANGE(0, 1e9), .rules = RP_PARTIAL | RP_ALWAYS},
    {.info = {.name = "reference", CHOICE("auto|global|local"), .groups = "solver|stencil",
              .help = "stencil methods: the mean in `threshold` is the whole spectrogram's, or "
                      "the nearby bins'"},
     .field = FIELD(options.reference), .rules = RP_ALWAYS},
    {.info = {.name = "finish", INTEGER("N"), .groups = "solver|stencil",
              .help = "stencil methods: iterations of fast Griffin-Lim to run after the sweeps"},
     .field = FIELD(options.finish), RANGE(0, REPHASE_MAX_ITERATIONS),
     .rules = RP_LIMIT | RP_ALWAYS},
    {.info = {.name = "link", CHOICE("auto|on|off"), .groups = "",
              .help = "start a sound's channels from one shared phase; auto does "
                      "so where they are alike"},
     .field = FIELD(options.link), .rules = RP_ALWAYS},
    {.info = {.name = "monitor", INTEGER("N"), .groups = "",
              .help = "measure the convergence every N iterations, for the progress callback"},
     .field = FIELD(options.monitor), RANGE(0, INT32_MAX), .rules = RP_ALWAYS},

    /* The machine */
    {.info = {.name = "backend", CHOICE("auto|cpu|opencl"), .groups = "machine",
              .help = "where to compute; auto is the CPU, unless a long job "
                      "measures faster on a GPU"},
     .field = FIELD(options.backend), .rules = RP_ALWAYS},
    {.info = {.name = "device", INTEGERS("N,...|all"), .groups = "machine",
              .help = "OpenCL devices, by index; several share a batch; implies `backend` opencl"},
     .field = FIELD(options.device), RANGE(0, INT32_MAX), .rules = RP_DEVICES | RP_ALWAYS},
    {.info = {.name = "device_memory", REAL("MB"), .groups = "machine",
              .help = "the most memory to use on an OpenCL device"},
     .field = FIELD(options.device_memory), RANGE(1e-6, 9.3e12), .rules = RP_MEGABYTES},
    {.info = {.name = "threads", INTEGER("N"), .groups = "machine",
              .help = "the number of threads (default: one for each core that "
                      "the process may use)"},
     .field = FIELD(options.threads), RANGE(0, RP_MAX_THREADS), .rules = RP_ALWAYS},
    {.info = {.name = "isa", CHOICE("auto|scalar|baseline|avx2|avx512"), .groups = "machine|stream",
              .help = "the CPU instruction set to use (default: the widest available)"},
     .field = FIELD(options.isa), .rules = RP_ALWAYS, .stream = FIELD(stream.isa)},

    /* Streams */
    {.info = {.name = "lookahead", INTEGER("N"), .groups = "stream",
              .help = "streams: frames of delay; 3 gives a low latency (default: 12)"},
     .field = FIELD(stream.lookahead), RANGE(0, 1024), .rules = RP_ALWAYS},
};
/* clang-format on */

const int rp_option_count = sizeof rp_options / sizeof *rp_options;

const rephase_option_info *rephase_option_at(int index) {
    return index >= 0 && index < rp_option_count ? &rp_options[index].info : NULL;
}

const rp_option *rp_find_option(const char *name) {
    if (!name)
        name = "";
    for (const rp_option *o = rp_options; o < rp_options + rp_option_count; o++)
        if (strcmp(name, o->info.name) == 0 || (o->info.alias && strcmp(name, o->info.alias) == 0))
            return o;
    rp_set_error("there is no option '%s'", name);
    return NULL;
}
