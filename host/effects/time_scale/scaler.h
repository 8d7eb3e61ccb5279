/* Time-scaling: changes the duration of a sound but not its pitch, as its samples arrive. Start
 * here to read this folder. stretcher.h wraps the scaler in the public handle and adds resampling
 * for a change of pitch; whole.c drives that handle over a whole signal.
 *
 * No one window suits both a drum and a bass note, so there are three paths:
 *
 *     input --> attack finder (8 ms) --> `placed_attacks` ----------------------------+
 *                    |                                                                |
 *                    | the input, less its attacks                                    v
 *                    +--> usual vocoder (48 ms) --> blend --> refine --> iSTFT --> (add) --> output
 *                    |                                ^
 *                    +--> long vocoder (160 ms) --> `long_output`
 *
 * To refine is to adjust the frames' phase until they agree better where they overlap (refiner.h).
 *
 * 1. Attacks (attacks.h) are not stretched but moved. Each is subtracted from the `input` track in
 *    place, and added to the `placed_attacks` track at the time where it belongs in the output.
 *    Neither vocoder reads a sample until the attack finder has passed it (prepare_input), so
 *    neither can smear what is moved. That is only about a hit's first 20 ms above 400 Hz: both
 *    vocoders still see its bass and its later decay, and stretch them.
 * 2. The long vocoder (vocoder.h) stretches all that remains, into the samples of `long_output`.
 *    That version is the better one for steady tones. Meanwhile steadiness.h decides, for each band
 *    and time, whether the sound is such a tone. The long vocoder's own phase is refined only when
 *    speeding up, so at speed 2 but not at 0.5, and only with `foresight` (refines_tones_at).
 * 3. The usual vocoder stretches the same remainder, which is better for speech, noise and vibrato.
 *    In the steady bands of each frame it takes the spectrum of `long_output` instead of its own
 *    (step_usual). The phase of the other bands is refined, and the frame is synthesised.
 * 4. As those samples leave (rp_scaler_take), `placed_attacks` is added to them. This is the only
 *    place where attacks meet the rest again; they are never blended or refined.
 *
 * All three paths ask one time map (time_map.h) which input time belongs to which output time, and
 * that keeps them aligned. The usual vocoder sets the pace: the other two run just when its next
 * frame needs their results.
 *
 * At high speeds, a frame of either vocoder stands for more input than one window covers. It is
 * then gathered from several windows (parts_of_next), so that no sound is skipped.
 *
 * With a caller's own geometry there is only the usual vocoder. A stream with a short look-ahead
 * does without the long vocoder, or without the attacks too (choose_paths).
 *
 * Times are in samples from the start of the input or of the output. Nothing in this folder locks:
 * one thread at a time may use an object. */
#ifndef RP_SCALER_H
#define RP_SCALER_H

#include "attacks.h"
#include "formants.h"
#include "steadiness.h"
#include "vocoder.h"

/* What a scaler is to do. Speeds are in input samples for each output sample. */
typedef struct rp_scaling {
    const rephase_geometry *geometry; /* the one STFT to use, centered; NULL: the three paths */
    int sample_rate, channels;
    double speed;            /* at the start */
    double slowest, fastest; /* that it may be changed to; the buffers are sized for them */
    double pitch_ratio;      /* by which a resampler will multiply the output's frequencies, or 1 */
    double formant_ratio; /* the later change of frequencies that the envelope is to resist, or 1 */
    const rephase_options *offline;       /* refine by the solver, with these; NULL for a stream */
    const rephase_stream_options *stream; /* a stream's options; NULL: the defaults */
} rp_scaling;

typedef struct rp_scaler {
    rp_track input; /* the attack finder subtracts from it */
    rp_time_map map;
    int64_t length; /* of the output, once the input has ended; until then -1 */
    int look_back;  /* samples before its center that a frame of either vocoder may read */

    bool has_attacks;
    rp_attacks attacks;
    /* The attacks alone, at their output times. Unlike other tracks it holds the future: `written`
     * counts the samples that have left the scaler, attacks are added from there on, and each
     * sample is cleared as it leaves. */
    rp_track placed_attacks;

    bool has_tones; /* whether there is a long vocoder; only with `has_attacks` */
    rp_vocoder tones;
    rp_track long_output; /* the samples that `tones` has synthesised, at their output times */
    rp_steadiness steadiness;
    /* The choice of window rests on an average over the past, so it comes late. To make up for
     * that, a usual frame takes the choice made this many long frames after its own time. */
    int foresight;

    rp_vocoder usual;
    bool keeps_formants;
    rp_formants formants;

    float *shares;   /* scratch, [bins of the longest window] */
    float *long_hop; /* scratch, [hop of the longest window][channels] */
} rp_scaler;

/* Call rp_scaler_free whether or not this succeeds. The scaler points into itself, so it must not
 * be moved. */
rephase_status rp_scaler_create(const rp_scaling *how, rp_scaler *s);
void rp_scaler_free(rp_scaler *s);

/* Makes it ready for a new signal, at the speed that was set last. */
void rp_scaler_reset(rp_scaler *s);

/* Stores as much of audio [length][channels] as fits without overwriting input that is still
 * needed, and returns how many samples of each channel that was. It does no other work. */
int64_t rp_scaler_feed(rp_scaler *s, const float *audio, int64_t length);

/* Ends the input, which fixes `length`. Frames that reach past the end read silence. */
void rp_scaler_end(rp_scaler *s);

/* Processes frames until more input is needed, the output queue is full, or the output is complete.
 * It fails if a refiner does, and must then be reset before it works again. */
rephase_status rp_scaler_work(rp_scaler *s);

/* Moves finished samples, with their attacks, into audio [room][channels]. Returns how many. */
int64_t rp_scaler_take(rp_scaler *s, float *audio, int64_t room);

#endif
