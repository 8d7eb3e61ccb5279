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
    /* The new speed holds from the next frame's center, half a window back. */
    BELOW(fabs((double)made - (16000 - 512) / 2.0 - (16000 + 512) / 0.5), 2 * 512);
    check_tone(out, made, 1);
}

Test(stretch, at_speed_one_gives_the_input_back) {
    const rephase_geometry g = geometry(1024, 256, 0);
    const float *audio = speech(0, 30000);
    float *out = floats(30000);
    OK(rephase_stretch(&g, NULL, audio, 30000, 1, 1, out));
    BELOW(difference_db(out, audio, 30000), -18);
    FAILS(rephase_stretch(&g, NULL, audio, 30000, 1, NAN, out), REPHASE_ERROR_ARGUMENT, "`speed`");
}
