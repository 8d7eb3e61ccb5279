/* The one table of options: each one's name, type, range and help, and the field that holds it. */
#ifndef RP_OPTION_TABLE_H
#define RP_OPTION_TABLE_H

#include "base/base.h"

enum { RP_MAX_THREADS = 1024 };

/* A field for every option that is no array. */
typedef struct rp_fields {
    rephase_settings shown;
    rephase_geometry geometry; /* n_fft is 0 until it is known */
    rephase_encoding encoding;
    rephase_options options;
    rephase_stream_options stream;
    int preset; /* its place in presets.def, or -1 */
    int mel, mfcc, zero_pad, overlap, round_fft;
    struct {
        bool n_fft, n_mels, mel;
    } loose; /* a preset has set them, and an array's shape may change them */
    uint64_t key_seed;
} rp_fields;

rp_fields rp_default_fields(void);

enum {
    RP_ABOVE = 1 << 0,      /* `lowest` itself is out of range */
    RP_BELOW = 1 << 1,      /* so is `highest` */
    RP_LIMIT = 1 << 2,      /* past `highest` the status is REPHASE_ERROR_LIMIT */
    RP_MEGABYTES = 1 << 3,  /* the field is an int64_t of bytes */
    RP_ALWAYS = 1 << 4,     /* it is shown, and so stored, at its default too */
    RP_MEL_ONLY = 1 << 5,   /* without mel bands it is refused, and not shown */
    RP_RANGE_ONLY = 1 << 6, /* without `range` it is not shown */
    RP_PARTIAL = 1 << 7,    /* reals: the last ones may be left out */
    RP_DEVICES = 1 << 8     /* a list or "all" goes into options.devices */
};

/* Bytes within rp_fields. A size of 0: none. */
typedef struct rp_field {
    size_t offset, size;
} rp_field;

typedef struct rp_option {
    rephase_option_info info;
    rp_field field;
    double lowest, highest; /* of each number */
    unsigned rules;
    rp_field stream; /* a second field, which gets the same value */
} rp_option;

extern const rp_option rp_options[];
extern const int rp_option_count;

/* By its name or alias. NULL, with the message set, if there is none. */
const rp_option *rp_find_option(const char *name);

#endif
