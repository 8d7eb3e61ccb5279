/* An HDF5 file is a tree of groups, whose links lead to datasets (arrays) and to further groups. A
 * dataset may be compressed in chunks, so it cannot be read where it lies. libhdf5 unpacks and
 * converts it, block by block, into a new storage in C order. Real values all become float32.
 *
 * HDF5 lets a file refer to other files, through links and as the place of a dataset's values. None
 * of those is followed, so an input cannot make us read another file.
 *
 * tools/io/CMakeLists.txt defines HDF5_SONAME if it finds the library; see loaded.h. */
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

#include <assert.h>
#include <hdf5.h>

enum {
    BLOCK_BYTES = 1 << 26, /* the most that is unpacked at a time */
    MAX_DEPTH = 8,         /* of groups that are searched; links may form cycles */
    MAX_LINKS = 4096       /* that are listed in a file; later ones are found only by name */
};

/* The builder's version, and then 2.0, 1.14, 1.12 and 1.10, each under its own name and Debian's.
 * They agree in all that is used here. Version 1.8 does not: its handles have 32 bits. Before using
 * another function, struct or constant, check that too: H5Lget_info and H5I_ATTR differ. */
#define SONAMES                                                                                    \
    HDF5_SONAME "|libhdf5.so.320|libhdf5_serial.so.320|libhdf5.so.310|libhdf5_serial.so.310"       \
                "|libhdf5.so.200|libhdf5_serial.so.200|libhdf5.so.103|libhdf5_serial.so.103"       \
                "|libhdf5.so.101|libhdf5_serial.so.101|libhdf5.so.100|libhdf5_serial.so.100"
static_assert(sizeof(hid_t) == sizeof(int64_t), "libhdf5 must be of version 1.10 or later");

/* H5F_ACC_RDONLY. That macro calls into the library, which is not linked. So do H5T_NATIVE_FLOAT,
 * H5T_NATIVE_DOUBLE and H5P_LINK_ACCESS, and the variables behind them are loaded instead. */
enum { READ_ONLY = 0 };

/* clang-format off */
#define SYMBOLS(f) \
    f(H5open) f(H5Eset_auto2) f(H5Fopen) f(H5Fclose) f(H5Gget_info) f(H5Lget_name_by_idx) f(H5Lget_val) \
    f(H5Oopen) f(H5Iget_type) f(H5Idec_ref) f(H5Dget_space) f(H5Dget_type) f(H5Dget_storage_size) \
    f(H5Dget_create_plist) f(H5Dread) f(H5Pget_external_count) f(H5Pget_layout) f(H5Screate_simple) \
    f(H5Sget_simple_extent_ndims) f(H5Sget_simple_extent_dims) f(H5Sselect_hyperslab) f(H5Tcreate) \
    f(H5Tinsert) f(H5Tget_class) f(H5Tget_size) f(H5Tget_member_index) f(H5T_NATIVE_FLOAT_g) \
    f(H5T_NATIVE_DOUBLE_g) f(H5get_libversion) f(H5Ewalk2) f(H5Pcreate) f(H5Pset_elink_cb) \
    f(H5P_CLS_LINK_ACCESS_ID_g)
/* clang-format on */

static struct { SYMBOLS(DECLARE_SYMBOL) } h5;

typedef struct hdf5 {
    archive base;
    hid_t id;       /* of the open file */
    int links;      /* counts up to MAX_LINKS */
    int unopened;   /* members that libhdf5 could not open when they were listed */
    bool is_matlab; /* MATLAB wrote it */
} hdf5;

/* libhdf5's handles for a dataset that is being read. One that is not above 0 is not open. */
typedef struct dataset {
    hid_t id;
    hid_t space;        /* its shape, and the block of it that the next read takes */
    hid_t stored_type;  /* of the elements in the file */
    hid_t complex_type; /* of the elements in memory, if they are complex */
    hid_t properties;   /* among them, where the values are kept */
} dataset;

/* Takes the lock, and stops libhdf5 from printing its errors, which each thread has to do itself.
 */
static void lock_quietly(void) {
    lock_loaded_libraries();
    h5.H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
}

/* Closes a handle of any kind, if it is open. */
static void release(hid_t id) {
    if (id > 0)
        h5.H5Idec_ref(id);
}

/* ---- Opening objects ---- */

/* Why an object could not be opened. */
typedef struct obstacle {
    bool is_external; /* its path leads to another file */
    char cause[256];  /* libhdf5's innermost error */
} obstacle;

/* An H5E_walk2_t that notes the first error in the obstacle `why`. */
static herr_t note_first_error(unsigned index, const H5E_error2_t *error, void *why) {
    obstacle *o = why;
    if (index == 0 && error->desc)
        snprintf(o->cause, sizeof o->cause, "%s", error->desc);
    return 0;
}

