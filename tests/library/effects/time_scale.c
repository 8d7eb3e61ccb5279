/* Time-scaling, of whole signals and as they arrive. */
#include "support.h"

enum { RATE = 16000, TONE = 440 };

/* Left and right hold one tone at different levels and signs. */
static float *stereo_tone(int64_t length, float right) {
    float *audio = floats(2 * length);
    for (int64_t i = 0; i < length; i++) {
        audio[2 * i] = (float)(0.5 * sin(2 * M_PI * TONE * (double)i / RATE));
        audio[2 * i + 1] = right * audio[2 * i];
    }
    return audio;
}

static void check_tone(const float *audio, int64_t length, float right) {
    int crossings = 0;
    double energy = 0;
    for (int64_t i = 1024; i < length - 1024; i++) {
        crossings += audio[2 * i] > 0 && audio[2 * i - 2] <= 0;
        energy += audio[2 * i] * audio[2 * i];
        BELOW(fabsf(audio[2 * i + 1] - right * audio[2 * i]), 1e-4);
    }
    BELOW(fabs(crossings * (double)RATE / (double)(length - 2048) / TONE - 1), 0.003);
    BELOW(fabs(energy / (double)(length - 2048) / 0.125 - 1), 0.1);
}

/* The speed changes to `later` half-way through. */
static int64_t run_stretcher(const float *audio, int64_t length, double speed, double later,
                             int64_t block, float *out) {
    const rephase_geometry g = geometry(1024, 256, 0);
    rephase_stretcher *s;
    int64_t made = 0;
    OK(rephase_stretcher_create(&g, NULL, 2, speed, &s));
    for (int64_t at = 0, taken; at < length; at += taken) {
        const int64_t left = (at < length / 2 ? length / 2 : length) - at;
        OK(rephase_stretcher_set_speed(s, at < length / 2 ? speed : later));
        OK(rephase_stretcher_push(s, audio + 2 * at, block < left ? block : left, &taken));
        made += rephase_stretcher_pull(s, out + 2 * made, block);
    }
    rephase_stretcher_flush(s);
    for (int64_t got; (got = rephase_stretcher_pull(s, out + 2 * made, block)) > 0;)
        made += got;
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
        float *out[] = {floats(2 * wanted), floats(2 * wanted + 2), floats(2 * wanted + 2)};
        OK(rephase_stretch(&g, NULL, audio, length, 2, speeds[i], out[0]));
        check_tone(out[0], wanted, right);
        cr_assert(llabs(run_stretcher(audio, length, speeds[i], speeds[i], 100, out[1]) - wanted) <=
                  1);
        check_tone(out[1], wanted, right);
        run_stretcher(audio, length, speeds[i], speeds[i], 1 << 20, out[2]);
        cr_assert(same_bits(out[1], out[2], 2 * wanted));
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

typedef struct ends {
    const float *audio;
    float *out;
    int64_t written, limit;
} ends;

static int read_audio(void *user, int64_t first, int64_t samples, float *audio) {
    memcpy(audio, ((ends *)user)->audio + 2 * first, 2 * samples * sizeof(float));
    return 0;
}

static int write_audio(void *user, int64_t first, int64_t samples, const float *audio) {
    ends *e = user;
    if (first != e->written || first + samples > e->limit)
        return 1;
    memcpy(e->out + 2 * first, audio, 2 * samples * sizeof(float));
    e->written += samples;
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

    ends e = {audio, floats(2 * (int64_t)WANTED), 0, WANTED};
    const rephase_stretch_item called = {.size = sizeof called,
                                         .length = LENGTH,
                                         .read_audio = read_audio,
                                         .write_audio = write_audio,
                                         .user = &e};
    OK(rephase_stretch_run(&how, NULL, &called));
    cr_assert(e.written == WANTED && same_bits(e.out, item.out, 2 * (int64_t)WANTED));
    e = (ends){audio, e.out, 0, 99};
    how.formants = REPHASE_FORMANTS_KEEP;
    FAILS(rephase_stretch_run(&how, NULL, &called), REPHASE_ERROR_CALLBACK, "written");
    how.formants = 2;
    FAILS(rephase_stretch_run(&how, NULL, &item), REPHASE_ERROR_ARGUMENT, "`formants`");
}
