/* Makes the specialised copies of sum_transposed.h and sum_direct.h, and picks one for a
 * stencil.
 *
 * To give another stencil code of its own, add its shape to TRANSPOSED_SHAPES, within
 * FIXED_REACH and FIXED_TAPS, and a case to the_usual_stencils_agree in tests/library/cpu/isa.c.
 * The two forms add in different orders, so that changes the stencil's last bits. Builds for
 * debugging have only the general form, since the others take minutes to build under a
 * sanitizer. */
#ifndef RP_CPU_SIMD_SUMMING_H
#define RP_CPU_SIMD_SUMMING_H

#include "sum_direct.h"
#include "sum_transposed.h"

static void sum_any(const rp_row_sweep *s, ptrdiff_t first, ptrdiff_t end) {
    sum_direct(s, s->order, s->reach, first, end);
}

#ifdef NDEBUG
/* The recipes' stencils at the usual sizes, each as f(order, reach, quarters, odd_frame). The
 * first that suits is taken, so those with 0 quarters, which serve any hop, come last. Of these,
 * the ones with a reach of 1 are listed only for 16 lanes: with the 16 registers of SSE2 and
 * AVX2, the direct form is quicker. DIRECT_ORDERS serve the other stencils of those orders. */
/* clang-format off */
#define TRANSPOSED_SHAPES(f) \
    f(2, 2, 1, 0) f(2, 2, 1, 1) f(3, 2, 1, 0) f(3, 2, 1, 1) \
    f(3, 1, 2, 0) f(4, 1, 2, 0) f(5, 1, 2, 0) \
    f(2, 2, 0, 0) f(3, 2, 0, 0) f(4, 2, 0, 0) THREE_FRAMES(f)
#if LANES == 16
#define THREE_FRAMES(f) f(3, 1, 0, 0) f(4, 1, 0, 0)
#else
#define THREE_FRAMES(f)
#endif
#define DIRECT_ORDERS(f) f(2) f(3) f(4) f(5)
/* clang-format on */

/* These define functions such as sum_3210 (transposed: order 3, reach 2, a hop of one quarter,
 * even frames) and sum_3 (direct: order 3), which are the names that a profiler shows. */
#define DEFINE_TRANSPOSED(order, reach, quarters, odd)                                             \
    _Static_assert((reach) <= FIXED_REACH && 1 + 2 * (order) <= FIXED_TAPS && (order) <= BLOCK,    \
                   "the shape is too large for sum_transposed");                                   \
    static void sum_##order##reach##quarters##odd(const rp_row_sweep *s, ptrdiff_t first,          \
                                                  ptrdiff_t end) {                                 \
        sum_transposed(s, (shape){order, reach, quarters, odd}, first, end);                       \
    }
#define DEFINE_DIRECT(order)                                                                       \
    static void sum_##order(const rp_row_sweep *s, ptrdiff_t first, ptrdiff_t end) {               \
        sum_direct(s, order, s->reach, first, end);                                                \
    }
#define LIST_TRANSPOSED(order, reach, quarters, odd)                                               \
    {{order, reach, quarters, odd}, sum_##order##reach##quarters##odd},
#define LIST_DIRECT(order) {{order, 0, 0, 0}, sum_##order},

TRANSPOSED_SHAPES(DEFINE_TRANSPOSED)
DIRECT_ORDERS(DEFINE_DIRECT)

/* Whether the code for a shape is right for the stencil's even or odd frames. A shape with a
 * reach of 0 stands for the direct form, which needs only the order to match. */
static bool suits(shape fixed, const rp_stencil *stencil, bool odd_frame) {
    if (fixed.order != stencil->order)
        return false;
    if (fixed.reach == 0)
        return true;
    const bool has_center = stencil->weights[stencil->reach * (1 + 2 * stencil->order)] != 0;
    if (fixed.reach != stencil->reach || has_center)
        return false;
    if (fixed.quarters == 0)
        return true;
    return fixed.quarters == stencil->quarters &&
           (fixed.quarters == 2 || fixed.odd_frame == odd_frame);
}
#endif

static rp_summing *summing_for(const rp_stencil *stencil, bool odd_frame) {
#ifdef NDEBUG
    static const struct {
        shape shape;
        rp_summing *sum;
    } choices[] = {TRANSPOSED_SHAPES(LIST_TRANSPOSED) DIRECT_ORDERS(LIST_DIRECT)};
    for (size_t i = 0; i < sizeof choices / sizeof *choices; i++)
        if (suits(choices[i].shape, stencil, odd_frame))
            return choices[i].sum;
#endif
    (void)stencil;
    (void)odd_frame;
    return sum_any;
}

#endif
