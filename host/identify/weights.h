/* Every fitted number of the search (identify.c), and what each one weighs.
 *
 * Each choice that the search makes is a linear model. The code measures some "terms" of a
 * candidate, and its "cost" is the sum of each term times its weight. A cost is a negative natural
 * log of odds: of two candidates, the one that costs 1 more is e times less likely.
 *
 * One struct serves for both the terms and the weights of a model. A term that is a yes or a no is
 * 1 or 0. An "error" is an rp_error_cost. tools/bench/identify_weights.py reads the structs'
 * fields from this file, so each must be a double on a line of its own. */
#ifndef RP_WEIGHTS_H
#define RP_WEIGHTS_H

#include "base/base.h"

/* What an array's rows may be (kinds.h). The four terms that come once for bins and once for
 * constant-Q are those in which these two differ from mel bands. */
typedef struct rp_kind_terms {
    double tilt;           /* the correlation of the rows' mean levels with their number */
    double repeated_rows;  /* the share of rows that equal the next, as padding's frames do */
    double frames_first;   /* the layout is (frames, rows) */
    double n_fft;          /* rp_n_fft_cost */
    double odd_n_fft;      /* it has no Nyquist bin */
    double two_sided;      /* the rows show a mirror */
    double lacks_nyquist;  /* that bin was dropped */
    double lacks_dc;       /* likewise */
    double real_dc;        /* from -1 to 1: whether the row that would be DC looks real */
    double real_nyquist;   /* likewise */
    double standard_bands; /* these four are the bands' rp_band_count_usage */
    double common_bands;
    double occasional_bands;
    double unusual_bands;
    double whole_octaves; /* constant-Q rows that are a multiple of 12 */
    double bins;
    double bins_rows;       /* ln of their number */
    double bins_skew;       /* of the upper rows: only single bins have deep nulls */
    double bins_size_slope; /* the texture's size in the upper rows, less that in the lower */
    double bins_time_slope; /* the same of its likeness along time */
    double constant_q;
    double constant_q_rows;
    double constant_q_skew;
    double constant_q_size_slope;
    double constant_q_time_slope; /* its windows are far longer in the lower rows */
} rp_kind_terms;

/* A guess at the window, the hop and the scale of linear bins, after a solve (guesses.h). */
typedef struct rp_guess_terms {
    double earlier_cost; /* after the shorter solve before this one */
    double mean_db;      /* these three are the rp_score */
    double best_db;
    double overall_db;
    double gain_db;       /* `mean_db`, less that of the solve before */
    double hopeless_db;   /* how far `mean_db` lies above the level at which bad guesses bunch */
    double hop;           /* ln of it. A longer hop constrains less, and so scores better. */
    double width;         /* ln of the window's */
    double few_frames;    /* how far the hop is past the one at which frames barely overlap */
    double few_bins;      /* or at which a frame has barely more bins than new samples */
    double few_frames_db; /* each of those two times `mean_db`, which then says less */
    double few_bins_db;
    double abruptness; /* of the window's ends, which leak and so converge slowly */
    double abruptness_with_few_bins;
    double size_excess; /* from -1 to 1: the measured texture, less noise's under this guess */
    double time_excess;
    double size_error; /* the errors of that texture */
    double time_error;
    double frequency_error;
    double window_prior; /* these are prior.h's costs, and the scale's own */
    double length_prior;
    double hop_prior;
    double scale_prior;
} rp_guess_terms;

/* Whether the best guess is wrong, though it beat the others. A right one converges far. */
typedef struct rp_guess_doubt_terms {
    double constant;
    double rivals;      /* -ln of its share of the odds */
    double thorough_db; /* `mean_db` of the thorough solve */
    double thorough_gain_db;
    double went_deep;
    double deep_gain_db; /* what the last solve gained over the thorough one */
    double spread_db;    /* `best_db` less `mean_db`: noise leaves no tile much better than most */
    double overall_db;   /* less `mean_db` too */
    double relative_hop; /* ln of rp_relative_hop */
    double few_bins;
    double skew;          /* of the texture; smoothing fills the nulls */
    double texture_error; /* the three together */
    double priors;        /* the four together */
    double frames;        /* ln of those that were solved */
} rp_guess_doubt_terms;

/* A preset or a usual bank, for mel bands (bands.h). */
typedef struct rp_bank_terms {
    double no_preset;
    double other_rows;    /* than its preset's default */
    double other_layout;  /* than its preset's */
    double added_log;     /* its preset gives powers, and leaves the log to its users */
    double other_scaling; /* it takes logs for magnitudes, or magnitudes for logs */
    double is_beyond;     /* values lie below its floor, or above its range */
    double beyond;   /* by how much, as a share of their range: noise takes them only a little */
    double on_floor; /* the least value, or the padding, is just its floor */
    double limited;  /* it has a range or a `top_db`, which the values keep to */
    double too_loud; /* by how much the decoded peak lies beyond a recording's, in nepers */
    double too_quiet;
    double spread; /* ln of the decoded logs' standard deviation */
    double spread_squared;
    double slope; /* the decoded logs' rise from the lowest band to the highest */
    double slope_squared;
    double harmonicity; /* harmonics.h */
    double size_error;  /* the errors of the texture, against that of noise through this bank */
    double time_error;
    double frequency_error;
    /* The same again, and the texture's excess, where some bank fits it: the values are then
     * "sharp", and have not been smoothed or predicted. */
    double sharp_size_error;
    double sharp_time_error;
    double sharp_frequency_error;
    double sharp_size_excess;
    double sharp_time_excess;
} rp_bank_terms;

/* Whether the best bank is wrong, though it beat the others. Most banks are in no list. */
typedef struct rp_bank_doubt_terms {
    double constant;
    double rivals; /* -ln of its share of the odds */
    double cost;   /* its own, as a bank */
    double no_preset;
    double other_layout;
    double on_floor;
    double sharpness;     /* from 0 to 1, as above */
    double texture_error; /* the three together */
    double harmonicity;
    double missed_harmonicity; /* what a slightly different bank would add to that */
} rp_bank_doubt_terms;

typedef struct rp_weight_table {
    rp_kind_terms kind;
    rp_guess_terms quick;
    rp_guess_terms thorough;
    rp_guess_terms deep;
    rp_guess_terms deepest;
    rp_guess_doubt_terms guess_doubt;
    rp_bank_terms bank;
    rp_bank_doubt_terms bank_doubt;
} rp_weight_table;

extern const rp_weight_table rp_weights;

/* The cost of `terms` under `weights`, which are structs of one type and of `size` bytes. The
 * candidate's `options` do not count: they are for the fitting script, which links to this
 * function in order to record its calls. */
double rp_weigh(const char *options, const void *terms, const void *weights, size_t size);

/* The probability of what has that cost against its opposite. */
static inline double rp_probability(double cost) {
    return 1 / (1 + exp(cost));
}

#endif
