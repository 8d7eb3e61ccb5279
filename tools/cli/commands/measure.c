/* rephase measure: a complex spectrogram's inconsistency, and the spectral convergence of audio
 * against a spectrogram. Both are ratios of sums of squares (clip/score.h), which are added up over
 * all channels, block by block (clip/blocks.h). */
#include "base/json.h"
#include "clip/blocks.h"
#include "clip/score.h"
#include "commands.h"
#include "io/spectrogram/spectrogram.h"

typedef struct measurement {
    const arguments *args;
    spectrogram input;
    spooled audio;
    rephase_transform *transform;
    bool has_phase; /* the input is complex, with a row for each bin: it has an inconsistency */
    bool has_audio; /* there is a second input, and so a spectral convergence */
    ratio inconsistency, convergence;
} measurement;

/* Returns [count][rows], of pairs for AS_PHASE, or NULL with the error set. Free the result. */
static float *read_frames(view *frames, reading how, int64_t first, int64_t count) {
    float *values = allocate(count * frames->rows, sizeof(float) * (how == AS_PHASE ? 2 : 1));
    if (values && view_read(frames, how, first, count, values))
        return values;
    free(values);
    return NULL;
}

/* The samples that a part stands for, as rephase_project takes them. The signal's stated length
 * matters only to a part that reaches its end. Otherwise it is -1, for all that the frames
 * cover. */
static int64_t part_length(const spectrogram *input, const frame_block *block) {
    const rephase_settings *convention = input->convention;
    if (convention->length < 0 || part_start(block) + part_frames(block) < input->frames)
        return -1;
    return MAX(convention->length - part_start(block) * convention->geometry->hop, 0);
}

/* Compares the block with its projection, the STFT of its inverse. rephase_inconsistency cannot
 * serve here, since it would count the part's margins too. */
static bool add_block_inconsistency(measurement *m, view *frames, const frame_block *block) {
    const int64_t width = 2LL * m->input.convention->bins;
    const int order = int_or(m->args, "order", REPHASE_EXACT);
    float *spectrum = read_frames(frames, AS_PHASE, part_start(block), part_frames(block));
    float *projected = allocate(part_frames(block), width * sizeof(float));
    bool done = spectrum && projected;
    if (done && !succeeded(rephase_project(m->transform, spectrum, part_frames(block),
                                           part_length(&m->input, block), order, projected)))
        done = fail_from_frame(part_start(block));
    if (done)
        add_errors(projected + block->before * width, spectrum + block->before * width,
                   block->count * width, &m->inconsistency);
    free(spectrum);
    free(projected);
    return done;
}

/* The spectrogram's magnitudes in the block's own frames, or NULL. Free them. */
static float *wanted_magnitudes(const measurement *m, view *frames, const frame_block *block) {
    float *values = read_frames(frames, AS_REAL, block->first, block->count);
    float *magnitudes = NULL;
    if (values)
        magnitudes = decode_magnitudes(m->transform, m->input.convention, values, block->count);
    if (!magnitudes)
        fail_from_frame(block->first);
    free(values);
    return magnitudes;
}

/* The audio's magnitudes from the part's start to the block's end, or NULL. Free them. */
static float *found_magnitudes(const measurement *m, int channel, const frame_block *block) {
    const rephase_settings *convention = m->input.convention;
    const int64_t padded = padded_length(m->transform, m->audio.about.length, m->input.frames);
    int64_t length;
    float *samples = read_part(&m->audio, channel, padded, convention, block, &length);
    if (!samples)
        return NULL;
    float *magnitudes =
        analyze_magnitudes(m->transform, convention, samples, length, block->before + block->count);
    free(samples);
    return magnitudes;
}

