/* Picks the quickest rp_summing for a stencil. Builds for debugging have only the general one,
 * since the others take minutes to build under a sanitizer. */
#ifndef RP_CPU_SIMD_SUMMING_H
#define RP_CPU_SIMD_SUMMING_H

#include "sum_direct.h"
#include "sum_transposed.h"

static void sum_any(const rp_row_sweep *s, ptrdiff_t first, ptrdiff_t end) {
    sum_direct(s, s->order, s->reach, first, end);
}

#ifdef NDEBUG
/* The recipes' stencils at the usual sizes: order, reach, quarters, and the frame's parity where it
 * matters. Those without quarters serve any hop, and so come last. With three frames and 16
 * registers, the direct form is quicker for those. */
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

#define DEFINE_TRANSPOSED(order, reach, quarters, odd)                                             \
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

static bool suits(shape f, const rp_stencil *s, bool odd_frame) {
    const bool has_center = s->weights[s->reach * (1 + 2 * s->order)] != 0;
    const bool same_hop =
        f.quarters == s->quarters && (f.quarters == 2 || f.odd_frame == odd_frame);
    return f.order == s->order &&
           (!f.reach || (f.reach == s->reach && !has_center && (!f.quarters || same_hop)));
}
#endif

static rp_summing *summing_for(const rp_stencil *s, bool odd_frame) {
#ifdef NDEBUG
    static const struct {
        shape shape; /* with a reach of 0, for any */
        rp_summing *sum;
    } choices[] = {TRANSPOSED_SHAPES(LIST_TRANSPOSED) DIRECT_ORDERS(LIST_DIRECT)};
    for (size_t i = 0; i < sizeof choices / sizeof *choices; i++)
        if (suits(choices[i].shape, s, odd_frame))
            return choices[i].sum;
#endif
    (void)s;
    (void)odd_frame;
    return sum_any;
}

#endif
