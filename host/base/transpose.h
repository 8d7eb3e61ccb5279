/* Transposing floats. It stands alone, so that the command can use it too. */
#ifndef RP_TRANSPOSE_H
#define RP_TRANSPOSE_H

#include <stddef.h>
#include <string.h>

typedef float rp_quad __attribute__((vector_size(16)));

static inline void rp_transpose_quads(const char *in, ptrdiff_t in_bytes, float *out,
                                      ptrdiff_t out_stride) {
    rp_quad q[4];
    for (ptrdiff_t i = 0; i < 4; i++)
        memcpy(&q[i], in + i * in_bytes, sizeof *q);
    for (int round = 0; round < 2; round++) {
        const rp_quad zipped[4] = {{q[0][0], q[2][0], q[0][1], q[2][1]},
                                   {q[0][2], q[2][2], q[0][3], q[2][3]},
                                   {q[1][0], q[3][0], q[1][1], q[3][1]},
                                   {q[1][2], q[3][2], q[1][3], q[3][3]}};
        for (int i = 0; i < 4; i++)
            q[i] = zipped[i];
    }
    for (ptrdiff_t i = 0; i < 4; i++)
        memcpy(out + i * out_stride, &q[i], sizeof *q);
}

/* out[columns][rows], from rows that lie `row_bytes` apart and need not be aligned. It goes by
 * squares of a cache line. No hardware prefetcher follows that, and asking ahead halves the time.
 */
static inline void rp_transpose(const void *in, ptrdiff_t row_bytes, ptrdiff_t rows,
                                ptrdiff_t columns, float *restrict out) {
    enum { TILE = 16 };
    const char *bytes = in;
    const ptrdiff_t size = sizeof(float);
    const ptrdiff_t quad_rows = rows / 4 * 4;
    const ptrdiff_t quad_columns = columns / 4 * 4;
    for (ptrdiff_t left = 0; left < quad_columns; left += TILE)
        for (ptrdiff_t top = 0; top < quad_rows; top += TILE) {
            for (ptrdiff_t row = top + TILE; row < top + TILE + TILE && row < rows; row++) {
                __builtin_prefetch(bytes + row * row_bytes + left * size);
                __builtin_prefetch(bytes + row * row_bytes + (left + TILE) * size);
            }
            for (ptrdiff_t i = 0; left + TILE < columns && i < TILE; i++)
                __builtin_prefetch(out + (left + TILE) * rows + (top + i) * TILE, 1, 2);
            for (ptrdiff_t c = left; c < left + TILE && c < quad_columns; c += 4)
                for (ptrdiff_t row = top; row < top + TILE && row < quad_rows; row += 4)
                    rp_transpose_quads(bytes + row * row_bytes + c * size, row_bytes,
                                       out + c * rows + row, rows);
        }
    for (ptrdiff_t c = 0; c < columns; c++)
        for (ptrdiff_t row = c < quad_columns ? quad_rows : 0; row < rows; row++)
            memcpy(out + c * rows + row, bytes + row * row_bytes + c * size, size);
}

#endif
