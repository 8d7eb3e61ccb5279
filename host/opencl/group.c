#include "group.h"

static const rp_cl_store *member_of(const rp_cl_store *lead, int index) {
    return (const rp_cl_store *)lead->size.members[index];
}

rephase_status rp_cl_pool(const rp_cl_store *lead, const rp_cl_port *port, int64_t first) {
    const int count = port->staging.count;
    const int members = lead->size.member_count;
    for (int k = 0; k < members; k++)
        RP_TRY(rp_cl_launch(
            lead->cl, RP_POOL, count + 2, 3LL * rp_cl_decoded_size(lead->cl->model),
            RP_ARGUMENTS(RP_STORE(lead, first, count), RP_MEM(port->payloads[RP_VALUES].device),
                         RP_MEM(lead->arrays[RP_DECODED]), RP_MEM(lead->arrays[RP_LOGS]),
                         RP_MEM(member_of(lead, k)->arrays[RP_DECODED]), RP_INT(k), RP_INT(members),
                         RP_FLOAT(1.F / (float)members))));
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

static rephase_status mix(const rp_cl_store *lead, int64_t first, int rows, const rp_step *step) {
    const int count = lead->size.member_count;
    RP_TRY(add_signal(lead, 0, 0, lead, RP_MIXTURE_SIGNAL, 1, first, rows));
    for (int k = 0; k < count && step->source != RP_NONE; k++)
        RP_TRY(add_signal(lead, 0, 1, member_of(lead, k), step->source, -1, first, rows));
    for (int k = 0; k < count && step->target != RP_NONE; k++)
        RP_TRY(add_signal(member_of(lead, k), step->target, step->source != RP_NONE, lead, 0,
                          1.F / (float)count, first, rows));
    return REPHASE_OK;
}

rephase_status rp_cl_group_step(const rp_cl_store *lead, int64_t first, int rows,
                                const rp_step *step) {
    if (step->operation == RP_MIX)
        return mix(lead, first, rows, step);
    const rp_cl_kernel kernel = step->operation == RP_COMPARE ? RP_COMPARE_ROWS
                                : step->operation == RP_ADOPT ? RP_ADOPT_ROWS
                                                              : RP_SHARE_BINS;
    for (int k = 0; k < lead->size.member_count; k++)
        RP_TRY(rp_cl_launch(
            lead->cl, kernel, rows, 5LL * lead->cl->model->record.pitch,
            RP_ARGUMENTS(RP_STORE(member_of(lead, k), first, rows), RP_MEM(lead->arrays[RP_ROWS]),
                         RP_MEM(lead->arrays[RP_MAGNITUDES]), RP_MEM(lead->arrays[RP_PLANES]),
                         RP_FLOAT((float)lead->size.member_count), RP_INT(step->plane),
                         RP_INT(step->lead_plane), RP_INT(step->reach), RP_FLOAT(step->threshold),
                         RP_INT(step->clears))));
    return REPHASE_OK;
}
