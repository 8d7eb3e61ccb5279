/* What all kernels share: their work-groups, and complex arithmetic. The files of this folder are
 * joined into one program, in the order of embed.cmake. host/backend.h defines the operations and
 * their letters (A, H, X, M), and host/opencl/options.c the constants in capitals that no file here
 * defines.
 *
 * Unless a file says otherwise, a work-group takes one row, and its GROUP work-items share each
 * loop along that row:
 *
 *     for (int n = lane(); n < BINS; n += GROUP)
 *
 * On a GPU their accesses then coalesce. For a CPU driver GROUP is 1, so that this is a plain loop,
 * which its compiler can vectorise.
 *
 * No kernel returns ahead of a barrier, not even a whole group: PoCL 3.1 compiles that wrongly. */

#define KERNEL kernel __attribute__((reqd_work_group_size(GROUP, 1, 1))) void
#define INLINE static inline __attribute__((always_inline))

/* `restrict` for memory that a kernel writes. It lets a CPU driver vectorise a loop. Where a group
 * has several work-items they pass data through such memory, which `restrict` would forbid. */
#if GROUP == 1
#define UNSHARED restrict
#else
#define UNSHARED
#endif

/* Goes before a loop that a CPU driver would only slow down, with vector gathers. */
#if GROUP == 1
#define NOT_VECTORISED _Pragma("clang loop vectorize(disable)")
#else
#define NOT_VECTORISED
#endif

/* Fails to compile unless a struct has the size that the host allocates for it. */
#define ASSERT_FLOATS(type, count) typedef char type##_check[sizeof(type) == 4 * (count) ? 1 : -1]

#define AT_LEAST_ONE(count) ((count) > 0 ? (count) : 1)

#define TINY as_float(TINY_BITS)
#define BINS (N_FFT / 2 + 1)

/* This work-group's number in the launch. */
INLINE int group_number(void) {
    return (int)get_group_id(0);
}

/* This work-item's number in its group. Do not add `% GROUP` as a hint to the compiler: PoCL 3.1
 * then takes a shared loop for one that all work-items run equally often, and gets it wrong. */
INLINE int lane(void) {
    return GROUP == 1 ? 0 : (int)get_local_id(0);
}

/* Waits for the whole group, and makes each work-item's writes visible to the others. */
INLINE void sync_group(void) {
#if GROUP > 1
    barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
#endif
}

/* index modulo size, for -size <= index < 2 size. */
INLINE int wrap(int index, int size) {
    return index < 0 ? index + size : index >= size ? index - size : index;
}

/* It is not a float2, since CPU drivers do not vectorise a loop that has vector types in it. */
typedef struct __attribute__((aligned(8))) {
    float re, im;
} complex_t;

INLINE complex_t complex_of(float re, float im) {
    const complex_t z = {re, im};
    return z;
}

INLINE complex_t plus(complex_t a, complex_t b) {
    return complex_of(a.re + b.re, a.im + b.im);
}

INLINE complex_t minus(complex_t a, complex_t b) {
    return complex_of(a.re - b.re, a.im - b.im);
}

INLINE complex_t scaled(float gain, complex_t z) {
    return complex_of(gain * z.re, gain * z.im);
}

INLINE complex_t product(complex_t a, complex_t b) {
    return complex_of(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);
}

INLINE complex_t conjugate(complex_t z) {
    return complex_of(z.re, -z.im);
}

INLINE complex_t times_j(complex_t z) {
    return complex_of(-z.im, z.re);
}

/* |z|^2 */
INLINE float square(complex_t z) {
    return z.re * z.re + z.im * z.im;
}

/* z, scaled to that magnitude. A z near zero counts as having the angle zero. */
INLINE complex_t with_magnitude(complex_t z, float magnitude) {
    const bool has_angle = square(z) > TINY;
    const float gain = magnitude * rsqrt(square(z));
    return complex_of(has_angle ? gain * z.re : magnitude, has_angle ? gain * z.im : 0);
}
