#include "steps.h"

#include <assert.h>

/* The lag of RP_COMPARE, which is always a plan's first step: its radius, rounded up to a pair. */
enum { COMPARE_LAG = 2 };

/* A frame's samples lie in `overlap` rows from its own on. With mirrored padding it also reads
 * samples up to about an FFT's length away, in either direction; that is rounded up generously. */
static int transform_radius(const rp_geometry *g) {
    const int mirrored_rows = g->reflect ? (g->n_fft + 2) / g->hop + 1 : 0;
    return g->overlap + mirrored_rows;
}

/* How many rows away from its own a step reads or writes what other steps change, at most. */
static int radius_of(const rp_model *model, const rp_step *step) {
    switch (step->operation) {
    case RP_SWEEP: /* it reads `reach` rows on each side, and works in sets of reach + 1 */
        return model->stencil.reach + 1;
    case RP_SOLVE_ENDS:
        return rp_end_rows(model);
    case RP_COMPARE:
        return 1;
    case RP_ADOPT: /* it reaches further only for RP_COMPARE's sums, which no other step changes */
    case RP_FILL:
    case RP_MIX:
    case RP_SHARE:
        return 0;
    default:
        return transform_radius(model->geometry);
    }
}

/* The same towards later rows alone. RP_SOLVE_ENDS waits for an end's last row, and looks back. */
static int lookahead_of(const rp_model *model, const rp_step *step) {
    return step->operation == RP_SOLVE_ENDS ? 0 : radius_of(model, step);
}

/* A step's ranges must start on multiples of this. Chunks do (rp_plan.unit), so its lag must. */
static int alignment_of(const rp_model *model, const rp_step *step) {
    return step->operation == RP_SWEEP ? model->stencil.reach + 1 : 2;
}

rp_step_writer rp_steps_begin(const rp_model *model, rp_plan *plan) {
    const int colors = model->stencil.reach + 1;
    plan->unit = colors % 2 == 0 ? colors : 2 * colors;
    plan->gap = (int)rp_round_up(transform_radius(model->geometry), plan->unit);
    plan->step_count = 0;
    plan->pass_count = 0;
    return (rp_step_writer){.plan = plan, .model = model};
}

void rp_steps_append(rp_step_writer *writer, const rp_step *step) {
    rp_plan *plan = writer->plan;
    const rp_model *model = writer->model;
    int64_t lag = writer->pass.lag;
    if (step->operation == RP_ADOPT) /* the sums that it reads ahead must be finished */
        lag = RP_MAX(lag, COMPARE_LAG + step->reach);
    lag += RP_MAX(lookahead_of(model, step), writer->radius_before); /* rules 1 and 2 */
    lag = rp_round_up(lag, alignment_of(model, step));
    if (step->operation == RP_ADOPT) /* and those that it reads behind must still be in the ring */
        writer->least_readout_lag = lag + step->reach;
    writer->pass.lag = lag;
    writer->pass.count++;
    writer->radius_before = radius_of(model, step);
    if (plan->steps) {
        plan->steps[plan->step_count] = *step;
        plan->lags[plan->step_count] = lag;
    }
    plan->step_count++;
}

void rp_steps_end_pass(rp_step_writer *writer, rp_pass result) {
    rp_plan *plan = writer->plan;
    result.first = writer->pass.first;
    result.count = writer->pass.count;
    result.lag = RP_MAX(writer->pass.lag, writer->least_readout_lag);
    if (plan->passes)
        plan->passes[plan->pass_count] = result;
    plan->pass_count++;
    plan->iterations = result.iteration;
    writer->pass = (rp_pass){.first = plan->step_count};
    writer->least_readout_lag = 0;
}

#ifndef NDEBUG
static void assert_step_is_safe(const rp_plan *plan, const rp_model *model, const rp_pass *pass,
                                int index) {
    const rp_step *step = &plan->steps[index];
    const int64_t lag = plan->lags[index];
    const bool is_first = index == pass->first; /* it trails the start, whose lag is 0 */
    const int64_t distance = is_first ? lag : lag - plan->lags[index - 1];
    assert(distance >= lookahead_of(model, step));
    assert(is_first || distance >= radius_of(model, step - 1));
    assert(is_first || step[-1].operation != RP_SOLVE_ENDS || step->operation == RP_SYNTHESIZE);
    assert(lag % alignment_of(model, step) == 0 && plan->unit % alignment_of(model, step) == 0);
    /* The ring keeps `gap` rows behind the readout (schedule/ring.h). A pass that is not read out
     * runs over an item that is held whole. */
    const bool is_read_out = pass->signal != RP_NONE;
    assert(!is_read_out || lag + radius_of(model, step) <= pass->lag + plan->gap);
    /* A transform reads its signals while it overlap-adds into its target. */
    assert(!rp_analyzes(step->operation) || step->target == RP_NONE ||
           (step->target != step->source && step->target != step->previous));
    assert(step->operation != RP_COMPARE || (index == 0 && lag == COMPARE_LAG));
    assert(step->operation != RP_ADOPT ||
           (lag >= COMPARE_LAG + step->reach && pass->lag >= lag + step->reach));
}
#endif

void rp_steps_assert_safe(const rp_plan *plan, const rp_model *model) {
#ifndef NDEBUG
    assert(plan->gap >= transform_radius(model->geometry) && plan->gap > model->stencil.reach);
    for (const rp_pass *pass = plan->passes; pass < plan->passes + plan->pass_count; pass++) {
        const int end = pass->first + pass->count;
        for (int index = pass->first; index < end; index++)
            assert_step_is_safe(plan, model, pass, index);
        /* The readout trails the last step by nothing, so that step must not write behind. */
        assert(pass->count > 0 && pass->lag >= plan->lags[end - 1]);
        assert(pass->signal == RP_NONE || plan->steps[end - 1].operation != RP_SOLVE_ENDS);
    }
#else
    (void)plan;
    (void)model;
#endif
}
