/* Lays a grid of widths and hops around the center, and lists every window and scale on it. Each
 * step of the grid offers only the most usual whole number within it. The cheapest offers are
 * proposed. */
#include "neighbours.h"

#include "prior.h"

#include <assert.h>
#include <stdlib.h>

/* The grid's steps on each side of the center, and along a whole axis. */
enum { REACH = 6, STEPS = 2 * REACH + 1 };

/* The size of a step, in standard deviations. */
#define STEP 0.45

typedef struct offer {
    rp_guess guess;
    double cost; /* of its distance from the center, and its weighted prior */
} offer;

/* The offers for one stage, as they are collected. */
typedef struct offers {
    const rp_guesses *guesses;
    rp_point center;
    rp_search_stage stage;
    offer *list; /* [count], with room for `room` */
    size_t count, room;
} offers;

rp_point rp_point_of_guess(const rp_guesses *guesses, rp_guess guess) {
    return (rp_point){.width = log(rp_width(guesses, guess)),
                      .relative_hop = log(rp_relative_hop(guesses, guess)),
                      .texture_size = guesses->scales[guess.scale].texture_size};
}

/* The guesses' bytes break ties, so that the order does not depend on qsort's algorithm. */
static int by_cost(const void *a, const void *b) {
    const offer *x = a;
    const offer *y = b;
    if (x->cost != y->cost)
        return x->cost < y->cost ? -1 : 1;
    return memcmp(&x->guess, &y->guess, sizeof x->guess);
}

/* Two windows differ so little from the sine and the Hann window that the quick stages skip
 * them. */
static bool is_searched(const rp_guesses *guesses, int window, rp_depth depth) {
    if (guesses->known_window >= 0)
        return window == guesses->known_window;
    const bool is_like_another =
        window == REPHASE_WINDOW_SQRT_HANN || window == REPHASE_WINDOW_POVEY;
    return !is_like_another || depth != RP_QUICK;
}

/* Offers the guess's window, length and hop with each scale. */
static void offer_scales(offers *all, rp_guess guess) {
    const rp_point center = all->center;
    const rp_point spread = all->stage.spread;
    for (guess.scale = 0; guess.scale < all->guesses->scale_count; guess.scale++) {
        const rp_point at = rp_point_of_guess(all->guesses, guess);
        double squared_distance =
            pow((at.width - center.width) / spread.width, 2) +
            pow((at.texture_size - center.texture_size) / spread.texture_size, 2);
        if (spread.relative_hop > 0)
            squared_distance +=
                pow((at.relative_hop - center.relative_hop) / spread.relative_hop, 2);
        const double prior = all->stage.prior_weight * rp_guess_prior(all->guesses, guess);
        assert(all->count < all->room);
        all->list[all->count] = (offer){.guess = guess, .cost = squared_distance / 2 + prior};
        all->count++;
    }
}

/* Offers the guess's window and length with each hop. */
static void offer_hops(offers *all, rp_guess guess) {
    const rp_guesses *guesses = all->guesses;
    if (guesses->known_hop > 0 || all->stage.spread.relative_hop == 0) {
        const int centers_hop = (int)lround(exp(all->center.width + all->center.relative_hop));
        guess.hop = guesses->known_hop > 0 ? guesses->known_hop : centers_hop;
        offer_scales(all, guess);
        return;
    }
    const double width = rp_width(guesses, guess);
    const double step = STEP * all->stage.spread.relative_hop;
    for (int i = -REACH; i <= REACH; i++) {
        const double near = width * exp(all->center.relative_hop + i * step);
        guess.hop = rp_likeliest_hop(guesses->geometry.n_fft, guess.length, near, exp(step / 2));
        offer_scales(all, guess);
    }
}

/* Offers a window with each length. */
static void offer_lengths(offers *all, rephase_window window) {
    const rp_guesses *guesses = all->guesses;
    if (guesses->known_length > 0) {
        offer_hops(all, (rp_guess){.window = window, .length = guesses->known_length});
        return;
    }
    const double step = STEP * all->stage.spread.width;
    int previous = 0;
    for (int i = -REACH; i <= REACH; i++) {
        const double near = exp(all->center.width + i * step) / guesses->widths[window];
        const int length = rp_likeliest_length(guesses->geometry.n_fft, near, exp(step / 2));
        if (length != previous)
            offer_hops(all, (rp_guess){.window = window, .length = length});
        previous = length;
    }
}

rephase_status rp_propose_around(rp_guesses *guesses, rp_point center, rp_search_stage stage,
                                 rp_depth depth) {
    offers all = {.guesses = guesses,
                  .center = center,
                  .stage = stage,
                  .room = (size_t)RP_WINDOWS * STEPS * STEPS * guesses->scale_count};
    all.list = rp_alloc(all.room, sizeof *all.list);
    if (!all.list)
        return RP_NO_MEMORY();
    for (int window = 0; window < RP_WINDOWS; window++)
        if (is_searched(guesses, window, depth))
            offer_lengths(&all, window);
    qsort(all.list, all.count, sizeof *all.list, by_cost);
    int proposed = 0;
    for (size_t i = 0; i < all.count && proposed < stage.count; i++)
        if (rp_propose(guesses, all.list[i].guess, depth))
            proposed++;
    rp_free(all.list);
    return REPHASE_OK;
}
