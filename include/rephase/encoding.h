/** @file
 * How a spectrogram's values stand for STFT magnitudes: scales, mel bands, normalisations, and the
 * presets that name a library's or a vocoder's whole convention.
 *
 * Solvers and streams take a rephase_encoding and decode their input themselves. The functions here
 * make such values from audio, and decode them without finding a phase.
 */
#ifndef REPHASE_ENCODING_H
#define REPHASE_ENCODING_H

#include <rephase/transform.h>

/** The scale of the values. With mel bands it applies to the filter bank's sums. */
typedef enum rephase_scale {
    REPHASE_SCALE_MAGNITUDE, /**< Linear, as they are; the default. */
    /** Squared magnitudes. With mel bands, the bank's sums of them, as in librosa. */
    REPHASE_SCALE_POWER,
    REPHASE_SCALE_DB,    /**< 20 log10 of a magnitude; 10 log10 of a sum with `mel_power` 2. */
    REPHASE_SCALE_LN,    /**< The natural logarithm of a magnitude or a sum. */
    REPHASE_SCALE_LOG10, /**< The logarithm to base 10 of a magnitude or a sum. */
    /** ln(1 + x) of a magnitude or a sum x. Values below 0, as a model may predict, are silence. */
    REPHASE_SCALE_LOG1P
} rephase_scale;

/** The formula that spaces the mel bands. */
typedef enum rephase_mel_scale {
    REPHASE_MEL_SLANEY, /**< Linear up to 1 kHz and logarithmic above, as in librosa; the default.
                         */
    REPHASE_MEL_HTK,    /**< 2595 log10(1 + f / 700). */
    REPHASE_MEL_KALDI   /**< HTK's, with filters that are triangles in mels instead of in Hz. */
} rephase_mel_scale;

/** The heights of the mel filters. */
typedef enum rephase_mel_norm {
    REPHASE_NORM_SLANEY, /**< Every filter has the same area, as in librosa; the default. */
    REPHASE_NORM_NONE    /**< Every filter has a peak of 1. */
} rephase_mel_norm;

/** What an inversion puts in the frequencies above the top mel band. */
typedef enum rephase_fill {
    REPHASE_FILL_AUTO,  /**< NOISE for recipes and streams, NONE for a named method; the default. */
    REPHASE_FILL_NOISE, /**< Noise that continues the top bands' envelope. */
    REPHASE_FILL_NONE   /**< Silence. */
} rephase_fill;

/** What the STFT was divided by. */
typedef enum rephase_stft_norm {
    REPHASE_STFT_NORM_NONE, /**< Nothing, as in librosa; the default. */
    REPHASE_STFT_NORM_SUM,  /**< The window's sum, as in SciPy. */
    /** The root of the sum of the window's squares, as with torchaudio's `normalized`. */
    REPHASE_STFT_NORM_ENERGY,
    REPHASE_STFT_NORM_SIZE /**< The root of n_fft, as with torch.stft's `normalized`. */
} rephase_stft_norm;

/** Whether a frame holds the negative frequencies too, and in which order. All but ONE have n_fft
 * rows. The negative frequencies mirror the positive ones, and decoding does not read them. */
typedef enum rephase_sides {
    REPHASE_SIDES_ONE,      /**< Only bins 0 to n_fft / 2; the default. */
    REPHASE_SIDES_TWO,      /**< In the FFT's order, with bin 0 in the first row. */
    REPHASE_SIDES_CENTERED, /**< Bin 0 is in row n_fft / 2, as after fftshift. */
    /** Bin 0 is in row (n_fft - 1) / 2, so that the last row is the highest frequency. */
    REPHASE_SIDES_MATLAB
} rephase_sides;

/** The bin that was left out of each frame. Decoding estimates it from the two bins next to it. */
typedef enum rephase_drop {
    REPHASE_DROP_NONE,    /**< None; the default. */
    REPHASE_DROP_NYQUIST, /**< The last bin. */
    REPHASE_DROP_DC,      /**< Bin 0. */
    /** Bin 0, whose row is there but holds something else, such as the frame's energy in Kaldi.
     * Decoding does not read that row. Analysis writes bin 0 into it. */
    REPHASE_DROP_DC_REPLACED
} rephase_drop;

