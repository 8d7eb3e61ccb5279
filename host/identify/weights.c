/* The table itself is in weights.inc, which `tools/bench/run fit` writes. */
#include "weights.h"

const rp_weight_table rp_weights = {
#include "weights.inc"
};

double rp_weigh(const char *options, const void *terms, const void *weights, size_t size) {
    (void)options;
    double cost = 0;
    for (size_t at = 0; at < size; at += sizeof(double)) {
        double term;
        double weight;
        memcpy(&term, (const char *)terms + at, sizeof term);
        memcpy(&weight, (const char *)weights + at, sizeof weight);
        cost += weight * term;
    }
    return cost;
}