/* An H5L_elink_traverse_t that refuses a link to another file, and notes it in the obstacle `why`.
 * NOLINTBEGIN(readability-non-const-parameter): libhdf5's type */
static herr_t refuse_external_link(const char *file, const char *group, const char *other_file,
                                   const char *object, unsigned *flags, hid_t access, void *why) {
    (void)file;
    (void)group;
    (void)other_file;
    (void)object;
    (void)flags;
    (void)access;
    ((obstacle *)why)->is_external = true;
    return -1;
}
/* NOLINTEND(readability-non-const-parameter) */

/* Opens the object at the path `name`, through soft links but not through links to other files. A
 * failure returns a negative handle, and fills in `why` but sets no error. */
static hid_t open_by_path(const hdf5 *file, const char *name, obstacle *why) {
    const hid_t access = h5.H5Pcreate(*h5.H5P_CLS_LINK_ACCESS_ID_g);
    hid_t object = -1;
    *why = (obstacle){0};
    if (h5.H5Pset_elink_cb(access, refuse_external_link, why) >= 0)
        object = h5.H5Oopen(file->id, name, access);
    if (object < 0) /* the next call of most other functions would clear the errors */
        h5.H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, note_first_error, why);
    release(access);
    return object;
}

/* Whether a newer libhdf5 wrote the object, as in "bad version number for layout message". */
static bool is_too_new(const obstacle *why) {
    return strstr(why->cause, "bad version number for") != NULL;
}

static bool fail_to_open(const char *name, const obstacle *why) {
    if (why->is_external)
        return FAIL("has %s as a link to another file, which is not followed: give that file",
                    name);
    if (!is_too_new(why))
        return FAIL("is a broken HDF5 file: %s cannot be opened (%s)", name, why->cause);
    unsigned major = 0;
    unsigned minor = 0;
    unsigned patch = 0;
    h5.H5get_libversion(&major, &minor, &patch);
    return FAIL("holds %s in a newer format than this system's libhdf5 %u.%u.%u reads (%s): write "
                "the file without h5py's libver=\"latest\", or save the matrix as .npy",
                name, major, minor, patch, why->cause);
}

/* ---- Reading a dataset ---- */

/* HDF5 stores a complex number as a record of two fields, which h5py calls "r" and "i", and MATLAB
 * "real" and "imag". Makes the record to read it into. Returns false, and sets no error, if the
 * stored record lacks those fields. */
static bool set_complex_type(dataset *set, array *a) {
    const bool is_double = h5.H5Tget_size(set->stored_type) > 2 * sizeof(float);
    const hid_t part_type = is_double ? *h5.H5T_NATIVE_DOUBLE_g : *h5.H5T_NATIVE_FLOAT_g;
    const size_t part_size = is_double ? sizeof(double) : sizeof(float);
    const bool is_from_h5py = h5.H5Tget_member_index(set->stored_type, "r") >= 0;
    const char *const fields[] = {is_from_h5py ? "r" : "real", is_from_h5py ? "i" : "imag"};
    a->kind = 'c';
    a->item_size = (int)(2 * part_size);
    set->complex_type = h5.H5Tcreate(H5T_COMPOUND, a->item_size);
    for (int i = 0; i < COUNT(fields); i++)
        if (h5.H5Tget_member_index(set->stored_type, fields[i]) < 0 ||
            h5.H5Tinsert(set->complex_type, fields[i], i * part_size, part_type) < 0)
            return false;
    return true;
}

static bool set_type(dataset *set, array *a) {
    const H5T_class_t stored = h5.H5Tget_class(set->stored_type);
    if (stored == H5T_FLOAT || stored == H5T_INTEGER || stored == H5T_ENUM) { /* bools are enums */
        a->kind = 'f';
        a->item_size = sizeof(float);
        return true;
    }
    if (stored == H5T_COMPOUND && set_complex_type(set, a))
        return true;
    return FAIL("holds text or records, not plain numbers");
}

/* Opens the other handles from set->id. Sets the type, the shape and the strides that `a` will have
 * once it is unpacked, and `*bytes` to its size then. */
static bool describe(dataset *set, array *a, int64_t *bytes) {
    hsize_t shape[H5S_MAX_RANK];
    set->space = h5.H5Dget_space(set->id);
    set->stored_type = h5.H5Dget_type(set->id);
    set->properties = h5.H5Dget_create_plist(set->id);
    const int rank = h5.H5Sget_simple_extent_ndims(set->space);
    if (rank < 0 || rank > MAX_RANK || h5.H5Sget_simple_extent_dims(set->space, shape, NULL) < 0)
        return FAIL("has a broken dataset, or more than %d axes", MAX_RANK);
    a->rank = rank;
    for (int axis = 0; axis < rank; axis++)
        a->shape[axis] = (int64_t)shape[axis];
    if (h5.H5Pget_external_count(set->properties) != 0 ||
        h5.H5Pget_layout(set->properties) == H5D_VIRTUAL)
        return FAIL("keeps its values in other files, which are not read");
    return set_type(set, a) && array_lay_out(a, false, bytes);
}

