/* The last step from a file to frames. A view picks one matrix out of an array, such as one channel
 * of one item, and says which of its two axes counts frames. The other counts rows: the bins or
 * bands of a frame. view_read then delivers any range of frames in the order that the library
 * takes, [frames][rows], whatever the file's element type, byte order and strides.
 * ../spectrogram/spectrogram.c makes the views. */
#ifndef IO_VIEW_H
#define IO_VIEW_H

#include "array.h"
#include "slab.h"

/* The element of frame f and row r starts at byte offset + f * frame_stride + r * row_stride of
 * array->data. With patches, f counts from the start of its patch, and each patch starts
 * `patch_stride` bytes after the one before. */
typedef struct view {
    const array *array; /* borrowed; it must outlive the view */
    int64_t offset;     /* in bytes; it includes the array's own offset */
    int64_t frames;
    int64_t frame_stride, row_stride; /* in bytes */
    int rows;
    int64_t imaginary_offset; /* as in `array` */
    int64_t patch_frames;     /* in each of the patches that `frames` is made of; 0: no patches */
    int64_t patch_stride;
    slab *slabs; /* the cache for an array in a file; start it as NULL */
} view;

/* What view_read makes of each element. */
typedef enum reading {
    AS_REAL,  /* a float: a real element's value, or a complex one's magnitude */
    AS_PHASE, /* two floats: a complex element's parts, or the cosine and sine of a real one */
    AS_MASK   /* a uint8_t: 0 for an element that is zero, else 1 */
} reading;

/* Converts `frames` frames from `first` on, which must all exist, into out[frames][rows]. It fails
 * only if the file cannot be read or memory runs out. Threads may read one view at once. */
bool view_read(view *v, reading how, int64_t first, int64_t frames, void *out);

/* If the elements are aligned, native float32 in memory, they can be used where they lie, with the
 * view's strides. This then returns the first of them, and else NULL. */
const float *view_in_place(const view *v);

/* Frees the cache, but not the array. No thread may be reading. The view can be read again. */
void view_free(view *v);

#endif
