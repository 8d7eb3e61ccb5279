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
 * 6. ../spectrogram/spectrogram.c decides which axes are items and channels. Of the last two, the
 *    library's rephase_settings_resolve decides which counts rows and which frames. spectrogram.c
 *    then makes a `view` (view.h) of the matrix of one channel.
 * 7. The solver gets the view's values in one of two ways. Aligned, native float32 in memory, as in
 *    a small .pt file, is read where it lies (view_in_place). For all else, view_read follows the
 *    strides and converts a range of frames to floats, [frames][rows]. If the bytes are in a file
 *    and not already in that form, it gets them through slabs (slab.h), which read ahead.
 *
 * In `rephase invert`, run_invert (cli/commands/invert.c) leads to batch_invert (cli/batch/), which
 * opens each input with open_identified (guesses.c), with or without --identify. That calls
 * spectrogram_load, which calls array_open for steps 1 to 5, and then spectrogram_interpret for
 * step 6. task.c asks for the views, and does step 7.
 *
 * Files are not trusted. The parsers check that an array lies within its bytes, and bound their
 * loops and recursion. That does not make every file cheap to open: a zip member is unpacked up to
 * the size that the zip file states, into a scratch file if it is large, and the only limit on that
 * is MAX_STORAGE_BYTES (1 TiB). tests/fuzz/input.c fuzzes the parsers, except those of HDF5 and
 * MATLAB files, which rest on other projects' libraries.
 *
 * To add a container, write its parser (a function that fills in an array, or an archive_opener),
 * give open.c its signature, and list its extension in ../jobs/jobs.h and its name in foreign.h. */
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
