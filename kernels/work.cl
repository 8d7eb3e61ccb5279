/* A group's work buffers, which hold one frame each while it is transformed and constrained: N_FFT
 * samples, or BINS bins as (re, im) pairs. They are in local memory if they fit (LOCAL_WORK), and
 * else in the group's part of a global buffer. */

#if LOCAL_WORK
#define WORK_SPACE local
#else
#define WORK_SPACE global
#endif

typedef struct __attribute__((aligned(64))) {
    float of[WORK_SIZE];
} work_buffer_t;

/* Two buffers. A function that takes them may swap their roles, and then returns them. */
typedef struct {
    WORK_SPACE float *data, *spare;
} work_t;

INLINE work_t work_in(WORK_SPACE work_buffer_t *buffers) {
    const work_t work = {buffers[0].of, buffers[1].of};
    return work;
}

INLINE work_t swapped(work_t work) {
    const work_t other = {work.spare, work.data};
    return other;
}

/* As sync_group, but only for the work buffers. */
INLINE void sync_work(void) {
#if GROUP > 1
    barrier(LOCAL_WORK ? CLK_LOCAL_MEM_FENCE : CLK_GLOBAL_MEM_FENCE);
#endif
}

/* Complex number n of a buffer. On a GPU each is a single access. */
INLINE complex_t get_point(WORK_SPACE const float *buffer, int n) {
#if GROUP == 1
    return complex_of(buffer[2 * n], buffer[2 * n + 1]);
#else
    const float2 point = ((WORK_SPACE const float2 *)buffer)[n];
    return complex_of(point.x, point.y);
#endif
}

INLINE void put_point(WORK_SPACE float *buffer, int n, complex_t point) {
#if GROUP == 1
    buffer[2 * n] = point.re;
    buffer[2 * n + 1] = point.im;
#else
    ((WORK_SPACE float2 *)buffer)[n] = (float2)(point.re, point.im);
#endif
}

/* Copies a row's bins from its plane. */
INLINE void load_plane(global const float *UNSHARED strips, WORK_SPACE float *UNSHARED bins) {
    for (int i = lane(); i < (BINS + 1) / 2; i += GROUP) {
        put_point(bins, 2 * i, complex_of(strips[i], strips[i + STRIDE]));
        put_point(bins, 2 * i + 1, complex_of(strips[i + 2 * STRIDE], strips[i + 3 * STRIDE]));
    }
}

/* Returns the sum of all work-items' `own` to each of them. All must call it. `partial` [GROUP] is
 * scratch. */
INLINE float group_sum(float own, WORK_SPACE float *partial) {
    partial[lane()] = own;
    for (int width = GROUP / 2; width > 0; width /= 2) {
        sync_work();
        if (lane() < width)
            partial[lane()] += partial[lane() + width];
    }
    sync_work();
    const float sum = partial[0];
    sync_work();
    return sum;
}
