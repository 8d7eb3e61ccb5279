/* Bluestein's algorithm makes a DFT of any size from a convolution of WORK_SIZE points:
 * X = chirp * ((x * chirp) convolved with conj chirp). An inverse is the same on conjugates.
 *
 * This is each of its three multiplications: by the `used` factors from `offset` on, and by zero
 * past them. `before` and `after` are -1 to conjugate, else 1. */
KERNEL multiply(global const float2 *from, global float2 *to, global const float2 *factors,
                int offset, int used, float before, float after) {
    const int n = get_global_id(0);
    const int at = get_global_id(1) * WORK_SIZE + n;
    if (n >= WORK_SIZE)
        return;
    float2 product = 0;
    if (n < used) {
        const float2 z = from[at] * (float2)(1, before);
        const float2 f = factors[offset + n];
        product = (float2)(z.x * f.x - z.y * f.y, after * (z.x * f.y + z.y * f.x));
    }
    to[at] = product;
}
