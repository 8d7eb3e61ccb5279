/* A .pt file is a pickle, which describes the saved object, and beside it the tensors' values.
 *
 * PyTorch keeps values in flat runs of elements of one type, which it calls storages. Here they are
 * "torch storages", since `storage` is our own type for bytes. A tensor is an offset, a shape and
 * strides into one of them, all counted in elements, and several tensors may share one. In the
 * pickle, a tensor is the call that would rebuild it:
 *
 *     torch._utils._rebuild_tensor_v2(
 *         persistent id ("storage", torch.FloatStorage, key, device, number of elements),
 *         offset, shape, strides, requires_grad, hooks[, metadata])
 *
 * pickle.c does not make that call, but records it. This file recognises it by the function's name,
 * and reads the arguments. `key`, a string, says where the torch storage is:
 *
 * - The zip form has the members FOLDER/data.pkl, FOLDER/data/KEY for each torch storage, and in
 *   newer files FOLDER/byteorder. FOLDER may be any name.
 * - The legacy form is five pickles back to back: a magic number, a version, facts about the
 *   machine, the saved object, and a list of keys. The torch storages follow in the order of that
 *   list. Each is its number of elements, in 8 bytes, and then those. All is little-endian.
 *
 * Opening reads only the pickles, and lists the tensors. Reading a member turns the tensor's
 * offset and strides into bytes, checks that it stays within its torch storage, and gives the array
 * the bytes of that whole torch storage: a copy out of the zip file, or a share of the legacy file.
 * The elements keep their type and order, even for a transposed or sliced tensor. */
#include "torch.h"

#include "pickle.h"

#define PICKLE_MEMBER "data.pkl"

/* The places of the arguments of _rebuild_tensor_v2, and of the items of a persistent id. The first
 * four arguments are the same in all versions of that function; see tensor_arguments. */
enum { ARG_STORAGE = 0, ARG_OFFSET = 1, ARG_SHAPE = 2, ARG_STRIDES = 3, ARG_METADATA = 6 };
enum { ID_TYPE = 1, ID_KEY = 2 };

/* The places of the items of a PICKLE_CALL, and of a PICKLE_GLOBAL's name. */
enum { CALL_FUNCTION = 0, CALL_ARGUMENTS = 1, CALL_FIRST_KEY = 2, GLOBAL_NAME = 1 };

/* Limits on the work that a hostile file can cause. */
enum {
    MAX_DEPTH = 8,        /* tensors that are nested deeper are not found */
    MAX_VISITS = 1 << 17, /* of nodes, in the search for tensors; the graph may have cycles */
    MAX_REPEATS = 1024,   /* how many times larger a tensor may be than the bytes that it spans */
    MAX_NAME = 200,       /* bytes that are used of a key, and of the name that it is joined to */
};

/* find_legacy_storage steps over at most this many torch storages. To learn the type of each, it
 * looks at no more than this many tensors. */
enum { MOST_LEGACY_STORAGES = 4096 };

typedef struct torch {
    archive base;
    const pickle_node **tensors; /* [base.count]: each member's tuple of arguments */
    pickle pickle;               /* owns all nodes */
    unsigned char *pickle_bytes; /* which the nodes' texts point into */
    int visits;                  /* counts up to MAX_VISITS */
    bool big_endian;             /* the byte order of the values */
    bool is_legacy;

    /* The zip form only. */
    zipped zip_file;
    char *folder; /* FOLDER with its slash, or "" */

    /* The legacy form only. */
    storage legacy_file;
    const pickle_node *legacy_keys; /* the fifth pickle */
} torch;

/* ---- Listing the tensors in the pickle ---- */

/* Whether the node is a call of a function `name`. Its module does not matter, as it is not run. */
static bool is_call_of(const pickle_node *node, const char *name) {
    const pickle_node *function = pickle_item(node, CALL_FUNCTION);
    return node->kind == PICKLE_CALL && function->kind == PICKLE_GLOBAL &&
           pickle_is(pickle_item(function, GLOBAL_NAME), name);
}

