#include "spreading.h"

/* The first band from `band` on that has a share of the bin; else the number of bands. */
static int next_band(const rp_mel *mel, int band, int bin) {
    while (band < mel->bands && rp_mel_share(mel, band, bin) == 0)
        band++;
    return band;
}

static int lowest(const int *values, int count) {
    int least = *values;
    for (int i = 1; i < count; i++)
        least = RP_MIN(least, values[i]);
    return least;
}

/* Adds the layers of the vector at bin `first` from `layer` on, or only counts them while there is
 * no room. Returns the next layer. Each bin gets its bands in order. */
static size_t add_layers(const rp_mel *mel, int first, int lanes, size_t layer, rp_spreading *s) {
    int next[RP_MEL_ALIGN] = {0};
    for (int i = 0; i < lanes; i++)
        next[i] = next_band(mel, 0, first + i);
    for (bool last = false; !last; layer++) {
        const int base = lowest(next, lanes) % mel->bands;
        for (int i = 0; i < lanes; i++) {
            if (next[i] >= RP_MIN(base + rp_layer_bands(lanes), mel->bands))
                continue;
            if (s->layers) {
                s->bands[layer * lanes + i] = next[i] - base;
                s->shares[layer * lanes + i] = rp_mel_share(mel, next[i], first + i);
            }
            next[i] = next_band(mel, next[i] + 1, first + i);
        }
        last = lowest(next, lanes) == mel->bands;
        if (s->layers)
            s->layers[layer] = (rp_mel_layer){base, last};
    }
    return layer;
}

static size_t add_all(const rp_mel *mel, int pitch, int lanes, rp_spreading *s) {
    size_t count = 0;
    for (int first = 0; first < pitch; first += lanes)
        count = add_layers(mel, first, lanes, count, s);
    return count;
}

bool rp_spreading_create(const rp_mel *mel, int pitch, int lanes, rp_spreading *s) {
    *s = (rp_spreading){0};
    const size_t count = add_all(mel, pitch, lanes, s);
    s->layers = rp_alloc(count, sizeof *s->layers);
    s->bands = rp_alloc(count, lanes * sizeof *s->bands);
    s->shares = rp_alloc(count, lanes * sizeof *s->shares);
    return s->layers && s->bands && s->shares && add_all(mel, pitch, lanes, s);
}

void rp_spreading_free(rp_spreading *s) {
    rp_free(s->layers);
    rp_free(s->bands);
    rp_free(s->shares);
}