/* A box of elements that are contiguous in C order. */
typedef struct block {
    hsize_t start[MAX_RANK], count[MAX_RANK]; /* along each axis */
    int64_t bytes;
} block;

/* The block that starts at byte `at` of the unpacked array. Blocks divide the first axis along
 * which one step fits into BLOCK_BYTES. They take one index of each axis before it, and all of each
 * axis after it. */
static block block_at(const array *a, int64_t at) {
    int divided = 0;
    while (divided + 1 < a->rank && a->strides[divided] > BLOCK_BYTES)
        divided++;
    block box = {.bytes = a->item_size};
    for (int axis = 0; axis < a->rank; axis++) {
        const int64_t start = at / a->strides[axis] % a->shape[axis];
        int64_t count = a->shape[axis];
        if (axis < divided)
            count = 1;
        else if (axis == divided)
            count = MIN(a->shape[axis] - start, BLOCK_BYTES / a->strides[axis]);
        box.start[axis] = start;
        box.count[axis] = count;
        box.bytes *= count;
    }
    assert(box.bytes > 0 && box.bytes <= BLOCK_BYTES);
    return box;
}

static bool read_block(const dataset *set, int rank, const block *box, void *out) {
    const hid_t type = set->complex_type > 0 ? set->complex_type : *h5.H5T_NATIVE_FLOAT_g;
    const hid_t out_space = h5.H5Screate_simple(rank, box->count, NULL);
    const bool selected =
        rank == 0 ||
        h5.H5Sselect_hyperslab(set->space, H5S_SELECT_SET, box->start, NULL, box->count, NULL) >= 0;
    const bool read =
        selected && h5.H5Dread(set->id, type, out_space, set->space, H5P_DEFAULT, out) >= 0;
    release(out_space);
    return read || FAIL("is broken or cut off, or is compressed with a filter that libhdf5 lacks, "
                        "such as lzf");
}

/* Unpacks the dataset into a->data, a new storage of `bytes`. */
static bool read_values(const dataset *set, int64_t bytes, array *a) {
    TRY(array_check_claim(a, (int64_t)h5.H5Dget_storage_size(set->id)));
    unsigned char *buffer = allocate(MIN(bytes, BLOCK_BYTES), 1);
    bool read = buffer && storage_create(bytes, &a->data);
    int64_t at = 0;
    while (read && at < bytes) {
        const block box = block_at(a, at);
        read = read_block(set, a->rank, &box, buffer) &&
               storage_write(&a->data, at, box.bytes, buffer);
        at += box.bytes;
    }
    free(buffer);
    return read;
}

/* MATLAB's arrays are in Fortran order, so it writes their axes backwards. This restores them. */
static void reverse_axes(array *a) {
    const array stored = *a;
    for (int axis = 0; axis < a->rank; axis++) {
        a->shape[axis] = stored.shape[a->rank - 1 - axis];
        a->strides[axis] = stored.strides[a->rank - 1 - axis];
    }
}

static bool read_dataset(const hdf5 *file, const char *name, bool header_only, array *a) {
    int64_t bytes;
    obstacle why;
    lock_quietly();
    dataset set = {.id = open_by_path(file, name, &why)};
    const bool read = (set.id >= 0 || fail_to_open(name, &why)) && describe(&set, a, &bytes) &&
                      (header_only || read_values(&set, bytes, a));
    release(set.id);
    release(set.space);
    release(set.stored_type);
    release(set.complex_type);
    release(set.properties);
    unlock_loaded_libraries();
    if (file->is_matlab)
        reverse_axes(a);
    return read;
}

static bool read_member(archive *base, int index, bool header_only, array *a) {
    return read_dataset((hdf5 *)base, base->names[index], header_only, a);
}

static bool read_unlisted(archive *base, const char *name, array *a) {
    return read_dataset((hdf5 *)base, name, false, a);
}

/* ---- Finding datasets ---- */

static lookup find_unlisted(const archive *base, const char *name) {
    obstacle why;
    lookup found = LOOKUP_ABSENT;
    lock_quietly();
    const hid_t object = open_by_path((const hdf5 *)base, name, &why);
    if (object >= 0 && h5.H5Iget_type(object) == H5I_DATASET) {
        found = LOOKUP_FOUND;
    } else if (why.is_external || is_too_new(&why)) {
        found = LOOKUP_UNREADABLE;
        fail_to_open(name, &why);
    }
    release(object);
    unlock_loaded_libraries();
    return found;
}

