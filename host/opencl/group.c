/* Each operation is a loop of launches over the members. The in-order queue makes their sums
 * come out in the members' order. */
#include "group.h"

#include <assert.h>

/* The downmix's signal that RP_MIX writes: what the members' sum lacks of the mixture. */
enum { RESIDUAL_SIGNAL = 0 };

static const rp_cl_store *member_of(const rp_cl_store *downmix, int index) {
    const rp_cl_store *member = (const rp_cl_store *)downmix->size.members[index];
    assert(member->size.capacity == downmix->size.capacity);
    return member;
}

rephase_status rp_cl_pool(const rp_cl_store *downmix, const rp_cl_port *port, int64_t first) {
    const int count = port->staging.count;
    const int members = downmix->size.member_count;
    for (int k = 0; k < members; k++)
        RP_TRY(rp_cl_launch(
            downmix->cl, RP_POOL, count + 2, 3LL * rp_cl_decoded_of(downmix->cl->model).scratch,
            RP_ARGUMENTS(RP_STORE(downmix, first, count), RP_MEM(port->payloads[RP_VALUES].device),
                         RP_MEM(downmix->arrays[RP_DECODED]), RP_MEM(downmix->arrays[RP_LOGS]),
                         RP_MEM(member_of(downmix, k)->arrays[RP_DECODED]), RP_INT(k),
                         RP_INT(members), RP_FLOAT(1.F / (float)members))));
    return REPHASE_OK;
}

/* One signal of one store. */
typedef struct signal_in {
    const rp_cl_store *store;
    int index;
} signal_in;

typedef enum mixing { REPLACE, ADD } mixing;

/* Replaces `to` by gain * `from`, or adds that to it, over a range of rows. */
static rephase_status mix_signal(signal_in to, mixing how, float gain, signal_in from,
                                 int64_t first, int rows) {
    rp_cl *cl = to.store->cl;
    return rp_cl_launch(cl, RP_MIX_SIGNALS, rows, 3LL * cl->model->geometry->hop,
                        RP_ARGUMENTS(RP_STORE(to.store, first, rows), RP_INT(to.index),
                                     RP_FLOAT(how == ADD ? 1 : 0),
                                     RP_MEM(from.store->arrays[RP_SIGNALS]), RP_INT(from.index),
                                     RP_FLOAT(gain)));
}

/* RP_MIX: takes the members' sources from the mixture, and shares the rest equally among their
 * targets. */
static rephase_status mix(const rp_cl_store *downmix, int64_t first, int rows,
                          const rp_step *step) {
    const int count = downmix->size.member_count;
    const bool has_source = step->source != RP_NONE;
    const signal_in mixture = {.store = downmix, .index = RP_MIXTURE_SIGNAL};
    const signal_in residual = {.store = downmix, .index = RESIDUAL_SIGNAL};
    RP_TRY(mix_signal(residual, REPLACE, 1, mixture, first, rows));
    if (has_source)
        for (int k = 0; k < count; k++) {
            const signal_in source = {.store = member_of(downmix, k), .index = step->source};
            RP_TRY(mix_signal(residual, ADD, -1, source, first, rows));
        }
    if (step->target != RP_NONE)
        for (int k = 0; k < count; k++) {
            const signal_in target = {.store = member_of(downmix, k), .index = step->target};
            RP_TRY(mix_signal(target, has_source ? ADD : REPLACE, 1.F / (float)count, residual,
                              first, rows));
        }
    return REPHASE_OK;
}

/* These three kernels take the same arguments. */
static rp_cl_kernel kernel_for(rp_operation operation) {
    if (operation == RP_COMPARE)
        return RP_COMPARE_ROWS;
    if (operation == RP_ADOPT)
        return RP_ADOPT_ROWS;
    assert(operation == RP_SHARE);
    return RP_SHARE_BINS;
}

rephase_status rp_cl_group_step(const rp_cl_store *downmix, int64_t first, int rows,
                                const rp_step *step) {
    if (step->operation == RP_MIX)
        return mix(downmix, first, rows, step);
    const rp_cl_kernel kernel = kernel_for(step->operation);
    for (int k = 0; k < downmix->size.member_count; k++)
        RP_TRY(rp_cl_launch(
            downmix->cl, kernel, rows, 5LL * downmix->cl->model->record.pitch,
            RP_ARGUMENTS(RP_STORE(member_of(downmix, k), first, rows),
                         RP_MEM(downmix->arrays[RP_ROWS]), RP_MEM(downmix->arrays[RP_MAGNITUDES]),
                         RP_MEM(downmix->arrays[RP_PLANES]),
                         RP_FLOAT((float)downmix->size.member_count), RP_INT(step->plane),
                         RP_INT(step->downmix_plane), RP_INT(step->reach),
                         RP_FLOAT(step->threshold), RP_INT(step->clears))));
    return REPHASE_OK;
}
