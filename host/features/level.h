/* The level that is assumed for decibels that were scaled to their own peak, and so have none. The
 * public form of it is rephase_moderate_ref_db, which pictures use. */
#ifndef RP_LEVEL_H
#define RP_LEVEL_H

#include "base/base.h"

/* The `ref_db` at which 0 dB stands for a sine at -26 dB of full scale. `row_gain` is a row's value
 * for a magnitude of 1 in its bins: 1 for linear bins. */
double rp_moderate_ref_db(double win_length, double row_gain);

#endif