/** How values were made from audio. Fill it with rephase_encoding_init() first; the defaults are
 * plain magnitudes.
 *
 * A frame has `rows` values: n_mfcc if that is set, or else n_mels if that is, or else its bins as
 * `sides` and `drop` say. Mel bands, `sides` and `drop` exclude each other.
 *
 * Encoding takes these steps, and decoding undoes them from the last to the first:
 *
 * 1. `preemphasis`, and then the STFT's magnitudes;
 * 2. `gain_db` and `stft_norm`;
 * 3. the square, for a power, and the mel filter bank;
 * 4. `exponent`;
 * 5. for a logarithmic `scale`: `floor` and `top_db`, the logarithm, `ref_db`, and `range`;
 * 6. the DCT for `n_mfcc`, or the arrangement of rows for `sides` or `drop`;
 * 7. `affine`;
 * 8. `mean` and `deviation`.
 *
 * Decoding also applies `sharpen`, after undoing `stft_norm` and before adding `gain_db`.
 */
typedef struct rephase_encoding {
    size_t size;                 /**< Of this struct, in bytes; set by rephase_encoding_init(). */
    rephase_scale scale;         /**< Linear, squared or logarithmic. */
    int n_mels;                  /**< The number of mel bands; 0 for linear bins. */
    rephase_mel_scale mel_scale; /**< The spacing of the bands. */
    rephase_mel_norm mel_norm;   /**< The heights of their filters. */
    /** Whether the bank sums magnitudes (1) or their squares (2). 0 means 2 with
     * REPHASE_SCALE_POWER, and otherwise 1. */
    int mel_power;
    int sample_rate; /**< In Hz, which places the mel bands among the bins. Default 22050. */
    double fmin;     /**< The lower edge of the lowest band, in Hz. */
    double fmax;     /**< The upper edge of the highest band, in Hz; 0 means half the rate. */
    /** Your own bank [n_mels][bins], with no negative weight, or NULL. It takes the place of
     * `mel_scale`, `mel_norm`, `fmin` and `fmax`. Still set `sample_rate`, by which the recipes
     * place the detail that they make up. */
    const float *filterbank;
    /** [rows], or NULL for zeros. Each value x was stored as (x - mean) / deviation. */
    const float *mean;
    /** [rows], or NULL for ones. A row whose deviation is 0 decodes as its mean. */
    const float *deviation;
    /** REPHASE_SCALE_DB only: the levels from `min_db` to 0 dB were mapped linearly onto this
     * interval, and those outside were clipped. {0, 0} means that they were not. */
    double range[2];
    double min_db;  /**< The level at the bottom of `range`, below 0. Default -100. */
    double ref_db;  /**< REPHASE_SCALE_DB only: this was subtracted from each level. */
    double floor;   /**< Smaller values are raised to this before a logarithm is taken. */
    double sharpen; /**< Decoding raises the magnitudes to this power, up to 8. Default 1. */
    /** The c, from 0 to below 1, of a filter x[t] - c x[t-1] that came before the STFT. Solvers
     * and streams undo it on their output. */
    double preemphasis;
    int64_t fill;   /**< A rephase_fill. Only solvers and streams use it. */
    double gain_db; /**< The audio is this many dB louder than the values say. */
    /** The values were raised to this power, 0.1 to 8, before any logarithm. Default 1. */
    double exponent;
    double affine[2]; /**< Each value x was stored as affine[0] x + affine[1]. Default {1, 0}. */
    /** Before a logarithm, encoding raises values to at least this many dB below the largest in
     * the whole spectrogram; 0 means that it does not. */
    double top_db;
    rephase_stft_norm stft_norm; /**< What the STFT was divided by. */
    rephase_sides sides;         /**< Whether the rows include negative frequencies. */
    rephase_drop drop;           /**< The bin that the rows lack. */
    /** If nonzero, the rows are MFCCs: the first n_mfcc terms of the orthonormal DCT-II of the mel
     * bands. That needs at least as many bands, and a logarithmic `scale`. */
    int n_mfcc;
    /** The sample rate, in Hz, that the mel bank was made for; 0 means `sample_rate`. The two
     * differ where a model's code leaves its bank at a default rate, as StyleTTS does. `fmin` and
     * `fmax` are then on the bank's scale, as that code gives them. */
    int64_t mel_rate;
} rephase_encoding;

