/* Each operation is a loop of launches over the members. The in-order queue makes their sums
 * come out in the members' order. */
#include "group.h"

#include <assert.h>

static const rp_cl_store *member_of(const rp_cl_store *downmix, int index) {
    const rp_cl_store *member = (const rp_cl_store *)downmix->size.members[index];
    assert(member->size.capacity == downmix->size.capacity);
    return member;
}

rephase_status rp_cl_pool(const rp_cl_store *downmix, const rp_cl_port *port, int64_t first) {
    const cl_mem *arrays = downmix->arrays;
    const rp_cl_range range = rp_cl_range_of(downmix, first, port->staging.count);
    const int members = downmix->size.member_count;
    for (int k = 0; k < members; k++)
        RP_TRY(rp_cl_launch(
            downmix->cl, RP_POOL, range.count + 2, 3LL * rp_cl_decoded_size(downmix->cl->model),
            RP_ARGUMENTS(RP_MEM(arrays[RP_SIGNALS]), RP_VARIABLE(range),
                         RP_MEM(port->payloads[RP_VALUES].device), RP_MEM(arrays[RP_DECODED]),
                         RP_MEM(arrays[RP_LOGS]), RP_MEM(member_of(downmix, k)->arrays[RP_DECODED]),
                         RP_INT(k), RP_INT(members), RP_FLOAT(1.F / (float)members))));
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
    const rp_cl_range range = rp_cl_range_of(to.store, first, rows);
    return rp_cl_launch(cl, RP_MIX_SIGNALS, rows, 3LL * cl->model->geometry->hop,
                        RP_ARGUMENTS(RP_MEM(to.store->arrays[RP_SIGNALS]), RP_VARIABLE(range),
                                     RP_INT(to.index), RP_INT(how == ADD),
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
    const signal_in residual = {.store = downmix, .index = RP_REST_SIGNAL};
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

/* RP_COMPARE, RP_ADOPT or RP_SHARE, for one member. */
static rephase_status join_member(const rp_cl_store *downmix, const rp_cl_store *member,
                                  rp_cl_range range, const rp_step *step) {
    rp_cl *cl = downmix->cl;
    const cl_mem *own = member->arrays;
    const cl_mem *shared = downmix->arrays;
    const int64_t floats = 5LL * cl->model->record.pitch;
    const rp_cl_link link = {.plane = step->plane,
                             .downmix_plane = step->downmix_plane,
                             .reach = step->reach,
                             .clears = step->clears,
                             .threshold = step->threshold,
                             .members = (float)downmix->size.member_count};
    if (step->operation == RP_COMPARE)
        return rp_cl_launch(cl, RP_COMPARE_ROWS, range.count, floats,
                            RP_ARGUMENTS(RP_MEM(shared[RP_ROWS]), RP_VARIABLE(range),
                                         RP_VARIABLE(link), RP_MEM(own[RP_MAGNITUDES]),
                                         RP_MEM(shared[RP_MAGNITUDES]), RP_MEM(own[RP_NOTES])));
    /* The other two kernels differ only in their last argument. */
    assert(step->operation == RP_ADOPT || step->operation == RP_SHARE);
    const bool adopts = step->operation == RP_ADOPT;
    cl_mem last = adopts ? own[RP_NOTES] : shared[RP_MAGNITUDES];
    return rp_cl_launch(cl, adopts ? RP_ADOPT_ROWS : RP_SHARE_BINS, range.count, floats,
                        RP_ARGUMENTS(RP_MEM(shared[RP_ROWS]), RP_VARIABLE(range), RP_VARIABLE(link),
                                     RP_MEM(own[RP_MAGNITUDES]), RP_MEM(own[RP_PLANES]),
                                     RP_MEM(shared[RP_PLANES]), RP_MEM(last)));
}

rephase_status rp_cl_group_step(const rp_cl_store *downmix, int64_t first, int rows,
                                const rp_step *step) {
    if (step->operation == RP_MIX)
        return mix(downmix, first, rows, step);
    for (int k = 0; k < downmix->size.member_count; k++)
        RP_TRY(join_member(downmix, member_of(downmix, k), rp_cl_range_of(downmix, first, rows),
                           step));
    return REPHASE_OK;
}
