/* A "place" is a position along one of the plot's axes, from 0 to 1. The work is to find the places
 * of each frame and each row, and to take the mean of the pixels around those. */
#include "plot.h"

#include "option_text.h"
#include "plot_texture.h"

enum {
    MOST_CELLS = 1 << 27,     /* of the result, which is held in memory */
    COLUMNS_PER_SECOND = 100, /* without a `duration` or a `hop` */
    USUAL_OVERLAP = 4,
    USUAL_BANDS = 128, /* librosa's */
    SMALLEST_FFT = 128,
    LARGEST_FFT = 8192,
    WARPED_SAMPLES_PER_PIXEL = 4, /* of a window, on a log or a mel axis, if nothing else tells */
    MOST_BINS_PER_PIXEL = 8
};

/* Under a Hann window of N samples, the logs of noise lose half of their correlation over about
 * 0.2 N samples, and over about 0.9 / N cycles a sample. */
#define CORRELATED_WINDOWS 0.2
#define CORRELATED_BINS 0.9
/* A correlation length of fewer pixels than this shows only the size of a pixel. */
#define RESOLVED 1.3

/* librosa's axes are linear up to a knee, and then have one octave in each unit of their height.
 * The part below takes one unit of its log axis, and two of its mel axis. */
#define LOG_KNEE_HZ 65.406 /* C2 */
#define MEL_KNEE_HZ 1000.0
#define LIBROSA_MEL_UNITS 2.0
/* Slaney's mel scale has the same knee, with 15 mels below it and 27 for a factor of 6.4 above. */
#define SLANEY_UNITS (15 / (27 / log2(6.4)))

typedef enum freq_axis { LINEAR, LOG, MEL } freq_axis; /* in the order of the option's words */

typedef struct plot {
    level_matrix values; /* of the first channel */
    double hidden;       /* the pixels at each edge that lie under the axes' lines */
    plot_maker maker;
    int rate;
    freq_axis axis;
    double fmin, fmax;
    bool has_librosas_mel_axis; /* its bands are not of one height */
    double band_shift;          /* as in cell_grid */
    double start, end;          /* the samples at the left and the right edge */
} plot;

static double number_of(const rephase_settings *settings, const char *name) {
    return strtod(short_text_of(settings, name), NULL);
}

static double to_height(double hz, double knee, double units_below) {
    return hz < knee ? units_below * hz / knee : units_below + log2(hz / knee);
}

static double from_height(double height, double knee, double units_below) {
    return height < units_below ? knee * height / units_below : knee * exp2(height - units_below);
}

/* Takes a place on one such axis with a knee at 1 kHz to the same frequency's on another. */
static double convert_mel_place(const plot *p, double place, double from_units, double to_units) {
    const double low = to_height(p->fmin, MEL_KNEE_HZ, from_units);
    const double high = to_height(p->fmax, MEL_KNEE_HZ, from_units);
    const double hz = from_height(low + place * (high - low), MEL_KNEE_HZ, from_units);
    const double bottom = to_height(p->fmin, MEL_KNEE_HZ, to_units);
    return (to_height(hz, MEL_KNEE_HZ, to_units) - bottom) /
           (to_height(p->fmax, MEL_KNEE_HZ, to_units) - bottom);
}

/* A cell_place for librosa's mel axis. */
static double place_among_bands(double place, const void *context) {
    return convert_mel_place(context, place, LIBROSA_MEL_UNITS, SLANEY_UNITS);
}

/* The place of a row, which need not be whole. It is outside 0 to 1 if the plot does not show it.
 */
static double place_of_row(const plot *p, const plot_grid *grid, double row) {
    if (p->axis == MEL) {
        const double among_bands = (row + 0.5 + p->band_shift) / grid->n_mels;
        return p->has_librosas_mel_axis
                   ? convert_mel_place(p, among_bands, SLANEY_UNITS, LIBROSA_MEL_UNITS)
                   : among_bands;
    }
    const double hz = row * p->rate / grid->n_fft;
    /* matplotlib's specgram ends at its outermost bins, and the others half a bin beyond. ffmpeg
     * leaves out the highest. */
    const double beyond = p->maker == BY_MATPLOTLIB ? 0 : 0.5 * p->rate / grid->n_fft;
    const double top = p->fmax + (p->maker == BY_FFMPEG ? -beyond : beyond);
    if (p->axis == LINEAR)
        return (hz - p->fmin + beyond) / (top - p->fmin + beyond);
    const double knee = p->fmin > 0 ? p->fmin : LOG_KNEE_HZ;
    const double bottom = to_height(p->fmin > 0 ? p->fmin : -beyond, knee, 1);
    return (to_height(hz, knee, 1) - bottom) / (to_height(top, knee, 1) - bottom);
}

