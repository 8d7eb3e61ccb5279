/* The entry to this folder: opens a file of any container as an array. The file's content decides
 * which container it is, and never its name, so pipes work too.
 *
 * How a file becomes frames, with a PyTorch .pt file as the example:
 *
 * 1. base/storage.h gives random access to the file's bytes.
 * 2. open.c looks at the first bytes. A zip file with a member "data.pkl" is a .pt file, and so is
 *    a bare pickle that starts with PyTorch's magic number (the legacy form).
 * 3. torch.c has pickle.c turn the pickle into plain data, without running any of it. It searches
 *    that for tensors, and lists them by name as an `archive` (archive.h), as the parsers of .npz,
 *    .safetensors, HDF5 and MATLAB files do with theirs.
 * 4. archive.c chooses one member: the one that the user named, or the only one that can be meant.
 * 5. torch.c finds that tensor's bytes, checks its shape and strides against them, and fills in an
 *    `array` (array.h): a storage, an element type, and an offset, a shape and strides in bytes.
 *    From here on, all containers are alike. Files of one array (.npy, text, pictures) come here
 *    straight from step 2.
 * 6. ../spectrogram/spectrogram.c decides which axes are items, channels, rows and frames, and
 *    makes a `view` (view.h) of the matrix of one channel.
 * 7. view_read follows the strides, and converts a range of frames to floats, [frames][rows]. If
 *    the bytes are in a file, it gets them through slabs (slab.h), which read ahead.
 *
 * Files are not trusted. Each parser checks what a header claims before it allocates or unpacks
 * that much, and bounds its loops and recursion. tests/fuzz/input.c fuzzes the parsers.
 *
 * To add a container, write its parser (a function that fills in an array, or an archive_opener),
 * give open.c its signature, and list its extension in ../jobs/jobs.h. */
#ifndef IO_OPEN_H
#define IO_OPEN_H

#include "archive.h"

/* Opens a file, or standard input for "-", as the array `a`. From an archive it takes the member
 * that archive_read_main chooses for `key`, which may be NULL; other files ignore `key`.
 *
 * If the file is an archive and `from` is not NULL, the caller gets it in `*from`, to read other
 * members. For other files `*from` is not touched, so set it to NULL first. Call array_free, and
 * archive_close on `*from`, whether or not this succeeds. The error does not name the file. */
bool array_open(const char *path, const char *key, array *a, archive **from);

/* Reads a file's array whole, as matrix_from does. `m` must start zeroed. Free m->values whether
 * or not this succeeds. The error starts with the path. */
bool matrix_open(const char *path, matrix *m);

#endif
