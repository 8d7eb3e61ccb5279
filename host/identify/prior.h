/* How unusual a setting is, as the negative natural log of its odds against the most usual.
 * Magnitudes tell a window's length to about a percent at best, and a hop near half of it to ten,
 * so these choose among the numbers that fit. */
#ifndef RP_PRIOR_H
#define RP_PRIOR_H

#include "base/base.h"

double rp_n_fft_cost(int n_fft);
double rp_window_cost(rephase_window window);
double rp_length_cost(int n_fft, int length);
double rp_hop_cost(int n_fft, int length, int hop);

/* Of a measurement's error, which is now and then far more than `usual`. */
static inline double rp_outlier_cost(double error, double usual) {
    return log1p(error * error / (usual * usual));
}

/* The cheapest within a factor of `spread` from `near`, and among equals the nearest. */
int rp_likeliest_length(int n_fft, double near, double spread);
int rp_likeliest_hop(int n_fft, int length, double near, double spread);

#endif
