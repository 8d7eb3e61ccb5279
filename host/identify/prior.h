/* How unusual each setting is, before any look at the values, as a cost (weights.h).
 *
 * Magnitudes tell a window's length to about one percent at best, and a hop near half the window
 * only to about ten percent. These costs choose among the numbers that fit. They are judgements of
 * what people use, and only their weights are fitted. All sizes are in samples, and positive. */
#ifndef RP_PRIOR_H
#define RP_PRIOR_H

#include "base/base.h"

double rp_n_fft_cost(int n_fft);
double rp_window_cost(rephase_window window);
double rp_length_cost(int n_fft, int length);
double rp_hop_cost(int n_fft, int length, int hop);

/* The cheapest length, or hop, within a factor of `spread` from `near`; among equals, the
 * nearest. A length is at most n_fft, and a hop at most half the `length`. If no such number
 * lies in that range, it is the allowed one nearest to `near`. */
int rp_likeliest_length(int n_fft, double near, double spread);
int rp_likeliest_hop(int n_fft, int length, double near, double spread);

#endif
