/* How unusual each setting is, before any look at the values.
 *
 * This defines the "cost" that the whole search (identify.c) ranks by: the negative natural log
 * of something's odds against the most usual case. So 0 is the most usual, a cost of 1 is excerpt
 * times less likely, and the costs of independent things add up.
 *
 * Magnitudes tell a window's length to about one percent at best, and a hop near half the window
 * only to about ten percent. These costs choose among the numbers that fit. All sizes are in
 * samples, and positive. */
#ifndef RP_PRIOR_H
#define RP_PRIOR_H

#include "base/base.h"

double rp_n_fft_cost(int n_fft);
double rp_window_cost(rephase_window window);
double rp_length_cost(int n_fft, int length);
double rp_hop_cost(int n_fft, int length, int hop);

/* The cost of a measurement's error, whose usual size is `usual`. It is that of a Cauchy
 * distribution, so a rare large error does not outweigh all else. */
static inline double rp_outlier_cost(double error, double usual) {
    return log1p(error * error / (usual * usual));
}

/* The cheapest length, or hop, within a factor of `spread` from `near`; among equals, the
 * nearest. A length is at most n_fft, and a hop at most half the `length`. If no such number
 * lies in that range, it is the allowed one nearest to `near`. */
int rp_likeliest_length(int n_fft, double near, double spread);
int rp_likeliest_hop(int n_fft, int length, double near, double spread);

#endif