/* If the node is a tensor, returns the tuple of arguments that rebuild it; else NULL.
 *
 * The oldest function, _rebuild_tensor, has only the first four arguments, and so no metadata.
 * PyTorch writes _rebuild_tensor_v3 for the types that have no storage class, such as float8,
 * complex32 and uint16, and none of those is supported. Such a tensor is listed only so that the
 * error can name the cause: its class is UntypedStorage, which set_type refuses. To support it,
 * note that v3 has the type at ARG_METADATA, and the metadata after that. */
static const pickle_node *tensor_arguments(const pickle_node *node) {
    /* A Parameter is _rebuild_parameter(tensor, ...). */
    if (is_call_of(node, "_rebuild_parameter") || is_call_of(node, "_rebuild_parameter_with_state"))
        node = pickle_item(pickle_item(node, CALL_ARGUMENTS), 0);
    const pickle_node *arguments = pickle_item(node, CALL_ARGUMENTS);
    /* A subclass of Tensor is _rebuild_from_type_v2(function, class, its arguments, state). */
    if (is_call_of(node, "_rebuild_from_type_v2"))
        return pickle_item(arguments, 2);
    if (is_call_of(node, "_rebuild_tensor") || is_call_of(node, "_rebuild_tensor_v2") ||
        is_call_of(node, "_rebuild_tensor_v3"))
        return arguments;
    return NULL;
}

static bool add_tensor(torch *file, const pickle_node *arguments, const char *name) {
    file->tensors = (const pickle_node **)grow((void *)file->tensors, file->base.count,
                                               sizeof(const pickle_node *));
    file->tensors[file->base.count] = arguments;
    return archive_add(&file->base, format_text("%s", *name ? name : "tensor"));
}

/* "parent.key", or "key" if `parent` is empty. The caller frees it. A key that is neither text nor
 * an integer reads as 0. */
static char *child_name(const char *parent, const pickle_node *key) {
    const char *dot = *parent ? "." : "";
    if (key->kind == PICKLE_TEXT)
        return format_text("%.*s%s%.*s", MAX_NAME, parent, dot, MIN(key->count, MAX_NAME),
                           key->text);
    return format_text("%.*s%s%lld", MAX_NAME, parent, dot, (long long)key->integer);
}

/* Adds each tensor in or below `node`, which is called `name`, to the archive.
 * NOLINTNEXTLINE(misc-no-recursion): MAX_DEPTH bounds it */
static bool find_tensors(torch *file, const pickle_node *node, const char *name, int depth) {
    file->visits++;
    if (file->visits > MAX_VISITS)
        return FAIL("is past the limit of %d objects", MAX_VISITS);
    const pickle_node *arguments = tensor_arguments(node);
    if (arguments)
        return add_tensor(file, arguments, name);

    /* Any other call is searched like a dict, since a state_dict is a call of OrderedDict. */
    const bool has_keys = node->kind == PICKLE_DICT || node->kind == PICKLE_CALL;
    if (depth == MAX_DEPTH || (!has_keys && node->kind != PICKLE_LIST))
        return true;
    const int first = node->kind == PICKLE_CALL ? CALL_FIRST_KEY : 0;
    const int items_per_entry = has_keys ? 2 : 1;
    for (int i = first; i + items_per_entry <= node->count; i += items_per_entry) {
        const pickle_node index = {.kind = PICKLE_INTEGER, .integer = i};
        const pickle_node *key = has_keys ? node->items[i] : &index;
        const pickle_node *value = has_keys ? node->items[i + 1] : node->items[i];
        char *value_name = child_name(name, key);
        const bool searched = find_tensors(file, value, value_name, depth + 1);
        free(value_name);
        TRY(searched);
    }
    return true;
}

/* ---- From a tensor's arguments to the description of an array ---- */

/* The tuple ("storage", type, key, ...) of a tensor's torch storage. */
static const pickle_node *storage_id(const pickle_node *arguments) {
    const pickle_node *persistent = pickle_item(arguments, ARG_STORAGE);
    return pickle_item(persistent, 0);
}

