#include "hdf5_file.h"

#ifndef HDF5_SONAME
bool hdf5_open(const char *path, storage *data, archive **opened) {
    (void)path;
    (void)data;
    (void)opened;
    return FAIL(
        "is an HDF5 file, and this rephase was built without libhdf5: save the matrix as .npy");
}
#else
#include "loaded.h"

#include <hdf5.h>

enum { BLOCK_BYTES = 1 << 26, MAX_DEPTH = 8, MAX_LINKS = 4096 };

/* clang-format off */
#define SYMBOLS(f) \
    f(H5open) f(H5Eset_auto2) f(H5Fopen) f(H5Fclose) f(H5Gget_info) f(H5Lget_name_by_idx) f(H5Lget_val) \
    f(H5Oopen) f(H5Iget_type) f(H5Idec_ref) f(H5Dget_space) f(H5Dget_type) f(H5Dget_storage_size) \
    f(H5Dget_create_plist) f(H5Dread) f(H5Pget_external_count) f(H5Pget_layout) f(H5Screate_simple) \
    f(H5Sget_simple_extent_ndims) f(H5Sget_simple_extent_dims) f(H5Sselect_hyperslab) f(H5Tcreate) \
    f(H5Tinsert) f(H5Tget_class) f(H5Tget_size) f(H5Tget_member_index) f(H5T_NATIVE_FLOAT_g) \
    f(H5T_NATIVE_DOUBLE_g)
/* clang-format on */

static struct { SYMBOLS(DECLARE_SYMBOL) } h5;

typedef struct hdf5 {
    archive base;
    hid_t file;
    int links;
    bool is_matlab; /* which lists the axes backwards */
} hdf5;

/* Each is closed with the dataset. */
typedef struct dataset {
    hid_t own, space, stored_type, type, properties;
} dataset;

static void release(hid_t id) {
    if (id > 0)
        h5.H5Idec_ref(id);
}

/* h5py calls a complex number's parts r and i, and MATLAB real and imag. */
static bool set_type(dataset *d, array *a) {
    const H5T_class_t kind = h5.H5Tget_class(d->stored_type);
    const size_t size = h5.H5Tget_size(d->stored_type);
    a->kind = kind == H5T_COMPOUND ? 'c' : 'f';
    a->item_size = 4;
    if (kind == H5T_FLOAT || kind == H5T_INTEGER || kind == H5T_ENUM)
        return true;
    const bool is_short = kind == H5T_COMPOUND && h5.H5Tget_member_index(d->stored_type, "r") >= 0;
    const char *parts = is_short ? "r|i" : "real|imag";
    a->item_size = size > 8 ? 16 : 8;
    d->type = h5.H5Tcreate(H5T_COMPOUND, a->item_size);
    for (int i = 0; i < 2; i++)
        if (kind != H5T_COMPOUND ||
            h5.H5Tget_member_index(d->stored_type, nth_word(parts, i)) < 0 ||
            h5.H5Tinsert(d->type, nth_word(parts, i), i * a->item_size / 2,
                         size > 8 ? *h5.H5T_NATIVE_DOUBLE_g : *h5.H5T_NATIVE_FLOAT_g) < 0)
            return FAIL("holds text or records, not plain numbers");
    return true;
}

static bool describe(dataset *d, array *a, int64_t *bytes) {
    hsize_t shape[H5S_MAX_RANK];
    d->space = h5.H5Dget_space(d->own);
    d->stored_type = h5.H5Dget_type(d->own);
    d->properties = h5.H5Dget_create_plist(d->own);
    const int rank = h5.H5Sget_simple_extent_ndims(d->space);
    if (rank < 0 || rank > MAX_RANK || h5.H5Sget_simple_extent_dims(d->space, shape, NULL) < 0)
        return FAIL("has a broken dataset, or more than %d axes", MAX_RANK);
    for (a->rank = 0; a->rank < rank; a->rank++)
        a->shape[a->rank] = (int64_t)shape[a->rank];
    if (h5.H5Pget_external_count(d->properties) != 0 ||
        h5.H5Pget_layout(d->properties) == H5D_VIRTUAL)
        return FAIL("keeps its values in other files, which are not read");
    return set_type(d, a) && array_lay_out(a, false, bytes);
}

