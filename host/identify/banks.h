/* The candidates that bands.c ranks for mel bands: the presets, and some usual banks. */
#ifndef RP_BANKS_H
#define RP_BANKS_H

#include "kinds.h"
#include "weights.h"

enum { RP_MOST_BANKS = 384 };

typedef struct rp_bank {
    rp_text text;
    rp_bank_terms terms; /* here only those up to `added_log` are set, which say how usual it is */
    bool is_twin;        /* it differs from an earlier preset only in its padding */
    double cost;         /* left to bands.c */
} rp_bank;

/* Writes the candidates that suit the kind's shape to `banks` [RP_MOST_BANKS], and returns how
 * many. With a given preset there is only that. */
int rp_list_banks(const rp_kind *kind, rp_bank *banks);

#endif