/* Sets the element type of `a` from the name of the class in a storage_id. */
static bool set_type(const pickle_node *id, array *a) {
    static const named_type types[] = {
        {.name = "BFloat16Storage", .kind = 'f', .item_size = 2, .is_bfloat = true},
        {.name = "HalfStorage", .kind = 'f', .item_size = 2},
        {.name = "FloatStorage", .kind = 'f', .item_size = 4},
        {.name = "DoubleStorage", .kind = 'f', .item_size = 8},
        {.name = "ComplexFloatStorage", .kind = 'c', .item_size = 8},
        {.name = "ComplexDoubleStorage", .kind = 'c', .item_size = 16},
        {.name = "BoolStorage", .kind = 'b', .item_size = 1},
        {.name = "ByteStorage", .kind = 'u', .item_size = 1},
        {.name = "CharStorage", .kind = 'i', .item_size = 1},
        {.name = "ShortStorage", .kind = 'i', .item_size = 2},
        {.name = "IntStorage", .kind = 'i', .item_size = 4},
        {.name = "LongStorage", .kind = 'i', .item_size = 8},
    };
    const pickle_node *class_name = pickle_item(pickle_item(id, ID_TYPE), GLOBAL_NAME);
    for (int i = 0; i < COUNT(types); i++)
        if (pickle_is(class_name, types[i].name)) {
            array_set_type(a, &types[i]);
            return true;
        }
    return FAIL("holds a tensor of a type that is not supported: save tensor.float()");
}

/* Whether the node can be an offset or a stride. Times an item size, it then cannot overflow. */
static bool is_size(const pickle_node *node) {
    return node->kind == PICKLE_INTEGER && node->integer >= 0 && node->integer <= MAX_STORAGE_BYTES;
}

/* Whether one of the last two axes, which become rows and frames, has a stride of 0. */
static bool repeats_rows_or_frames(const array *a) {
    for (int axis = MAX(a->rank - 2, 0); axis < a->rank; axis++)
        if (a->strides[axis] == 0)
            return true;
    return false;
}

/* Sets the shape, the strides and the offset of `a`, whose type is set. The offset counts from the
 * start of the torch storage, and `*end` gets the number of bytes that this must have. */
static bool set_layout(const pickle_node *arguments, array *a, int64_t *end) {
    const pickle_node *offset = pickle_item(arguments, ARG_OFFSET);
    const pickle_node *shape = pickle_item(arguments, ARG_SHAPE);
    const pickle_node *strides = pickle_item(arguments, ARG_STRIDES);
    if (shape->kind != PICKLE_LIST || shape->count > MAX_RANK || !is_size(offset))
        return FAIL("has a broken tensor, or more than %d axes", MAX_RANK);
    a->offset = offset->integer * a->item_size;
    a->rank = shape->count;
    for (int axis = 0; axis < a->rank; axis++) {
        const pickle_node *length = shape->items[axis];
        a->shape[axis] = length->kind == PICKLE_INTEGER ? length->integer : -1;
    }
    /* This checks the shape, and refuses a -1. The strides that it sets are replaced below. */
    int64_t contiguous_bytes;
    TRY(array_lay_out(a, false, &contiguous_bytes));

    double span = a->item_size; /* bytes from the first element's start to the last one's end */
    for (int axis = 0; axis < a->rank; axis++) {
        const pickle_node *stride = pickle_item(strides, axis);
        if (!is_size(stride))
            return FAIL("has a broken tensor");
        /* Along an axis of length 1 the stride is never followed, and PyTorch may store any. */
        a->strides[axis] = a->shape[axis] > 1 ? stride->integer * a->item_size : a->item_size;
        span += (double)a->strides[axis] * (double)MAX(a->shape[axis] - 1, 0);
    }
    /* tensor.expand makes strides of 0, which are refused for two reasons. With them, or with
     * strides that overlap, a few bytes could stand for terabytes. And however small the tensor is,
     * array.h promises positive strides along the last two axes. */
    if ((double)contiguous_bytes > MAX_REPEATS * span || repeats_rows_or_frames(a))
        return FAIL("claims the shape %s for a few repeated values: save tensor.contiguous()",
                    array_shape_text(a));
    *end = a->offset + (int64_t)fmin(span, 0x1p60); /* larger than any file, yet no overflow */
    return true;
}

/* ---- Finding a tensor's values ---- */

/* Fails unless a torch storage of `size` bytes holds all of `a`, which reaches to `end`. */
static bool check_within(const array *a, int64_t end, int64_t size) {
    if (end <= size || array_count(a) == 0)
        return true;
    return FAIL("is cut off: it claims %lld bytes for the shape %s, and %lld are there",
                (long long)end, array_shape_text(a), (long long)size);
}

