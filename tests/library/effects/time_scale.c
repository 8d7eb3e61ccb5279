/* Time-scaling, of whole signals and as they arrive. */
#include "support.h"

enum { RATE = 16000, TONE = 440 }; /* Hz */

/* [length][2]: the tone at an amplitude of 0.5 on the left, and `right` times that on the right. */
static float *stereo_tone(int64_t length, float right) {
    float *audio = floats(2 * length);
    for (int64_t i = 0; i < length; i++) {
        audio[2 * i] = (float)(0.5 * sin(2 * M_PI * TONE * (double)i / RATE));
        audio[2 * i + 1] = right * audio[2 * i];
    }
    return audio;
}

/* Asserts that the audio, apart from its ends, has stereo_tone's pitch, level and image. */
static void check_tone(const float *audio, int64_t length, float right) {
    enum { MARGIN = 1024 };
    const double checked = (double)(length - 2 * MARGIN);
    const double tone_power = 0.5 * 0.5 / 2;
    int rising_crossings = 0;
    double energy = 0;
    for (int64_t i = MARGIN; i < length - MARGIN; i++) {
        if (audio[2 * i] > 0 && audio[2 * i - 2] <= 0)
            rising_crossings++;
        energy += audio[2 * i] * audio[2 * i];
        BELOW(fabsf(audio[2 * i + 1] - right * audio[2 * i]), 1e-4);
    }
    BELOW(fabs(rising_crossings * (double)RATE / checked / TONE - 1), 0.003);
    BELOW(fabs(energy / checked / tone_power - 1), 0.1);
}

/* Takes stereo audio through a stretcher, at most `piece` samples at a time, and returns how many
 * came into `out`. The speed changes to `later` half-way through. */
static int64_t run_stretcher(const float *audio, int64_t length, double speed, double later,
                             int64_t piece, float *out) {
    const rephase_geometry g = geometry(1024, 256, 0);
    rephase_stretcher *s;
    OK(rephase_stretcher_create(&g, NULL, 2, speed, &s));
    int64_t pushed = 0;
    int64_t made = 0;
    while (pushed < length) {
        const bool in_first_half = pushed < length / 2;
        const int64_t left = (in_first_half ? length / 2 : length) - pushed;
        int64_t taken;
        OK(rephase_stretcher_set_speed(s, in_first_half ? speed : later));
        OK(rephase_stretcher_push(s, audio + 2 * pushed, piece < left ? piece : left, &taken));
        pushed += taken;
        made += rephase_stretcher_pull(s, out + 2 * made, piece);
    }
    rephase_stretcher_flush(s);
    int64_t pulled;
    do {
        pulled = rephase_stretcher_pull(s, out + 2 * made, piece);
        made += pulled;
    } while (pulled > 0);
    rephase_stretcher_destroy(s);
    return made;
}

Test(stretch, keeps_the_pitch_the_level_and_the_image) {
    const rephase_geometry g = geometry(1024, 256, 0);
    const double speeds[] = {0.25, 0.7, 1, 1.3, 4};
    for (int i = 0; i < COUNT(speeds); i++) {
        const int64_t length = (int64_t)(16000 * speeds[i]) + 11;
        const int64_t wanted = llround((double)length / speeds[i]);
        const float right = i % 2 ? -1 : 0.3F;
        const float *audio = stereo_tone(length, right);
        float *whole = floats(2 * wanted);
        float *in_pieces = floats(2 * wanted + 2); /* a stretcher may give one sample more */
        float *at_once = floats(2 * wanted + 2);
        OK(rephase_stretch(&g, NULL, audio, length, 2, speeds[i], whole));
        check_tone(whole, wanted, right);
        const int64_t made = run_stretcher(audio, length, speeds[i], speeds[i], 100, in_pieces);
        cr_assert(llabs(made - wanted) <= 1);
        check_tone(in_pieces, wanted, right);
        run_stretcher(audio, length, speeds[i], speeds[i], 1 << 20, at_once);
        cr_assert(same_bits(in_pieces, at_once, 2 * wanted));
    }
}

Test(stretch, follows_a_change_of_speed) {
    float *out = floats(200000);
    const int64_t made = run_stretcher(stereo_tone(32000, 1), 32000, 2, 0.5, 500, out);
    cr_assert_eq(made, 16000 / 2 + 16000 * 2);
    check_tone(out, made, 1);
}

Test(stretch, at_speed_one_gives_the_input_back) {
    const rephase_geometry g = geometry(1024, 256, 0);
    const float *audio = speech(0, 30000);
    float *out = floats(30000);
    OK(rephase_stretch(&g, NULL, audio, 30000, 1, 1, out));
    cr_assert(same_bits(out, audio, 30000));
    FAILS(rephase_stretch(&g, NULL, audio, 30000, 1, NAN, out), REPHASE_ERROR_ARGUMENT, "`speed`");
}

/* What the callbacks read and write, in stereo. */
typedef struct arrays {
    const float *audio;
    float *out;
    int64_t written; /* a write must start here, */
    int64_t limit;   /* and fails if it goes past this sample */
} arrays;

static int read_audio(void *user, int64_t first, int64_t samples, float *audio) {
    const arrays *source = user;
    memcpy(audio, source->audio + 2 * first, 2 * samples * sizeof(float));
    return 0;
}

static int write_audio(void *user, int64_t first, int64_t samples, const float *audio) {
    arrays *sink = user;
    if (first != sink->written || first + samples > sink->limit)
        return 1;
    memcpy(sink->out + 2 * first, audio, 2 * samples * sizeof(float));
    sink->written += samples;
    return 0;
}

Test(stretch, shifts_the_pitch_through_arrays_or_callbacks) {
    enum { LENGTH = 24000, WANTED = 16000 };
    rephase_stretch_options how;
    rephase_stretch_item item;
    rephase_stretch_options_init(&how, sizeof how);
    rephase_stretch_item_init(&item, sizeof item);
    how.speed = 1.5;
    how.pitch = -12;
    how.sample_rate = 2 * RATE; /* only the sizes depend on it */
    how.channels = 2;
    float *audio = floats(2 * (int64_t)LENGTH);
    const float *slow = stereo_tone(2 * (int64_t)LENGTH, -0.5F);
    for (ptrdiff_t i = 0; i < LENGTH; i++) /* an octave up */
        memcpy(audio + 2 * i, slow + 4 * i, 2 * sizeof(float));
    item.length = LENGTH;
    item.audio = audio;
    item.out = floats(2 * (int64_t)WANTED);
    OK(rephase_stretch_run(&how, NULL, &item));
    check_tone(item.out + 4000, WANTED - 4000, -0.5F);

    arrays user = {.audio = audio, .out = floats(2 * (int64_t)WANTED), .limit = WANTED};
    const rephase_stretch_item called = {.size = sizeof called,
                                         .length = LENGTH,
                                         .read_audio = read_audio,
                                         .write_audio = write_audio,
                                         .user = &user};
    OK(rephase_stretch_run(&how, NULL, &called));
    cr_assert(user.written == WANTED && same_bits(user.out, item.out, 2 * (int64_t)WANTED));
    user.written = 0;
    user.limit = 99;
    how.formants = REPHASE_FORMANTS_KEEP;
    FAILS(rephase_stretch_run(&how, NULL, &called), REPHASE_ERROR_CALLBACK, "written");
    how.formants = 2;
    FAILS(rephase_stretch_run(&how, NULL, &item), REPHASE_ERROR_ARGUMENT, "`formants`");
}