/* In blocks along the first axis whose entries are small enough. */
static bool read_values(const dataset *d, int64_t bytes, array *a) {
    int axis = 0;
    while (axis + 1 < a->rank && a->strides[axis] > BLOCK_BYTES)
        axis++;
    unsigned char *block = allocate(MIN(bytes, BLOCK_BYTES), 1);
    bool read = block && storage_create(bytes, &a->data);
    for (int64_t at = 0, size; read && at < bytes; at += size) {
        hsize_t start[MAX_RANK];
        hsize_t count[MAX_RANK];
        size = a->item_size;
        for (int i = 0; i < a->rank; i++) {
            const int64_t first = at / a->strides[i] % a->shape[i];
            start[i] = first;
            count[i] = i < axis   ? 1
                       : i > axis ? a->shape[i]
                                  : MIN(a->shape[i] - first, BLOCK_BYTES / a->strides[i]);
            size *= (int64_t)count[i];
        }
        const hid_t memory = h5.H5Screate_simple(a->rank, count, NULL);
        read = ((!a->rank ||
                 h5.H5Sselect_hyperslab(d->space, H5S_SELECT_SET, start, NULL, count, NULL) >= 0) &&
                h5.H5Dread(d->own, d->type > 0 ? d->type : *h5.H5T_NATIVE_FLOAT_g, memory, d->space,
                           H5P_DEFAULT, block) >= 0) ||
               FAIL("is broken or cut off, or is compressed with a filter that libhdf5 lacks, such "
                    "as lzf");
        read = read && storage_write(&a->data, at, size, block);
        release(memory);
    }
    free(block);
    return read;
}

/* Its errors are printed unless each thread says otherwise. */
static void enter(void) {
    lock_loaded_libraries();
    h5.H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
}

static bool read_member(archive *base, int index, bool header_only, array *a) {
    int64_t bytes;
    enter();
    dataset d = {.own = h5.H5Oopen(((hdf5 *)base)->file, base->names[index], H5P_DEFAULT)};
    const bool read =
        describe(&d, a, &bytes) &&
        (header_only || (array_check_claim(a, (int64_t)h5.H5Dget_storage_size(d.own)) &&
                         read_values(&d, bytes, a)));
    const hid_t ids[] = {d.own, d.space, d.stored_type, d.type, d.properties};
    for (int i = 0; i < COUNT(ids); i++)
        release(ids[i]);
    unlock_loaded_libraries();
    const array listed = *a;
    for (int axis = 0; ((hdf5 *)base)->is_matlab && axis < a->rank; axis++) {
        a->shape[axis] = listed.shape[a->rank - 1 - axis];
        a->strides[axis] = listed.strides[a->rank - 1 - axis];
    }
    return read;
}

/* A link that has a value is a soft one, or leads to another file. Those are passed over.
 * NOLINTNEXTLINE(misc-no-recursion): MAX_DEPTH bounds it */
static bool list_group(hdf5 *z, hid_t group, const char *path, int depth) {
    H5G_info_t about;
    bool listed = h5.H5Gget_info(group, &about) >= 0 || FAIL("is a broken HDF5 file");
    for (hsize_t i = 0; listed && i < about.nlinks && z->links++ < MAX_LINKS; i++) {
        char name[256];
        char value[8];
        if (h5.H5Lget_name_by_idx(group, ".", H5_INDEX_NAME, H5_ITER_NATIVE, i, name, sizeof name,
                                  H5P_DEFAULT) < 0 ||
            h5.H5Lget_val(group, name, value, 0, H5P_DEFAULT) >= 0)
            continue;
        const hid_t object = h5.H5Oopen(group, name, H5P_DEFAULT);
        const H5I_type_t kind = h5.H5Iget_type(object);
        char *inner = format_text("%s%s/", path, name);
        if (kind == H5I_DATASET)
            listed = archive_add(&z->base, format_text("%s%s", path, name));
        else if (kind == H5I_GROUP && depth < MAX_DEPTH && !(z->is_matlab && *name == '#'))
            listed = list_group(z, object, inner, depth + 1);
        free(inner);
        release(object);
    }
    return listed;
}

static void close_hdf5(archive *base) {
    enter();
    h5.H5Fclose(((hdf5 *)base)->file);
    unlock_loaded_libraries();
}

static bool open_named(const char *name, const storage *data, archive **opened) {
    char head[6];
    hdf5 *z = need(calloc(1, sizeof *z));
    z->base = (archive){.read = read_member, .close = close_hdf5};
    z->is_matlab =
        storage_read(data, 0, sizeof head, head) && memcmp(head, "MATLAB", sizeof head) == 0;
    *opened = &z->base;
    enter();
    z->file = h5.H5Fopen(name, 0 /* read only; the macro calls the library */, H5P_DEFAULT);
    const bool listed =
        (z->file >= 0 ||
         FAIL("is a broken or cut-off HDF5 file, or one that is still being written")) &&
        list_group(z, z->file, "", 0);
    unlock_loaded_libraries();
    return listed;
}

bool hdf5_open(const char *path, storage *data, archive **opened) {
    static const char *const names[] = {SYMBOLS(NAME_SYMBOL)};
    named_file file = {0};
    lock_loaded_libraries();
    const bool loaded =
        load_library(HDF5_SONAME, "an HDF5 file", names, COUNT(names), &h5) && h5.H5open() >= 0;
    unlock_loaded_libraries();
    const bool is_open =
        loaded && name_file(path, data, &file) && open_named(file.name, data, opened);
    drop_name(&file);
    storage_free(data);
    return is_open;
}
#endif