/* The index of the zip file's member FOLDER/`name`, or -1. */
static int64_t find_zip_member(const torch *file, const char *name) {
    char *path = format_text("%s%s", file->folder, name);
    const int64_t index = zip_name_locate(file->zip_file.zip, path, 0);
    free(path);
    return index;
}

/* The zip form: unpacks the torch storage `key`, of which `a` needs `end` bytes, into a->data.
 * It unpacks all of it, even for a small slice, since only then is the checksum verified. */
static bool unpack_values(const torch *file, const pickle_node *key, int64_t end, array *a) {
    int64_t index = -1;
    if (key->kind == PICKLE_TEXT) {
        char *name = format_text("data/%.*s", MIN(key->count, MAX_NAME), key->text);
        index = find_zip_member(file, name);
        free(name);
    }
    if (index < 0)
        return FAIL("lacks the values of its tensor");
    int64_t size;
    TRY(zipped_size(&file->zip_file, index, &size) && check_within(a, end, size));
    return zipped_extract(&file->zip_file, index, size, &a->data);
}

static bool same_text(const pickle_node *a, const pickle_node *b) {
    return a->kind == PICKLE_TEXT && b->kind == PICKLE_TEXT && a->count == b->count &&
           memcmp(a->text, b->text, a->count) == 0;
}

/* The storage_id of the first listed tensor that uses the torch storage `key`, or NULL. */
static const pickle_node *find_id_with_key(const torch *file, const pickle_node *key) {
    for (int i = 0; i < MIN(file->base.count, MOST_LEGACY_STORAGES); i++) {
        const pickle_node *id = storage_id(file->tensors[i]);
        if (same_text(pickle_item(id, ID_KEY), key))
            return id;
    }
    return NULL;
}

/* The legacy form: finds where the elements of the torch storage `wanted_key` start in the file,
 * and their size in bytes. There is no index, so it steps over each torch storage before that one.
 * Those state only their number of elements. An element's size has to come from a tensor that uses
 * them, so one that no listed tensor uses blocks the way. */
static bool find_legacy_storage(const torch *file, const pickle_node *wanted_key, int64_t *start,
                                int64_t *size) {
    int64_t at = file->pickle.at; /* just past the last pickle */
    for (int i = 0; i < MIN(file->legacy_keys->count, MOST_LEGACY_STORAGES); i++) {
        const pickle_node *key = pickle_item(file->legacy_keys, i);
        const pickle_node *id = find_id_with_key(file, key);
        if (!id)
            break;
        array type;
        unsigned char prefix[8];
        TRY(set_type(id, &type) && storage_read(&file->legacy_file, at, sizeof prefix, prefix));
        const uint64_t elements = unsigned_at(prefix, sizeof prefix, false);
        *start = at + (int64_t)sizeof prefix;
        *size = (int64_t)MIN(elements, (uint64_t)MAX_STORAGE_BYTES) * type.item_size;
        if (*size > file->legacy_file.size - *start)
            return FAIL("is cut off");
        if (same_text(key, wanted_key))
            return true;
        at = *start + *size;
    }
    return FAIL("is broken, or holds more than tensors: save it again with a newer PyTorch");
}

/* The legacy form: gives `a` the whole file as its data, and moves its offset into the torch
 * storage `key`, of which it needs `end` bytes. */
static bool share_legacy_values(const torch *file, const pickle_node *key, int64_t end, array *a) {
    int64_t start;
    int64_t size;
    TRY(find_legacy_storage(file, key, &start, &size) && check_within(a, end, size));
    a->offset += start;
    return storage_share(&file->legacy_file, &a->data);
}

/* ---- The archive ---- */