/* Sets the number of bands, and on which of the two mel axes they lie: the one on which their cells
 * show more clearly. If they show on neither, the colour map decides. */
static void find_bands(plot *p, plot_grid *grid) {
    const cell_grid even = find_cells(p->values, ALONG_FREQUENCY, p->hidden, NULL, NULL);
    const cell_grid uneven =
        find_cells(p->values, ALONG_FREQUENCY, p->hidden, place_among_bands, p);
    p->has_librosas_mel_axis =
        even.count || uneven.count ? uneven.clarity > even.clarity : p->maker == BY_LIBROSA;
    const cell_grid shown = p->has_librosas_mel_axis ? uneven : even;
    if (!grid->n_mels)
        grid->n_mels =
            shown.count ? shown.count : (int)MIN(p->values.size[ALONG_FREQUENCY], USUAL_BANDS);
    if (grid->n_mels == shown.count)
        p->band_shift = shown.shift;
}

/* Sets the plot's `start` and `end`, and returns the hop of its frames if they show, or else 0. */
static int place_in_time(plot *p, int64_t length) {
    const int64_t width = p->values.size[ALONG_TIME];
    p->end = (double)length;
    /* These two give each column a whole number of samples, and so leave out the end. sox divides
     * the rate by its pixels a second, which may fall just short of a whole number. */
    if (p->maker == BY_SOX) {
        const double column = floor(p->rate / ((double)width / ((double)length / p->rate)));
        p->end = column >= 1 ? column * (double)width : (double)length;
        return 0;
    }
    if (p->maker == BY_FFMPEG) {
        /* A column is drawn where its window ends. The window has two samples for each pixel of the
         * plot's height, so its middle lies that height earlier. */
        p->start = -(double)p->values.size[ALONG_FREQUENCY];
        p->end = p->start + (double)(length > width ? length - length % width : length);
        return 0;
    }
    const cell_grid shown = find_cells(p->values, ALONG_TIME, p->hidden, NULL, NULL);
    const int frames = shown.count;
    if (!frames)
        return 0;
    /* Of the hops that give so many centred frames, take the one that 2 divides most often. */
    const int64_t shortest = (length + frames - 1) / frames;
    int64_t hop = length / (frames - 1);
    while (hop > 0 && (hop & (hop - 1)) >= shortest)
        hop &= hop - 1;
    const bool fits = hop >= shortest && hop <= LARGEST_FFT / 2;
    const double spacing = fits ? (double)hop : (double)length / (frames - 1);
    p->start = -(0.5 + shown.shift) * spacing;
    p->end = p->start + frames * spacing;
    return fits ? (int)hop : 0;
}

/* The length of the window that was drawn, before it is rounded. `hop` is that of the frames if
 * they show, or else 0. */
static double estimate_window(const plot *p, int hop) {
    const double height = (double)p->values.size[ALONG_FREQUENCY];
    /* The n_fft at which a bin is one pixel high. On the other axes, low bins are higher than that.
     */
    const double filling = p->axis == LINEAR ? height * p->rate / (p->fmax - p->fmin)
                                             : WARPED_SAMPLES_PER_PIXEL * height;
    if (p->maker == BY_SOX || p->maker == BY_FFMPEG)
        return filling;        /* they draw a pixel for each bin */
    if (hop && p->axis == MEL) /* wide bands have too little texture of their own */
        return USUAL_OVERLAP * hop;
    const double in_frequency = correlation_length(p->values, ALONG_FREQUENCY);
    if (!hop && p->axis == LINEAR && in_frequency > RESOLVED)
        return CORRELATED_BINS * filling / in_frequency;
    const double in_time = correlation_length(p->values, ALONG_TIME);
    const double column = (p->end - p->start) / (double)p->values.size[ALONG_TIME];
    if (hop || in_time > RESOLVED)
        return fmin(in_time * column / CORRELATED_WINDOWS, MOST_BINS_PER_PIXEL * filling);
    return filling;
}

