/* Numeric arrays in files: .npy, .npz and text. */
#ifndef CLI_ARRAY_H
#define CLI_ARRAY_H

#include "blob.h"

enum { MAX_RANK = 8 };

typedef struct array {
    blob data;
    int64_t offset; /* of the first element */
    char kind;      /* NumPy's: b, i, u, f, c, or U and S for text */
    int item_size;  /* bytes */
    bool swapped;   /* the byte order is not this machine's */
    int rank;
    int64_t shape[MAX_RANK];
    int64_t strides[MAX_RANK]; /* bytes */
} array;

typedef struct archive archive;

/* Reads a file of any of the three kinds, told apart by content. From an archive it takes the
 * member `key`, or with none the only one that can be meant, and hands the archive over if `from`
 * is not NULL. Free the array, and close that archive, whether or not this succeeds. */
bool array_open(const char *path, const char *key, array *a, archive **from);
void array_free(array *a);
int64_t array_count(const array *a);

/* "(513, 200)", valid until this thread's next call. */
const char *array_shape_text(const array *a);

/* These fill in `a` from the bytes in a->data. */
bool npy_parse(array *a);
bool text_parse(array *a);

/* The blob as UTF-8 with a final zero and lines that end in \n, whatever it was saved as. */
char *text_decode(const blob *b);

/* Writes a version 1.0 header for the NumPy type "f4", "c8", ..., and returns its length. */
enum { NPY_HEADER_ROOM = 320 };
int npy_header(char header[NPY_HEADER_ROOM], const char *type, bool fortran_order, int rank,
               const int64_t *shape);

/* A matrix within an array, read by frames. One thread uses it at a time. */
typedef struct view {
    const array *array;
    int64_t offset, frames, frame_stride, row_stride;
    int rows;
    unsigned char *slab; /* frames of a file that were read ahead */
    int64_t slab_first, slab_frames, slab_room;
} view;

typedef enum reading {
    AS_REAL,  /* float: a complex number's magnitude */
    AS_PHASE, /* two floats: a real number is an angle in radians */
    AS_MASK   /* uint8_t: 1 unless zero */
} reading;

/* out: [frames][rows] */
bool view_read(view *v, reading how, int64_t first, int64_t frames, void *out);
void view_free(view *v);

/* A small real array of up to two axes, such as a window. */
typedef struct table {
    int rows, columns;
    double *values; /* [rows][columns] */
} table;

bool table_from(const array *a, table *t);
bool table_open(const char *path, table *t);

/* A single number or string as text. */
bool array_scalar_text(const array *a, char *text, size_t room);

#endif
