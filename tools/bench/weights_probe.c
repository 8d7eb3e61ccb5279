/* Lets identify_weights.py see what rephase_identify weighs. CMakeLists.txt links this with the
 * library's own objects, and has the linker send their calls of three functions here. */
#include "identify/bands.h"
#include "identify/search.h"
#include "identify/weights.h"

/* Gets each call of rp_weigh. `model` is the place of its weights in rp_weight_table, in doubles.
 */
typedef void recorder(const char *options, const double *terms, int model);

/* With `kinds_only` the searches are left out, which is far quicker. */
REPHASE_API void weights_probe_set(recorder *record, int kinds_only);

static recorder *current_recorder;
static bool skips_searches;

void weights_probe_set(recorder *record, int kinds_only) {
    current_recorder = record;
    skips_searches = kinds_only;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
__typeof__(rp_weigh) __real_rp_weigh, __wrap_rp_weigh;
__typeof__(rp_search_bins) __real_rp_search_bins, __wrap_rp_search_bins;
__typeof__(rp_rank_banks) __real_rp_rank_banks, __wrap_rp_rank_banks;

double __wrap_rp_weigh(const char *options, const void *terms, const void *weights, size_t size) {
    const ptrdiff_t bytes = (const char *)weights - (const char *)&rp_weights;
    if (current_recorder)
        current_recorder(options, terms, (int)(bytes / (ptrdiff_t)sizeof(double)));
    return __real_rp_weigh(options, terms, weights, size);
}

rephase_status __wrap_rp_search_bins(const rp_kind *kind, double probability, rp_findings *found) {
    return skips_searches ? REPHASE_OK : __real_rp_search_bins(kind, probability, found);
}

rephase_status __wrap_rp_rank_banks(const rp_kind *kind, double probability, rp_findings *found) {
    return skips_searches ? REPHASE_OK : __real_rp_rank_banks(kind, probability, found);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