/* Completes the grid. `known` are the caller's settings, resolved. */
static void choose_grid(plot *p, const rephase_settings *known, plot_grid *grid) {
    const rephase_geometry *g = known->geometry;
    if (p->axis == MEL)
        find_bands(p, grid);
    const int shown_hop = place_in_time(p, grid->length);
    const int hop = was_set(known, "hop") ? g->hop : shown_hop;
    int window = g->win_length;
    grid->n_fft = g->n_fft;
    grid->n_fft_is_estimated = !was_set(known, "n_fft") && !was_set(known, "win_length") &&
                               !g->window_samples && !was_set(known, "filterbank");
    if (grid->n_fft_is_estimated) {
        const double estimate =
            fmin(fmax(estimate_window(p, shown_hop), SMALLEST_FFT), LARGEST_FFT);
        window = 1 << lround(log2(estimate));
        while (window < 2 * hop)
            window *= 2;
        const int64_t zero_pad = g->n_fft / g->win_length;
        grid->n_fft = (int)MIN(window * zero_pad, REPHASE_MAX_N_FFT);
    }
    if (was_set(known, "hop"))
        grid->hop = g->hop;
    else if (was_set(known, "overlap"))
        grid->hop = MAX(window / (int)number_of(known, "overlap"), 1);
    else
        grid->hop = hop && 2 * hop <= window ? hop : MAX(window / USUAL_OVERLAP, 1);
}

/* The mean of `values` [count], which lie `stride` apart, from place `from` to place `to`. The
 * range is at least a pixel wide, so a narrower one interpolates linearly. */
static float mean_between(const plot *p, const float *values, int64_t count, int64_t stride,
                          double from, double to) {
    const double pixels = (double)count + 2 * p->hidden;
    const double half = fmin(fmax((to - from) * pixels, 1), (double)count) / 2;
    const double middle =
        fmin(fmax((from + to) / 2 * pixels - p->hidden, half), (double)count - half);
    double sum = 0;
    for (int64_t i = (int64_t)(middle - half); i < count && (double)i < middle + half; i++)
        sum += values[i * stride] *
               (fmin((double)i + 1, middle + half) - fmax((double)i, middle - half));
    return (float)(sum / (2 * half));
}

/* Fills one row of the result, [frames]. `line` [width] is scratch. What the plot does not show
 * stays at level 0. */
static void resample_row(const plot *p, const plot_grid *grid, const float *levels, int64_t row,
                         float *line, int64_t frames, float *out) {
    const int64_t width = p->values.size[ALONG_TIME];
    const double bottom = place_of_row(p, grid, (double)row - 0.5);
    const double top = place_of_row(p, grid, (double)row + 0.5);
    if (top <= 0 || bottom >= 1)
        return;
    /* Only the middle half of a cell is read, since its edges are not known to a pixel. */
    const double inset = (top - bottom) / 4;
    for (int64_t x = 0; x < width; x++)
        line[x] = mean_between(p, levels + x, p->values.size[ALONG_FREQUENCY], width,
                               bottom + inset, top - inset);
    const double step = grid->hop / (p->end - p->start);
    for (int64_t m = 0; m < frames; m++) {
        const double place = (double)m * step - p->start / (p->end - p->start);
        if (place - step < 1)
            out[m] = mean_between(p, line, width, 1, place - step / 4, place + step / 4);
    }
}

static bool resample(const plot *p, const plot_grid *grid, array *levels) {
    const int64_t channels = levels->shape[0];
    const int64_t rows = grid->n_mels ? grid->n_mels : grid->n_fft / 2 + 1;
    const int64_t frames = grid->length / grid->hop + 1;
    if ((double)channels * (double)rows * (double)frames > MOST_CELLS)
        return FAIL("would be past the limit of %d values at this --duration and --sample-rate",
                    MOST_CELLS);
    array out = {
        .kind = 'f', .item_size = sizeof(float), .rank = 3, .shape = {channels, rows, frames}};
    TRY(array_lay_out(&out, false, &out.data.size));
    out.data.memory = allocate(out.data.size, 1);
    float *line = allocate(levels->shape[2], sizeof *line);
    const bool has_room = out.data.memory && line;
    for (int64_t i = 0; has_room && i < channels * rows; i++)
        resample_row(p, grid, p->values.levels + i / rows * levels->shape[1] * levels->shape[2],
                     i % rows, line, frames, (float *)out.data.memory + i * frames);
    free(line);
    array_free(levels);
    *levels = out;
    return has_room;
}

