/* What all parts of the search (identify.c) share: the excerpt that they look at, the candidates
 * that they have found, and the means to write a candidate as options and to try it out. */
#ifndef RP_FINDINGS_H
#define RP_FINDINGS_H

#include "features/encoding.h"
#include "features/resolve.h"

enum { RP_OPTIONS_SIZE = sizeof(((rephase_candidate *)0)->options), RP_MOST_FINDINGS = 64 };

/* A loud stretch of the caller's array, read in one of its two layouts. Here a "row" is one bin
 * or band over all frames, and a "cell" is one value. excerpt.h fills it in. */
typedef struct rp_excerpt {
    const rp_settings *given; /* what the caller has said; borrowed */
    const rp_settings *known; /* the same, with its preset spelled out; borrowed */
    float *values;            /* [frames][rows], still encoded; a copy, whatever the layout */
    double tilt; /* the correlation of the rows' mean levels with their index; negative for sound */
    int frames, rows;
    float least, most; /* of the whole array's finite values */
    bool frames_first; /* the layout: the caller's array is read as [frames][rows] */
    bool logarithmic;  /* the values look like logs, rather than like magnitudes or powers */
    bool has_nulls; /* its upper rows have the deep dips of single bins, which sums of bins lack */
    bool persists;  /* cells correlate with those of the next frame, unlike independent noise */
} rp_excerpt;

/* Whether the caller, or the caller's preset, has set the option of that name. */
static inline bool rp_is_known(const rp_excerpt *excerpt, const char *name) {
    return excerpt->known->given[rp_option_index(name)];
}

/* A cost for the excerpt's layout. Sound gets weaker towards high frequencies, so the layout in
 * which the levels fall along the rows is the likelier one. */
static inline double rp_tilt_cost(const rp_excerpt *excerpt) {
    return 5 * excerpt->tilt;
}

/* One candidate. */
typedef struct rp_finding {
    char options[RP_OPTIONS_SIZE]; /* "name=value name=value ...", without what is known */
    double cost; /* as in prior.h, with the evidence; only differences between findings count */
    double fit;  /* 0 to 1: how well it fits the values, regardless of the other findings */
} rp_finding;

/* The best candidates so far. Start with it zeroed. */
typedef struct rp_findings {
    rp_finding best[RP_MOST_FINDINGS]; /* the cheapest first */
    int count;
} rp_findings;

/* Inserts a copy of a candidate, after any of the same cost; a full list drops its last. Does
 * nothing if the same options are there already, or if the cost is not finite. */
void rp_add_finding(rp_findings *findings, const char *options, double cost, double fit);

/* Appends "name=value" to the string `options` [RP_OPTIONS_SIZE], unless that option is known.
 * The value is formatted as by printf. */
void rp_add_option(const rp_excerpt *excerpt, char *options, const char *name, const char *format,
                   ...) __attribute__((format(printf, 4, 5)));

/* The same for an option whose values are words. `choice` is the word's index, or its enum's
 * value. */
void rp_add_choice(const rp_excerpt *excerpt, char *options, const char *name, int choice);

/* All that is needed to decode the excerpt under one candidate. It owns its three parts. */
typedef struct rp_reading {
    rephase_settings *settings; /* complete */
    rp_geometry geometry;
    rp_codec codec; /* without any `sharpen`, which is no property of the array */
} rp_reading;

/* Resolves `options` together with the given settings, which take precedence. It fails if they
 * are invalid or do not fit the excerpt's shape. Free the reading whether or not this succeeds. */
rephase_status rp_reading_create(const rp_excerpt *excerpt, const char *options,
                                 rp_reading *reading);
void rp_reading_free(rp_reading *reading);

/* The status to go on with after trying a candidate. Any error but a lack of memory only means
 * that the array does not fit the candidate, and becomes REPHASE_OK. */
static inline rephase_status rp_unless_misfit(rephase_status status) {
    return status == REPHASE_ERROR_MEMORY ? status : REPHASE_OK;
}

#endif
