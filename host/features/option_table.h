/* The one table of options: each one's name, type, range and help, and the field that holds it. The
 * command's flags and help, Python's keywords, presets, and the settings in a .npz file all follow
 * from it, through <rephase/settings.h>.
 *
 * The modules around it are:
 * - option_values.h, which parses, checks and prints one option's field;
 * - settings.h, which keeps a set of options, and knows which of them were given;
 * - preset.h, which sets the options that a preset stands for;
 * - resolve.h and shape.h, which combine such sets, and fill in the rest from an array's shape.
 *
 * To add an option, add a field at the end of its public struct, or to rp_fields if it belongs in
 * none, and a row to rp_options. */
#ifndef RP_OPTION_TABLE_H
#define RP_OPTION_TABLE_H

#include "base/base.h"

enum { RP_MAX_THREADS = 1024 };

/* A field for every option except the arrays, in one struct, so that the table can refer to any of
 * them by its offset. */
typedef struct rp_fields {
    rephase_settings shown; /* what the caller sees; it must come first (see rp_settings) */

    /* rephase_settings_share_solver compares the fields from `geometry` to before `stream`. */
    rephase_geometry geometry; /* n_fft is 0 until it is known */
    rephase_encoding encoding;
    rephase_options options;
    rephase_stream_options stream;

    /* The options that are in no public struct. Resolving turns them into ones that are. */
    int preset;                                  /* its index in presets.def, or -1 */
    int mel, mfcc, zero_pad, overlap, round_fft; /* 0: not set */
    /* Whether each of these options holds only a preset's default ("~" in presets.def), which is
     * dropped if the array's shape does not fit it. */
    struct {
        bool n_fft, n_mels, mel;
    } loose;
    uint64_t key_seed;

    int join; /* the library only keeps it, for the front ends that read arrays */

    /* The options that only the front ends' reader of pictures looks at. */
    double duration;
    int freq_axis, flip;
} rp_fields;

/* The fields with no option set. The pointers in `shown` are NULL. */
rp_fields rp_default_fields(void);

/* The bits of rp_option.rules. An option is "shown" if rephase_settings_get gives its text, and
 * only what is shown is stored in a .npz. */
enum {
    RP_ABOVE = 1 << 0,      /* a value must lie above `lowest`, and not equal it */
    RP_BELOW = 1 << 1,      /* a value must lie below `highest`, and not equal it */
    RP_LIMIT = 1 << 2,      /* a value above `highest` gives REPHASE_ERROR_LIMIT */
    RP_MEGABYTES = 1 << 3,  /* the value is in MB, and the field is an int64_t of bytes */
    RP_ALWAYS = 1 << 4,     /* it is shown even at its default */
    RP_MEL_ONLY = 1 << 5,   /* without mel bands, it is refused if given, and is not shown */
    RP_RANGE_ONLY = 1 << 6, /* without the option `range`, it is not shown */
    RP_PARTIAL = 1 << 7,    /* the last of its numbers may be left out, and keep their defaults */
    RP_DEVICES = 1 << 8     /* a list or "all" goes into options.devices instead of its field */
};

/* Where a field lies within rp_fields, in bytes. A size of 0 means that there is no field. */
typedef struct rp_field {
    size_t offset, size;
} rp_field;

typedef struct rp_option {
    rephase_option_info info; /* what front ends see */
    /* One double for each number of a REAL or REALS, none for an ARRAY, and otherwise an integer of
     * 4 or 8 bytes. A CHOICE holds the index of its word. */
    rp_field field;
    /* The range of each number, with its ends. The default may lie outside it, as -1 for "tuned"
     * does. A CHOICE has none. */
    double lowest, highest;
    unsigned rules;
    rp_field stream; /* if solvers and streams both take it, a second field for the same value */
} rp_option;

extern const rp_option rp_options[];
extern const int rp_option_count;

/* Finds an option by its name or alias. If there is none, it sets the message and returns NULL. */
const rp_option *rp_find_option(const char *name);

#endif