/* Resolves the caller's settings without an array. */
static bool resolve(const rephase_settings *given, rephase_settings **known) {
    rephase_settings *stored = NULL;
    const bool done = (!is_set_to(given, "freq_axis", "mel") || set_word(&stored, "mel", "1")) &&
                      succeeded(rephase_settings_resolve(given, stored, 0, NULL, false, known));
    rephase_settings_destroy(stored);
    return done;
}

bool plot_is_mel(const rephase_settings *given, bool *is_mel) {
    rephase_settings *known = NULL;
    TRY(resolve(given, &known));
    *is_mel = known->encoding->n_mels > 0;
    rephase_settings_destroy(known);
    return true;
}

/* Sets what the caller's resolved settings say of the plot and of the grid. */
static bool read_axes(const rephase_settings *known, plot *p, plot_grid *grid) {
    static const char *const names[] = {[LINEAR] = "linear", [LOG] = "log", [MEL] = "mel"};
    const rephase_encoding *e = known->encoding;
    if (e->n_mfcc || e->sides || e->drop)
        return FAIL("is read as a plot, which cannot have --mfcc, --sides or --drop");
    p->axis = is_set_to(known, "freq_axis", "log") ? LOG : LINEAR;
    if (e->n_mels && was_set(known, "freq_axis") && !is_set_to(known, "freq_axis", "mel"))
        return FAIL("is read as mel bands, so its --freq-axis must be mel");
    if (e->n_mels)
        p->axis = MEL;
    p->rate = e->sample_rate;
    p->fmin = e->fmin;
    p->fmax = e->fmax > 0 ? e->fmax : p->rate / 2.0;
    if (p->fmin >= p->fmax)
        return FAIL("is read as a plot, and --fmin must lie between 0 and --fmax");
    snprintf(grid->axis, sizeof grid->axis, "a %s axis from %g to %g Hz", names[p->axis], p->fmin,
             p->fmax);
    grid->n_mels = was_set(known, "n_mels") ? e->n_mels : 0;
    const double column =
        was_set(known, "hop") ? known->geometry->hop : (double)p->rate / COLUMNS_PER_SECOND;
    const double samples = was_set(known, "duration") ? number_of(known, "duration") * p->rate
                                                      : column * (double)p->values.size[ALONG_TIME];
    grid->length = llround(samples);
    return grid->length > 0 || FAIL("is less than a sample long at this --duration");
}

bool plot_resample(const rephase_settings *given, plot_maker maker, int line_width, array *levels,
                   plot_grid *grid) {
    /* matplotlib draws the lines of its axes centred on the plot's edges, and the others outside.
     */
    const bool lines_cover = maker == BY_MATPLOTLIB || maker == BY_LIBROSA;
    plot p = {.values = {.levels = (const float *)levels->data.memory,
                         .size = {levels->shape[1], levels->shape[2]}},
              .hidden = lines_cover ? line_width / 2.0 : 0,
              .maker = maker};
    rephase_settings *known = NULL;
    const bool is_known = resolve(given, &known) && read_axes(known, &p, grid);
    if (is_known)
        choose_grid(&p, known, grid);
    rephase_settings_destroy(known);
    return is_known && resample(&p, grid, levels);
}

bool plot_settings(const plot_grid *grid, rephase_settings **settings) {
    char text[MESSAGE_BYTES] = "";
    append_text(text, "hop=%d length=%lld pad=center window_align=center", grid->hop,
                (long long)grid->length);
    /* A stored n_fft would displace the caller's preset, so only an estimated one is stored. */
    if (grid->n_fft_is_estimated)
        append_text(text, " n_fft=%d", grid->n_fft);
    if (grid->n_mels)
        append_text(text, " n_mels=%d", grid->n_mels);
    return set_options(text, settings);
}
