#include "group.h"

static const rp_cl_store *member_of(const rp_cl_store *downmix, int index) {
    return (const rp_cl_store *)downmix->size.members[index];
}

rephase_status rp_cl_pool(const rp_cl_store *downmix, const rp_cl_port *port, int64_t first) {
    const int count = port->staging.count;
    const int members = downmix->size.member_count;
    for (int k = 0; k < members; k++)
        RP_TRY(rp_cl_launch(
            downmix->cl, RP_POOL, count + 2, 3LL * rp_cl_decoded_size(downmix->cl->model),
            RP_ARGUMENTS(RP_STORE(downmix, first, count), RP_MEM(port->payloads[RP_VALUES].device),
                         RP_MEM(downmix->arrays[RP_DECODED]), RP_MEM(downmix->arrays[RP_LOGS]),
                         RP_MEM(member_of(downmix, k)->arrays[RP_DECODED]), RP_INT(k),
                         RP_INT(members), RP_FLOAT(1.F / (float)members))));
    return REPHASE_OK;
}

/* to = kept * to + gain * from, over signals of two stores. */
static rephase_status add_signal(const rp_cl_store *to, int target, float kept,
                                 const rp_cl_store *from, int source, float gain, int64_t first,
                                 int rows) {
    return rp_cl_launch(to->cl, RP_MIX_SIGNALS, rows, 3LL * to->cl->model->geometry->hop,
                        RP_ARGUMENTS(RP_STORE(to, first, rows), RP_INT(target), RP_FLOAT(kept),
                                     RP_MEM(from->arrays[RP_SIGNALS]), RP_INT(source),
                                     RP_FLOAT(gain)));
}

static rephase_status mix(const rp_cl_store *downmix, int64_t first, int rows,
                          const rp_step *step) {
    const int count = downmix->size.member_count;
    RP_TRY(add_signal(downmix, 0, 0, downmix, RP_MIXTURE_SIGNAL, 1, first, rows));
    for (int k = 0; k < count && step->source != RP_NONE; k++)
        RP_TRY(add_signal(downmix, 0, 1, member_of(downmix, k), step->source, -1, first, rows));
    for (int k = 0; k < count && step->target != RP_NONE; k++)
        RP_TRY(add_signal(member_of(downmix, k), step->target, step->source != RP_NONE, downmix, 0,
                          1.F / (float)count, first, rows));
    return REPHASE_OK;
}

rephase_status rp_cl_group_step(const rp_cl_store *downmix, int64_t first, int rows,
                                const rp_step *step) {
    if (step->operation == RP_MIX)
        return mix(downmix, first, rows, step);
    const rp_cl_kernel kernel = step->operation == RP_COMPARE ? RP_COMPARE_ROWS
                                : step->operation == RP_ADOPT ? RP_ADOPT_ROWS
                                                              : RP_SHARE_BINS;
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
