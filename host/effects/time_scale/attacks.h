/* Takes attacks (drum hits, plucks, clicks) out of the input, and puts each at its new time in the
 * output with its waveform kept. A vocoder would smear it over a window, or repeat it. scaler.h
 * shows how the rest is stretched, and where the two are added together again.
 *
 * The input is examined under a window of 8 ms, one frame every 2 ms. For each frame,
 * rp_attacks_step does this:
 *
 * 1. Find. An attack starts here if, over a wide range of frequencies, the power is about to rise
 *    well above all that the last 40 ms held. The pulses of a low human voice do not pass, since
 *    the pulse before lies within those 40 ms.
 * 2. Separate. In the next 28 ms, each bin's power is split in two. What the bin also has before or
 *    after the attack is background, and stays in the input; so does all up to 400 Hz, and the
 *    decay after the 28 ms. The excess is the attack, which an inverse STFT turns into a waveform.
 * 3. Place. The attack's onset is the sample by which 5% of its energy has passed. The waveform is
 *    shifted as a whole, so that its onset lands where the time map sends that input sample.
 * 4. Shorten, only when speeding up: both flanks are tapered a little, at equal energy. The
 *    onset is not measured again, so the taper can leave it slightly off the time from stage 3.
 * 5. Move. The input track is reduced to the background, and the waveform is added to the output
 *    track, with a gain if the pitch is to change. The search goes on after the 28 ms.
 *
 * Stage 1 looks ahead, so the 28 ms start up to 8 ms before the onset. Of a sharp hit, only the
 * excess above 400 Hz in about its first 20 ms is therefore moved. That leaves no hole: the
 * background stays, and is stretched like all the rest. Below, a character is 2 ms. A is the
 * waveform from its onset on, a its quiet part before, b the background under it, and d the decay.
 * The two rows of each pair are summed.
 *
 *     input        moved            aaaaAAAAAAAAAA
 *                  rest       ......bbbbbbbbbbbbbbdddddddd
 *
 *     speed 0.5    moved                      aaaaAAAAAAAAAA
 *                  stretched  ............bbbbbbbbbbbbbbbbbbbbbbbbbbbbdddddddddddddddd
 *
 *     speed 2      moved       aaaaAAAAAAAAAA    (tapered)
 *                  stretched  ...bbbbbbbdddd
 *
 * At speed 0.5 the background alone fills the 20 ms between the waveform and the decay. At speed 2
 * the waveform overlaps the decay.
 *
 * A limit: stage 1 compares with the input as it was before any attack was taken out. So a second
 * hit within about 40 ms can be missed, unless it is much louder than the first. It then moves as
 * part of the first if it lies in the same 28 ms, and is otherwise stretched with the rest.
 *
 * At speed 1 an attack stays in the input, since the vocoders then smear nothing. All channels are
 * examined together and get the same gains and shift, which keeps the attack's stereo image. */
#ifndef RP_ATTACKS_H
#define RP_ATTACKS_H

#include "spectra.h"
#include "time_map.h"

/* Frame m is centered on the input sample m * hop. `span` below is the number of samples under the
 * windows of one attack's frames. */
typedef struct rp_attacks {
    rp_spectra spectra; /* under the short window */
    double bin_hz;      /* the distance between bins */
    double pitch_ratio; /* by which a resampler will multiply the output's frequencies, or 1 */
    int64_t frame;      /* the next in which an attack may start */
    int64_t analyzed;   /* the next whose power is to enter `powers` */
    /* A ring of [bins] for the frames around `frame`: the power before any attack was taken out,
     * summed over the channels and over a few neighbouring bins. */
    double *powers;

    /* Of the attack in hand: */
    double *before, *after; /* [bins]: the highest of `powers` in the frames on each side of it */
    float *waveform;        /* [channels][span]: what goes to the output */
    float *correction;      /* [channels][span]: added to the input, it leaves the background */
    double *gains;          /* scratch, [bins] */
    float *filtered;        /* scratch, complex [bins] */
} rp_attacks;

/* `hop` is in samples, and the window is four hops long. Call rp_attacks_reset before the first
 * step, and rp_attacks_free whether or not this succeeds. */
rephase_status rp_attacks_create(int hop, int sample_rate, int channels, double pitch_ratio,
                                 rp_attacks *a);
void rp_attacks_free(rp_attacks *a);
void rp_attacks_reset(rp_attacks *a);

/* The first input sample that a later step may still read or change. All before it are free of
 * attacks and final. It starts out negative. */
int64_t rp_attacks_done(const rp_attacks *a);

/* How many samples of the input the next step needs. Those that are missing count as silence, so
 * wait for them unless the input has ended. */
int64_t rp_attacks_need(const rp_attacks *a);

/* Examines one frame, and if an attack starts there, moves it from `input` to `output`.
 *
 * `output` is not an ordinary track, which holds the samples before its `written`. It holds the
 * `capacity` samples from `written` on, which have yet to be played, so rp_track_read cannot read
 * it. The caller takes each with rp_track_at, clears it and advances `written` (put_attacks_back in
 * scaler.c). Any part of an attack outside that range, such as before time 0, is lost. */
void rp_attacks_step(rp_attacks *a, rp_track *input, const rp_time_map *map, rp_track *output);

#endif
