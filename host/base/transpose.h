/* A cache-friendly transpose of floats. The library works frame by frame, and most users' arrays
 * are stored bin by bin. This header depends on no other of the library's, so that tools/ may
 * include it too. */
#ifndef RP_TRANSPOSE_H
#define RP_TRANSPOSE_H

#include <stddef.h>
#include <string.h>

typedef float rp_quad __attribute__((vector_size(16)));

/* Transposes one block of 4 by 4 floats. The rows of `in` lie `in_bytes` bytes apart, and those of
 * `out` lie `out_stride` floats apart. */
static inline void rp_transpose_quads(const char *in, ptrdiff_t in_bytes, float *out,
                                      ptrdiff_t out_stride) {
    rp_quad q[4];
    for (ptrdiff_t i = 0; i < 4; i++)
        memcpy(&q[i], in + i * in_bytes, sizeof *q);
    /* Interleaving rows 0 and 1 with rows 2 and 3, done twice, is a transpose. */
    for (int pass = 0; pass < 2; pass++) {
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

/* Writes out[columns][rows], the transpose of `rows` rows of `columns` floats. The rows of `in` lie
 * `row_bytes` apart and need not be aligned. The arrays must not overlap.
 *
 * It works through square tiles whose side is a cache line, down one strip of columns after
 * another. No hardware prefetcher follows that order, so it prefetches by hand, which halves the
 * time. A prefetch past an array's end is harmless. */
static inline void rp_transpose(const void *in, ptrdiff_t row_bytes, ptrdiff_t rows,
                                ptrdiff_t columns, float *restrict out) {
    enum { TILE = 16 }; /* floats in a cache line */
    const char *bytes = in;
    const ptrdiff_t size = sizeof(float);
    const ptrdiff_t quad_rows = rows / 4 * 4;
    const ptrdiff_t quad_columns = columns / 4 * 4;
    for (ptrdiff_t left = 0; left < quad_columns; left += TILE)
        for (ptrdiff_t top = 0; top < quad_rows; top += TILE) {
            /* Prefetch the tile below. An unaligned row of it spans two cache lines. */
            for (ptrdiff_t row = top + TILE; row < top + TILE + TILE && row < rows; row++) {
                __builtin_prefetch(bytes + row * row_bytes + left * size);
                __builtin_prefetch(bytes + row * row_bytes + (left + TILE) * size);
            }
            /* The next strip's output is contiguous: prefetch one tile's share, for writing. */
            for (ptrdiff_t i = 0; left + TILE < columns && i < TILE; i++)
                __builtin_prefetch(out + (left + TILE) * rows + (top + i) * TILE, 1, 2);
            for (ptrdiff_t c = left; c < left + TILE && c < quad_columns; c += 4)
                for (ptrdiff_t row = top; row < top + TILE && row < quad_rows; row += 4)
                    rp_transpose_quads(bytes + row * row_bytes + c * size, row_bytes,
                                       out + c * rows + row, rows);
        }
    /* The last rows and columns, which fill no block of 4 by 4. */
    for (ptrdiff_t c = 0; c < columns; c++) {
        const ptrdiff_t rows_done = c < quad_columns ? quad_rows : 0;
        for (ptrdiff_t row = rows_done; row < rows; row++)
            memcpy(out + c * rows + row, bytes + row * row_bytes + c * size, size);
    }
}

#endif