/* Only a soft link and a link to another file have a value, their target's path. */
static bool is_hard_link(hid_t group, const char *name) {
    char value[8];
    return h5.H5Lget_val(group, name, value, 0, H5P_DEFAULT) < 0;
}

/* The name of the group's link number `index`, which the caller frees. NULL if it has none. */
static char *link_name(hid_t group, hsize_t index) {
    enum { LONGEST_NAME = 4096 }; /* bytes; a link with a longer one is not listed */
    char name[LONGEST_NAME + 1];
    const ssize_t length = h5.H5Lget_name_by_idx(group, ".", H5_INDEX_NAME, H5_ITER_NATIVE, index,
                                                 name, sizeof name, H5P_DEFAULT);
    return length > 0 && length <= LONGEST_NAME ? format_text("%s", name) : NULL;
}

/* Adds each dataset in or below `group` to the archive. An object that cannot be opened is added
 * too, so that asking for it tells why. `path` is the group's, with a final slash, or "" for the
 * root.
 * NOLINTNEXTLINE(misc-no-recursion): MAX_DEPTH bounds it */
static bool list_group(hdf5 *file, hid_t group, const char *path, int depth) {
    H5G_info_t about;
    if (h5.H5Gget_info(group, &about) < 0)
        return FAIL("is a broken HDF5 file");
    bool listed = true;
    for (hsize_t i = 0; listed && i < about.nlinks && file->links < MAX_LINKS; i++) {
        file->links++;
        char *name = link_name(group, i);
        if (!name || !is_hard_link(group, name)) {
            free(name);
            continue;
        }
        const hid_t object = h5.H5Oopen(group, name, H5P_DEFAULT);
        const H5I_type_t kind = h5.H5Iget_type(object);
        const bool is_matlab_internal = file->is_matlab && *name == '#'; /* such as "#refs#" */
        if (object < 0)
            file->unopened++;
        if (object < 0 || kind == H5I_DATASET) {
            listed = archive_add(&file->base, format_text("%s%s", path, name));
        } else if (kind == H5I_GROUP && depth < MAX_DEPTH && !is_matlab_internal) {
            char *inner_path = format_text("%s%s/", path, name);
            listed = list_group(file, object, inner_path, depth + 1);
            free(inner_path);
        }
        release(object);
        free(name);
    }
    return listed;
}

/* Fails if there are members and none can be opened, since --key would then be no help. */
static bool check_some_member_opens(const hdf5 *file) {
    if (file->base.count == 0 || file->unopened < file->base.count)
        return true;
    obstacle why;
    release(open_by_path(file, file->base.names[0], &why));
    return fail_to_open(file->base.names[0], &why);
}

/* ---- The file ---- */

static void close_hdf5(archive *base) {
    lock_quietly();
    h5.H5Fclose(((hdf5 *)base)->id);
    unlock_loaded_libraries();
}

/* MATLAB puts a line of text before the HDF5 data. */
static bool is_from_matlab(const storage *data) {
    char head[sizeof "MATLAB" - 1];
    return storage_read(data, 0, sizeof head, head) && memcmp(head, "MATLAB", sizeof head) == 0;
}

/* Opens the file `name`, whose bytes are `data`, and lists its datasets. */
static bool open_named(const char *name, const storage *data, archive **opened) {
    hdf5 *file = need(calloc(1, sizeof *file));
    file->base = (archive){.read = read_member,
                           .find_unlisted = find_unlisted,
                           .read_unlisted = read_unlisted,
                           .close = close_hdf5};
    file->is_matlab = is_from_matlab(data);
    *opened = &file->base;
    lock_quietly();
    file->id = h5.H5Fopen(name, READ_ONLY, H5P_DEFAULT);
    bool listed;
    if (file->id < 0)
        listed = FAIL("is a broken or cut-off HDF5 file, or one that is still being written");
    else
        listed = list_group(file, file->id, "", 0) && check_some_member_opens(file);
    unlock_loaded_libraries();
    return listed;
}

bool hdf5_open(const char *path, storage *data, archive **opened) {
    static const char *const names[] = {SYMBOLS(NAME_SYMBOL)};
    lock_loaded_libraries();
    const bool loaded =
        load_library(SONAMES, "an HDF5 file", names, COUNT(names), &h5) && h5.H5open() >= 0;
    unlock_loaded_libraries();
    named_file named = {0};
    const bool is_open =
        loaded && name_file(path, data, &named) && open_named(named.name, data, opened);
    drop_name(&named);
    storage_free(data);
    return is_open;
}
#endif
