/* A candidate of the search (identify.c) is a text of options, such as "n_fft=512 hop=128". This
 * module writes such texts, decodes an excerpt under one, and keeps the best. */
#ifndef RP_CANDIDATES_H
#define RP_CANDIDATES_H

#include "excerpt.h"
#include "features/encoding.h"

/* "name=value name=value ...", without the options that are known. */
typedef struct rp_text {
    char options[sizeof(((rephase_candidate *)0)->options)];
} rp_text;

/* Appends "name=value", unless that option is known. The value is formatted as by printf. */
void rp_add_option(const rp_excerpt *excerpt, rp_text *text, const char *name, const char *format,
                   ...) __attribute__((format(printf, 4, 5)));

/* The same for an option whose values are words. `choice` is the value of its enumeration. */
void rp_add_choice(const rp_excerpt *excerpt, rp_text *text, const char *name, int choice);

/* The excerpt as it is under one candidate. It owns its parts. */
typedef struct rp_reading {
    rephase_settings *settings; /* complete */
    rp_geometry geometry;
    rp_codec codec; /* without any `sharpen`, which is no property of the array */
    rp_logs logs;   /* of the decoded bins or bands */
} rp_reading;

/* Resolves the text together with the given settings, which take precedence, and decodes the
 * excerpt. Free the reading whether or not this succeeds. */
rephase_status rp_reading_create(const rp_excerpt *excerpt, const rp_text *text,
                                 rp_reading *reading);
void rp_reading_free(rp_reading *reading);

/* The status to go on with after trying a candidate. Any error but a lack of memory only means
 * that the array does not fit the candidate, and becomes REPHASE_OK. */
static inline rephase_status rp_unless_misfit(rephase_status status) {
    return status == REPHASE_ERROR_MEMORY ? status : REPHASE_OK;
}

/* The best candidates so far, in order. Start with it zeroed. */
typedef struct rp_findings {
    rephase_candidate best[REPHASE_MAX_CANDIDATES];
    int count;
} rp_findings;

/* Inserts a candidate, unless the same text is there already. A full list drops its last. */
void rp_add_finding(rp_findings *findings, const rp_text *text, double confidence);

#endif
