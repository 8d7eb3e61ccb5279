#include "neighbours.h"

#include "prior.h"

#include <stdlib.h>

/* Each axis is cut into cells, and each cell offers only its likeliest number. */
enum { REACH = 6, CELLS = 2 * REACH + 1 };
#define CELL 0.45

typedef struct offer {
    rp_guess guess;
    double cost;
} offer;

rp_place rp_place_of_guess(const rp_guesses *g, rp_guess guess) {
    return (rp_place){log(guess.length * g->widths[guess.window]), log(rp_sparseness(g, guess)),
                      log(g->scales[guess.scale].slope)};
}

static int by_cost(const void *a, const void *b) {
    const offer *x = a;
    const offer *y = b;
    return x->cost != y->cost ? (x->cost < y->cost ? -1 : 1)
                              : memcmp(&x->guess, &y->guess, sizeof x->guess);
}

/* These differ little from the sine and the Hann window, and are only tried beside them. */
static bool is_twin(int window) {
    return window == REPHASE_WINDOW_SQRT_HANN || window == REPHASE_WINDOW_POVEY;
}

static offer *add_hops(const rp_guesses *g, rp_guess guess, rp_place center, rp_round round,
                       offer *next) {
    const rp_place spread = round.spread;
    const double width = guess.length * g->widths[guess.window];
    const double cell = CELL * spread.sparseness;
    for (int i = -REACH; i <= (g->known_hop > 0 ? -REACH : REACH); i++) {
        guess.hop = g->known_hop > 0 ? g->known_hop
                                     : rp_likeliest_hop(g->geometry.n_fft, guess.length,
                                                        width * exp(center.sparseness + i * cell),
                                                        exp(cell / 2));
        for (guess.scale = 0; guess.scale < g->scale_count; guess.scale++) {
            const rp_place at = rp_place_of_guess(g, guess);
            const double distance =
                pow((at.width - center.width) / spread.width, 2) +
                pow((at.sparseness - center.sparseness) / spread.sparseness, 2) +
                pow((at.slope - center.slope) / spread.slope, 2);
            *next++ = (offer){guess, distance / 2 + round.prior_weight * rp_guess_prior(g, guess)};
        }
    }
    return next;
}

rephase_status rp_propose_around(rp_guesses *g, rp_place center, rp_round round) {
    offer *offers = rp_alloc((size_t)RP_WINDOWS * CELLS * CELLS * g->scale_count, sizeof *offers);
    offer *end = offers;
    const double cell = CELL * round.spread.width;
    for (int window = 0; offers && window < RP_WINDOWS; window++) {
        rp_guess guess = {.window = window};
        if (g->known_window >= 0 ? window != g->known_window
                                 : is_twin(window) && round.depth == RP_QUICK)
            continue;
        for (int i = -REACH; i <= REACH; i++) {
            const int before = guess.length;
            guess.length =
                g->known_length > 0
                    ? g->known_length
                    : rp_likeliest_length(g->geometry.n_fft,
                                          exp(center.width + i * cell) / g->widths[window],
                                          exp(cell / 2));
            end = guess.length == before ? end : add_hops(g, guess, center, round, end);
        }
    }
    if (!offers)
        return RP_NO_MEMORY();
    qsort(offers, end - offers, sizeof *offers, by_cost);
    for (const offer *o = offers; o < end && round.count > 0; o++)
        round.count -= rp_propose(g, o->guess, round.depth);
    rp_free(offers);
    return REPHASE_OK;
}