/** Fills an encoding with the defaults, which describe plain magnitudes.
 *
 * @param[out] encoding The struct to fill.
 * @param size `sizeof(rephase_encoding)`.
 *
 * @par Thread safety
 * Safe from any thread.
 */
REPHASE_API void rephase_encoding_init(rephase_encoding *encoding, size_t size);

/** Fills a geometry and an encoding with a library's or a vocoder's convention. Nothing of their
 * earlier contents is kept; after a failure they are unchanged.
 *
 * @param name A preset, such as "hifigan". The choices of the option `preset` list them all: see
 *     rephase_option_at().
 * @param[in,out] geometry A struct that rephase_geometry_init() has filled.
 * @param[in,out] encoding A struct that rephase_encoding_init() has filled.
 * @return REPHASE_OK; or REPHASE_ERROR_ARGUMENT for a NULL pointer, an unknown name, a struct that
 *     was not initialised, or a preset that needs a field which the caller's older header lacks.
 *
 * @par Thread safety
 * Safe from any thread.
 */
REPHASE_API rephase_status rephase_preset(const char *name, rephase_geometry *geometry,
                                          rephase_encoding *encoding);

/** Makes a spectrogram of a signal in the given encoding. The caller owns all the arrays.
 *
 * @param transform The STFT to take.
 * @param encoding How to encode it, or NULL for plain magnitudes.
 * @param audio The signal [length].
 * @param length Its number of samples.
 * @param[out] values [frames][rows], with as many frames as rephase_transform_frames() gives for
 *     `length`, and rows as rephase_encoding describes.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT for a NULL pointer, a negative length or an invalid
 *     encoding; REPHASE_ERROR_DATA if the signal holds a NaN or an Inf, or is too short for one
 *     frame; REPHASE_ERROR_LIMIT for too many frames or mel bands; REPHASE_ERROR_MEMORY.
 *
 * @par Thread safety
 * One thread at a time for each transform.
 */
REPHASE_API rephase_status rephase_analyze(rephase_transform *transform,
                                           const rephase_encoding *encoding, const float *audio,
                                           int64_t length, float *values);

/** Decodes a spectrogram into plain magnitudes, or into the plain sums of its mel bank. Mel bands
 * are not expanded into bins, and pre-emphasis is not undone. The caller owns all the arrays.
 *
 * @param transform The STFT that the values came from.
 * @param encoding How they were encoded, or NULL for plain magnitudes.
 * @param values [frames][rows].
 * @param frames Their number of frames, at least 1.
 * @param[out] plain Magnitudes [frames][bins]; or, with mel bands, the bank's sums of magnitudes
 *     or of their squares [frames][n_mels]. It may be `values` itself if both have the same size.
 *     After a failure, part of it may have been written.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT for a NULL pointer, no frames or an invalid encoding;
 *     REPHASE_ERROR_DATA if a value decodes to a NaN, an Inf or a negative number;
 *     REPHASE_ERROR_LIMIT for too many frames or mel bands; REPHASE_ERROR_MEMORY.
 *
 * @par Thread safety
 * It only reads the transform, so several threads may call it at once.
 */
REPHASE_API rephase_status rephase_decode(const rephase_transform *transform,
                                          const rephase_encoding *encoding, const float *values,
                                          int64_t frames, float *plain);

#endif
