/* Recognises constant padding in the caller's frames.
 *
 * Models take features of a fixed length, and batches have one length, so their ends are filled
 * with a constant. On a log scale or after a normalisation, even a 0 then stands for loud noise.
 * The survey (schedule/survey.h) and streams use this module to make such frames silent.
 *
 * A frame is flat if it has one value in all its rows: as it is given, or once each row's
 * normalisation is undone. No sound is flat, except a click in digital silence among linear bins,
 * and except where a `range` has clipped or rounded the values. */
#ifndef RP_PADDING_H
#define RP_PADDING_H

#include "encoding.h"

/* Which flat frames are padding. */
typedef enum rp_padding_rule {
    RP_PADDED_NOWHERE, /* the values are linear, where a 0 is silence; or a frame has too few */
    RP_PADDED_AT_ENDS, /* sound can be flat, so only runs of equal frames at an item's ends */
    RP_PADDED_ANYWHERE /* all */
} rp_padding_rule;

rp_padding_rule rp_padding_rule_of(const rp_codec *codec);

/* A flat frame's first value, which is finite; -Inf if the frame is flat but stands for silence
 * already; NaN if it is not flat. `given` [given_rows] is the caller's frame, and `unfolded` [rows]
 * is the same after rp_unfold_rows. */
float rp_flat_value(const rp_codec *codec, const float *given, const float *unfolded);

/* Takes rp_flat_value of each of an item's frames, in `flat` [frames], and sets to NaN those that
 * are not padding. Returns how many are. `overlap` is the most frames that one sample lies in. */
int64_t rp_keep_padding(const rp_codec *codec, int overlap, int64_t frames, float *flat);

#endif
