/* Vectors of LANES 32-bit integers, for PGHI's angles and logs and for indices of lanes. They
 * are unsigned so that sums wrap, but are compared and converted as signed. A cast between
 * `words` and `vec` keeps the bits; as_floats and as_words keep the value. */
#ifndef RP_CPU_SIMD_WORDS_H
#define RP_CPU_SIMD_WORDS_H

#include "shuffle.h"

typedef uint32_t words __attribute__((vector_size(4 * LANES)));

#define ITSELF(i) (i)
#define LANE_NUMBERS ((words){EACH_LANE(ITSELF)})

INLINE words load_words(const void *from) {
    words v;
    memcpy(&v, from, sizeof v);
    return v;
}

INLINE void store_words(void *to, words v) {
    memcpy(to, &v, sizeof v);
}

INLINE vec as_floats(words v) {
    return __builtin_convertvector((vec_mask)v, vec);
}

/* Rounds towards zero. The values must fit an int32_t. */
INLINE words as_words(vec v) {
    return (words) __builtin_convertvector(v, vec_mask);
}

/* Lane i of the result is lane index[i] of v, modulo LANES. */
INLINE words permuted(words v, words index) {
#ifdef __clang__
    words out;
    UNROLLED (i, LANES)
        out[i] = v[index[i] % LANES];
    return out;
#else
    return __builtin_shuffle(v, index);
#endif
}

INLINE condition words_above(words a, words b) {
#if LANES == 16 && defined(__AVX512F__)
    return _mm512_cmpgt_epi32_mask((__m512i)a, (__m512i)b);
#else
    return (vec_mask)a > (vec_mask)b;
#endif
}

INLINE words choose_words(condition c, words yes, words no) {
    return (words)choose(c, (vec)yes, (vec)no);
}

/* The signed `max` or `min` of a and b: one instruction where there is one, else a choice. */
#if LANES == 16 && defined(__AVX512F__)
#define EXTREME(name, a, b, a_wins) (words) _mm512_##name##_epi32((__m512i)(a), (__m512i)(b))
#elif LANES == 8 && defined(__AVX2__)
#define EXTREME(name, a, b, a_wins) (words) _mm256_##name##_epi32((__m256i)(a), (__m256i)(b))
#else
#define EXTREME(name, a, b, a_wins) choose_words(a_wins, a, b)
#endif

INLINE words larger_words(words a, words b) {
    return EXTREME(max, a, b, words_above(a, b));
}

INLINE words smaller_words(words a, words b) {
    return EXTREME(min, a, b, words_above(b, a));
}

#endif
