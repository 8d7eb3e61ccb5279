/* The candidates that were found so far, and the array that they are for. */
#ifndef RP_FINDINGS_H
#define RP_FINDINGS_H

#include "features/encoding.h"
#include "features/resolve.h"

enum { RP_OPTIONS_SIZE = sizeof(((rephase_candidate *)0)->options), RP_MOST_FINDINGS = 64 };

/* A loud stretch of the caller's array, in one of its two layouts. */
typedef struct rp_excerpt {
    const rp_settings *given;
    const rp_settings *known; /* the same, with its preset spelled out */
    float *values;            /* [frames][rows] */
    double tilt; /* the correlation of the rows' levels with their number: negative for sound */
    int frames, rows;
    float least, most; /* of the finite ones */
    bool frames_first;
    bool logarithmic; /* they look like logs, rather than like magnitudes */
    bool has_nulls;   /* its upper rows look like single bins, not like sums of several */
    bool persists;    /* cells correlate with those of the next frame, unlike in noise */
} rp_excerpt;

static inline bool rp_is_known(const rp_excerpt *e, const char *name) {
    return e->known->given[rp_place_of(name)];
}

static inline double rp_tilt_cost(const rp_excerpt *e) {
    return 5 * e->tilt;
}

typedef struct rp_finding {
    char options[RP_OPTIONS_SIZE];
    double cost; /* as in prior.h, with the evidence */
    double fit;  /* 0 to 1: how sure it is that anything like it fits */
} rp_finding;

typedef struct rp_findings {
    rp_finding best[RP_MOST_FINDINGS]; /* the cheapest first */
    int count;
} rp_findings;

/* Appends "name=value" to options [RP_OPTIONS_SIZE], unless that option is known. */
void rp_add_option(const rp_excerpt *e, char *options, const char *name, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* Appends one of an option's choices likewise. */
void rp_add_choice(const rp_excerpt *e, char *options, const char *name, int choice);

/* Complete settings for the excerpt, from `options` under what was given. */
typedef struct rp_reading {
    rephase_settings *settings;
    rp_geometry geometry;
    rp_codec codec;
} rp_reading;

/* Free it whether or not this succeeds. */
rephase_status rp_reading_create(const rp_excerpt *e, const char *options, rp_reading *r);
void rp_reading_free(rp_reading *r);

void rp_add_finding(rp_findings *findings, const char *options, double cost, double fit);

#endif