static bool add_block_convergence(measurement *m, view *frames, int channel,
                                  const frame_block *block) {
    const int rows = plain_rows(m->input.convention);
    float *wanted = wanted_magnitudes(m, frames, block);
    float *found = wanted ? found_magnitudes(m, channel, block) : NULL;
    const bool done = found != NULL;
    if (done)
        add_errors(found + block->before * rows, wanted, block->count * rows, &m->convergence);
    free(wanted);
    free(found);
    return done;
}

static bool add_channel(measurement *m, view *frames, int channel) {
    frame_block block = {0};
    while (next_block(m->input.convention, m->input.frames, &block)) {
        if (m->has_phase)
            TRY(add_block_inconsistency(m, frames, &block));
        if (m->has_audio)
            TRY(add_block_convergence(m, frames, channel, &block));
    }
    return true;
}

/* Refuses audio with other channels, and warns if its length is off by more than one frame. */
static bool check_audio(const measurement *m) {
    const sound *audio = &m->audio.about;
    const char *path = m->args->inputs[1];
    const int64_t frames = rephase_transform_frames(m->transform, audio->length);
    if (audio->channels != m->input.channels)
        return FAIL("has %d channel(s), and %s has %d", m->input.channels, path, audio->channels);
    if (llabs(frames - m->input.frames) > 1)
        say("warning: %s gives %lld frames, not %lld: check --hop and --pad", path,
            (long long)frames, (long long)m->input.frames);
    return true;
}

/* Opens the spectrogram and adds up the sums. Errors do not name it. */
static bool measure_spectrogram(measurement *m, const char *path) {
    spectrogram *input = &m->input;
    TRY(spectrogram_open(path, m->args->settings, text_of(m->args, "key"), false, input));
    m->has_phase = array_is_complex(&input->array) && input->rows == input->convention->bins;
    if (m->has_phase && input->convention->encoding->exponent != 1) {
        m->has_phase = false;
        if (!m->has_audio)
            return FAIL("is no STFT under --exponent, so only audio can be measured against it: "
                        "give that too");
    }
    if (!m->has_phase && !m->has_audio)
        return FAIL("holds no phase, so only audio can be measured against it: give that too");
    if (m->has_audio && input->rate_assumed)
        input->convention->encoding->sample_rate = m->audio.about.rate;
    TRY(succeeded(rephase_transform_create(input->convention->geometry, &m->transform)));
    if (m->has_audio)
        TRY(check_audio(m));
    bool done = true;
    for (int channel = 0; done && channel < input->channels; channel++) {
        view frames = spectrogram_view(input, 0, channel);
        done = add_channel(m, &frames, channel);
        view_free(&frames);
    }
    return done;
}

static void print_text(const measurement *m) {
    if (m->has_phase)
        printf("inconsistency         %.2f dB\n", ratio_db(m->inconsistency));
    if (m->has_audio)
        printf("spectral convergence  %.2f dB\n", ratio_db(m->convergence));
}

static void print_json(const measurement *m) {
    cJSON *root = need(cJSON_CreateObject());
    json_number(root, "frames", (double)m->input.frames);
    if (m->has_phase) {
        json_number(root, "inconsistency_db", ratio_db(m->inconsistency));
        json_number(root, "criterion", m->inconsistency.error);
    }
    if (m->has_audio)
        json_number(root, "spectral_convergence_db", ratio_db(m->convergence));
    json_print(root, "\n");
}

static bool measure(measurement *m) {
    char **inputs = m->args->inputs;
    if (m->has_audio)
        TRY(spooled_open(inputs[1], &m->audio) || FAIL_IN(inputs[1]));
    TRY(measure_spectrogram(m, inputs[0]) || FAIL_IN(inputs[0]));
    if (given(m->args, "json"))
        print_json(m);
    else
        print_text(m);
    return true;
}

int run_measure(const arguments *args) {
    measurement m = {.args = args, .has_audio = args->input_count > 1};
    const bool done = measure(&m);
    rephase_transform_destroy(m.transform);
    spectrogram_free(&m.input);
    storage_free(&m.audio.spool);
    return status_of(done);
}
