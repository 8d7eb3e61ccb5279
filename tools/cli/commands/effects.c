/* rephase conceal, reveal, silence and transfer. Each loads its input as a complex clip, changes
 * each channel in place with a function of <rephase/effects.h>, and writes the clip. The static
 * functions leave it to the run_ functions to free the clip and the sounds. */
#include "clip/clip.h"
#include "commands.h"

#define DEFAULT_GAIN 100.0

/* A channel's number is added to the seed from this bit up, so that each has a jammer of its own
 * and none repeats that of a nearby seed. */
enum { CHANNEL_SEED_SHIFT = 53 };

static bool conceal(const arguments *args, clip *c, sound *root) {
    const char *input = args->inputs[0];
    const char *output = text_of(args, "output");
    const char *root_path = file_of(args, "root");
    if (find_word(".npy|.npz", extension_of(output)) < 0)
        return MISUSE("%s: the output must end in .npy or .npz", output);
    if (root_path)
        TRY(sound_read(root_path, root) || FAIL_IN(root_path));
    TRY(clip_from_audio(input, args, OWN_PHASE, c) || FAIL_IN(input));

    const int64_t length = c->audio.length;
    const double gain = real_or(args, "gain", DEFAULT_GAIN);
    for (int channel = 0; channel < c->file.channels; channel++) {
        const uint64_t seed =
            args->settings->options->seed + ((uint64_t)channel << CHANNEL_SEED_SHIFT);
        const float *own_root = NULL;
        if (root_path) /* a root with fewer channels repeats them */
            own_root = root->samples + (channel % root->channels) * root->length;
        TRY(succeeded(rephase_conceal(c->transform, c->audio.samples + channel * length, length,
                                      own_root, root->length, gain, seed,
                                      clip_channel(c, channel))));
    }
    c->file.secret = true; /* the window is the key, so a .npz must not store it */
    return clip_write(c, args, NULL);
}

int run_conceal(const arguments *args) {
    clip c = {0};
    sound root = {0};
    const bool done = conceal(args, &c, &root);
    free(root.samples);
    clip_free(&c);
    return status_of(done);
}

/* Revealing is just the inverse STFT with the key as its window, which clip_write takes. */
int run_reveal(const arguments *args) {
    const char *input = args->inputs[0];
    clip c;
    const bool opened = clip_open(input, args, OWN_PHASE, &c) || FAIL_IN(input);
    const bool done = opened && clip_write(&c, args, NULL);
    clip_free(&c);
    return status_of(done);
}

/* Loads the first input and gives it a phase whose inverse is silence. That moves the magnitudes a
 * little: `sdr_db` gets their signal-to-distortion ratio in the worst channel. */
static bool open_silenced(const arguments *args, clip *c, double *sdr_db) {
    const char *input = args->inputs[0];
    const int sweeps = int_or(args, "sweeps", -1); /* -1: the library's default */
    const int iterations = int_or(args, "iterations", -1);
    TRY(clip_open(input, args, ANY_PHASE, c) || FAIL_IN(input));
    *sdr_db = INFINITY;
    for (int channel = 0; channel < c->file.channels; channel++) {
        double sdr;
        if (!succeeded(rephase_silence(c->transform, clip_channel(c, channel), c->file.frames,
                                       clip_convention(c)->length, sweeps, iterations, &sdr)))
            return FAIL_IN(input);
        *sdr_db = fmin(*sdr_db, sdr);
    }
    return true;
}

static bool write_silenced(const arguments *args, const clip *c, double sdr_db) {
    cJSON *facts = need(cJSON_CreateObject());
    json_number(facts, "magnitude_sdr_db", sdr_db);
    NOTICE(args, "the magnitudes are within %.1f dB (SDR) of the input's", sdr_db);
    return clip_write(c, args, facts);
}

int run_silence(const arguments *args) {
    clip c;
    double sdr_db;
    const bool done = open_silenced(args, &c, &sdr_db) && write_silenced(args, &c, sdr_db);
    clip_free(&c);
    return status_of(done);
}

/* Adds the first `length` samples of channel `channel` of the sound, once it is brought to
 * `channels` channels, to `out`. A sound with fewer channels repeats them. One with more is mixed
 * down: its channel k goes to channel k % channels. */
static void add_remixed(const sound *from, int channels, int channel, int64_t length, float *out) {
    const float weight = fminf((float)channels / (float)from->channels, 1);
    for (int k = channel % from->channels; k < from->channels; k += channels)
        for (int64_t i = 0; i < length; i++)
            out[i] += from->samples[k * from->length + i] * weight;
}

/* Turns the phase of the silenced clip A towards that of the sound B, as far as --lambda says. */
static bool turn_towards(const arguments *args, clip *a, const sound *b) {
    const rephase_settings *convention = clip_convention(a);
    if (b->rate != convention->encoding->sample_rate && !a->file.rate_assumed)
        return FAIL("%s is at %d Hz, and %s at %d Hz: resample one", args->inputs[0],
                    convention->encoding->sample_rate, args->inputs[1], b->rate);
    /* B is cut to A's length, and padded with zeros until it gives at least A's frames. */
    const int64_t kept = MIN(convention->length, b->length);
    const int64_t length =
        MAX(convention->length, rephase_transform_length(a->transform, a->file.frames) + 1);
    float *audio = allocate(length, sizeof(float));
    float *spectrum = allocate(rephase_transform_frames(a->transform, length),
                               clip_frame_floats(a) * sizeof(float));
    bool done = audio && spectrum;
    for (int channel = 0; done && channel < a->file.channels; channel++) {
        float *values = clip_channel(a, channel);
        memset(audio, 0, length * sizeof(float));
        add_remixed(b, a->file.channels, channel, kept, audio);
        done = succeeded(rephase_stft(a->transform, audio, length, spectrum)) &&
               succeeded(rephase_transfer(a->transform, values, spectrum, a->file.frames,
                                          real_or(args, "lambda", 0), values));
    }
    free(audio);
    free(spectrum);
    return done;
}

static bool transfer(const arguments *args, clip *a, sound *b) {
    double sdr_db;
    if (!given(args, "lambda"))
        return MISUSE("--lambda is not given");
    TRY(sound_read(args->inputs[1], b) || FAIL_IN(args->inputs[1]));
    TRY(open_silenced(args, a, &sdr_db));
    TRY(turn_towards(args, a, b));
    return write_silenced(args, a, sdr_db);
}

int run_transfer(const arguments *args) {
    clip a = {0};
    sound b = {0};
    const bool done = transfer(args, &a, &b);
    free(b.samples);
    clip_free(&a);
    return status_of(done);
}