static bool read_member(archive *base, int index, bool header_only, array *a) {
    const torch *file = (torch *)base;
    const pickle_node *arguments = file->tensors[index];
    const pickle_node *id = storage_id(arguments);
    int64_t end;
    TRY(set_type(id, a) && set_layout(arguments, a, &end));
    a->swapped = file->big_endian != IS_BIG_ENDIAN;
    if (header_only)
        return true;
    /* PyTorch conjugates and negates lazily: it keeps the values, and sets a flag in this dict.
     * A tensor of version 3, which has something else here, has not passed set_type. */
    if (pickle_item(arguments, ARG_METADATA)->count > 0)
        return FAIL("holds a view that is still to be conjugated or negated: save tensor.clone()");
    if (file->is_legacy)
        return share_legacy_values(file, pickle_item(id, ID_KEY), end, a);
    return unpack_values(file, pickle_item(id, ID_KEY), end, a);
}

static void close_torch(archive *base) {
    torch *file = (torch *)base;
    zipped_close(&file->zip_file);
    storage_free(&file->legacy_file);
    pickle_free(&file->pickle);
    free(file->pickle_bytes);
    free(file->folder);
    free((void *)file->tensors);
}

static torch *create_archive(archive **opened) {
    torch *file = need(calloc(1, sizeof *file));
    file->base = (archive){.read = read_member, .close = close_torch};
    *opened = &file->base;
    return file;
}

/* Copies the start of `from`, up to MAX_PICKLE_BYTES, into memory as the input of file->pickle. */
static bool load_pickle_bytes(torch *file, const storage *from) {
    const int64_t size = MIN(from->size, MAX_PICKLE_BYTES);
    file->pickle_bytes = allocate(size, 1);
    file->pickle = (pickle){.bytes = file->pickle_bytes, .size = size};
    return file->pickle_bytes && storage_read(from, 0, size, file->pickle_bytes);
}

/* Reads the next pickle, which is the saved object, and lists its tensors as the members. */
static bool list_tensors(torch *file) {
    const pickle_node *saved = pickle_read(&file->pickle);
    TRY(saved && find_tensors(file, saved, "", 0));
    return file->base.count > 0 ||
           FAIL("is a PyTorch file that holds no tensor, nor a dict or a list of them");
}

/* The member "byteorder" says "little" or "big", so its size is enough to tell which. A file
 * without one is taken as little-endian. */
static bool read_byte_order(torch *file) {
    const int64_t index = find_zip_member(file, "byteorder");
    if (index < 0)
        return true;
    int64_t size;
    TRY(zipped_size(&file->zip_file, index, &size));
    file->big_endian = size == (int64_t)strlen("big");
    return true;
}

static bool unpack_pickle(torch *file, int64_t index) {
    int64_t size;
    TRY(zipped_size(&file->zip_file, index, &size));
    if (size > MAX_PICKLE_BYTES)
        return FAIL("claims a pickle of %lld bytes, past the limit of %d", (long long)size,
                    MAX_PICKLE_BYTES);
    storage unpacked;
    const bool loaded = zipped_extract(&file->zip_file, index, size, &unpacked) &&
                        load_pickle_bytes(file, &unpacked);
    storage_free(&unpacked);
    return loaded;
}

int64_t torch_find_pickle(const zipped *file) {
    return zip_name_locate(file->zip, PICKLE_MEMBER, ZIP_FL_NODIR);
}

bool torch_open(zipped *file, archive **opened) {
    torch *own = create_archive(opened);
    own->zip_file = *file;
    own->zip_file.may_lack_checksums = true; /* torch.serialization.set_crc32_options(False) */
    const int64_t index = torch_find_pickle(file);
    const char *path = zip_get_name(file->zip, index, 0);
    if (!path)
        path = PICKLE_MEMBER;
    own->folder = format_text("%.*s", (int)(strlen(path) - strlen(PICKLE_MEMBER)), path);
    return read_byte_order(own) && unpack_pickle(own, index) && list_tensors(own);
}

bool torch_open_legacy(const char *path, storage *data, archive **opened) {
    enum { PICKLES_BEFORE_OBJECT = 3 }; /* the magic number, the version and the machine's facts */
    torch *file = create_archive(opened);
    (void)path;
    file->is_legacy = true;
    file->legacy_file = *data;
    *data = (storage){0};
    TRY(load_pickle_bytes(file, &file->legacy_file));
    for (int i = 0; i < PICKLES_BEFORE_OBJECT; i++)
        TRY(pickle_read(&file->pickle));
    TRY(list_tensors(file));
    file->legacy_keys = pickle_read(&file->pickle);
    return file->legacy_keys != NULL;
}
