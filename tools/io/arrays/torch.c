#include "torch.h"

#include "pickle.h"

enum {
    MAX_DEPTH = 8,
    MAX_VISITS = 1 << 17,
    MAX_REPEATS = 1024,
    MAX_NAME = 200,
    MOST_LEGACY_STORAGES = 4096
};

typedef struct torch {
    archive base;
    zipped file; /* or, in the legacy form: */
    storage data;
    const pickle_node *keys; /* of the storages, which follow the pickles in this order */
    char *folder;
    bool big_endian;
    unsigned char *bytes;
    pickle pickle;
    const pickle_node **tensors; /* [count]: (storage, offset, shape, strides, ...) */
    int visits;
} torch;

static bool calls(const pickle_node *node, const char *name) {
    return node->kind == PICKLE_CALL && pickle_item(node, 0)->kind == PICKLE_GLOBAL &&
           pickle_is(pickle_item(pickle_item(node, 0), 1), name);
}

/* The arguments that rebuild a tensor, or NULL if it is none. */
static const pickle_node *tensor_in(const pickle_node *node) {
    if (calls(node, "_rebuild_parameter") || calls(node, "_rebuild_parameter_with_state"))
        node = pickle_item(pickle_item(node, 1), 0);
    if (calls(node, "_rebuild_from_type_v2"))
        return pickle_item(pickle_item(node, 1), 2);
    return calls(node, "_rebuild_tensor_v2") || calls(node, "_rebuild_tensor_v3") ||
                   calls(node, "_rebuild_tensor")
               ? pickle_item(node, 1)
               : NULL;
}

/* NOLINTNEXTLINE(misc-no-recursion): MAX_DEPTH bounds it */
static bool find_tensors(torch *z, const pickle_node *node, const char *name, int depth) {
    const pickle_node *tensor = tensor_in(node);
    if (++z->visits > MAX_VISITS)
        return FAIL("is past the limit of %d objects", MAX_VISITS);
    if (tensor) {
        z->tensors = (const pickle_node **)grow((void *)z->tensors, z->base.count,
                                                sizeof(const pickle_node *));
        z->tensors[z->base.count] = tensor;
        return archive_add(&z->base, format_text("%s", *name ? name : "tensor"));
    }
    const bool has_keys =
        node->kind == PICKLE_DICT || node->kind == PICKLE_CALL; /* as OrderedDict */
    const int count =
        depth < MAX_DEPTH && (has_keys || node->kind == PICKLE_LIST) ? node->count : 0;
    for (int i = node->kind == PICKLE_CALL ? 2 : 0; i + has_keys < count; i += 1 + has_keys) {
        const pickle_node *key = has_keys ? node->items[i] : &(pickle_node){.integer = i};
        char *inner = key->kind == PICKLE_TEXT
                          ? format_text("%.*s%s%.*s", MAX_NAME, name, *name ? "." : "",
                                        MIN(key->count, MAX_NAME), key->text)
                          : format_text("%.*s%s%lld", MAX_NAME, name, *name ? "." : "",
                                        (long long)key->integer);
        const bool found = find_tensors(z, node->items[i + has_keys], inner, depth + 1);
        free(inner);
        TRY(found);
    }
    return true;
}

/* `id` is ("storage", its type, its key, its device, its elements). */
static bool set_type(const pickle_node *id, array *a) {
    const pickle_node *type = pickle_item(pickle_item(id, 1), 1);
    static const struct {
        const char *name;
        char kind;
        int size;
    } types[] = {{"BFloat16Storage", 'f', 2},     {"HalfStorage", 'f', 2},
                 {"FloatStorage", 'f', 4},        {"DoubleStorage", 'f', 8},
                 {"ComplexFloatStorage", 'c', 8}, {"ComplexDoubleStorage", 'c', 16},
                 {"BoolStorage", 'b', 1},         {"ByteStorage", 'u', 1},
                 {"CharStorage", 'i', 1},         {"ShortStorage", 'i', 2},
                 {"IntStorage", 'i', 4},          {"LongStorage", 'i', 8}};
    for (int i = 0; i < COUNT(types); i++)
        if (pickle_is(type, types[i].name)) {
            a->kind = types[i].kind;
            a->item_size = types[i].size;
            a->is_bfloat = i == 0;
            return true;
        }
    return FAIL("holds a tensor of a type that is not supported: save tensor.float()");
}

static bool is_size(const pickle_node *node) {
    return node->kind == PICKLE_INTEGER && node->integer >= 0 && node->integer <= MAX_STORAGE_BYTES;
}

/* Sets the `end` of the bytes that it takes of its storage. */
static bool set_layout(const pickle_node *tensor, array *a, int64_t *end) {
    const pickle_node *shape = pickle_item(tensor, 2);
    const pickle_node *strides = pickle_item(tensor, 3);
    if (shape->kind != PICKLE_LIST || shape->count > MAX_RANK || !is_size(pickle_item(tensor, 1)))
        return FAIL("has a broken tensor, or more than %d axes", MAX_RANK);
    for (a->rank = 0; a->rank < shape->count; a->rank++)
        a->shape[a->rank] =
            shape->items[a->rank]->kind == PICKLE_INTEGER ? shape->items[a->rank]->integer : -1;
    TRY(array_lay_out(a, false, end));
    a->offset = pickle_item(tensor, 1)->integer * a->item_size;
    double span = a->item_size;
    for (int axis = 0; axis < a->rank; axis++) {
        if (!is_size(pickle_item(strides, axis)))
            return FAIL("has a broken tensor");
        a->strides[axis] = (a->shape[axis] > 1 ? strides->items[axis]->integer : 1) * a->item_size;
        span += (double)a->strides[axis] * (double)MAX(a->shape[axis] - 1, 0);
    }
    if ((double)*end > MAX_REPEATS * span || (a->rank >= 1 && !a->strides[a->rank - 1]) ||
        (a->rank >= 2 && !a->strides[a->rank - 2]))
        return FAIL("claims the shape %s for a few repeated values: save tensor.contiguous()",
                    array_shape_text(a));
    *end = a->offset + (int64_t)fmin(span, 0x1p60);
    return true;
}

static bool same_text(const pickle_node *a, const pickle_node *b) {
    return a->kind == PICKLE_TEXT && b->kind == PICKLE_TEXT && a->count == b->count &&
           memcmp(a->text, b->text, a->count) == 0;
}

/* Each storage is the count of its elements, and those. Their sizes are in the pickle alone. */
static bool find_legacy_storage(const torch *z, const pickle_node *key, int64_t *at,
                                int64_t *size) {
    *at = z->pickle.at;
    for (int i = 0; i < MIN(z->keys->count, MOST_LEGACY_STORAGES); i++, *at += *size) {
        const pickle_node *own = pickle_item(z->keys, i);
        const pickle_node *id = NULL;
        unsigned char count[8];
        array type;
        for (int k = 0; k < MIN(z->base.count, MOST_LEGACY_STORAGES) && !id; k++) {
            id = pickle_item(pickle_item(z->tensors[k], 0), 0);
            id = same_text(pickle_item(id, 2), own) ? id : NULL;
        }
        if (!id)
            break;
        TRY(set_type(id, &type) && storage_read(&z->data, *at, sizeof count, count));
        *at += sizeof count;
        *size = (int64_t)MIN(unsigned_at(count, sizeof count, false), (uint64_t)MAX_STORAGE_BYTES) *
                type.item_size;
        if (*size > z->data.size - *at)
            return FAIL("is cut off");
        if (same_text(own, key))
            return true;
    }
    return FAIL("is broken, or holds more than tensors: save it again with a newer PyTorch");
}

static int64_t locate(const torch *z, const char *part, const pickle_node *key) {
    char *name = format_text("%s%s%.*s", z->folder, part, key ? MIN(key->count, MAX_NAME) : 0,
                             key ? key->text : "");
    const int64_t index = zip_name_locate(z->file.zip, name, 0);
    free(name);
    return index;
}

static bool read_member(archive *base, int index, bool header_only, array *a) {
    const torch *z = (torch *)base;
    const pickle_node *id = pickle_item(pickle_item(z->tensors[index], 0), 0);
    const pickle_node *key = pickle_item(id, 2);
    int64_t end;
    int64_t at = 0;
    int64_t size;
    TRY(set_type(id, a) && set_layout(z->tensors[index], a, &end));
    a->swapped = z->big_endian != IS_BIG_ENDIAN;
    if (header_only)
        return true;
    if (pickle_item(z->tensors[index], 6)->count)
        return FAIL("holds a view that is still to be conjugated or negated: save tensor.clone()");
    const int64_t member = !z->keys && key->kind == PICKLE_TEXT ? locate(z, "data/", key) : -1;
    if (!z->keys && member < 0)
        return FAIL("lacks the values of its tensor");
    TRY(z->keys ? find_legacy_storage(z, key, &at, &size) : zipped_size(&z->file, member, &size));
    if (end > size && array_count(a))
        return FAIL("is cut off: it claims %lld bytes for the shape %s, and %lld are there",
                    (long long)end, array_shape_text(a), (long long)size);
    a->offset += at;
    return z->keys ? storage_share(&z->data, &a->data)
                   : zipped_extract(&z->file, member, size, &a->data);
}

static void close_torch(archive *base) {
    torch *z = (torch *)base;
    zipped_close(&z->file);
    storage_free(&z->data);
    pickle_free(&z->pickle);
    free(z->bytes);
    free(z->folder);
    free((void *)z->tensors);
}

static torch *create(archive **opened) {
    torch *z = need(calloc(1, sizeof *z));
    z->base = (archive){.read = read_member, .close = close_torch};
    *opened = &z->base;
    return z;
}

static bool load_bytes(torch *z, const storage *from) {
    z->pickle.size = MIN(from->size, MAX_PICKLE_BYTES);
    z->pickle.bytes = z->bytes = allocate(z->pickle.size, 1);
    return z->bytes && storage_read(from, 0, z->pickle.size, z->bytes);
}

static bool read_tensors(torch *z) {
    const pickle_node *root = pickle_read(&z->pickle);
    TRY(root && find_tensors(z, root, "", 0));
    return z->base.count ||
           FAIL("is a PyTorch file that holds no tensor, nor a dict or a list of them");
}

int64_t torch_find_pickle(const zipped *file) {
    return zip_name_locate(file->zip, "data.pkl", ZIP_FL_NODIR);
}

bool torch_open(zipped *file, archive **opened) {
    torch *z = create(opened);
    const int64_t index = torch_find_pickle(file);
    const char *name = zip_get_name(file->zip, index, 0);
    storage text = {0};
    int64_t size;
    z->file = *file;
    z->folder =
        format_text("%.*s", name ? (int)(strlen(name) - strlen("data.pkl")) : 0, name ? name : "");
    const int64_t order = locate(z, "byteorder", NULL);
    TRY((order < 0 || zipped_size(file, order, &size)));
    z->big_endian = order >= 0 && size == (int64_t)strlen("big");
    TRY(zipped_size(file, index, &size));
    if (size > MAX_PICKLE_BYTES)
        return FAIL("claims a pickle of %lld bytes, past the limit of %d", (long long)size,
                    MAX_PICKLE_BYTES);
    const bool loaded = zipped_extract(file, index, size, &text) && load_bytes(z, &text);
    storage_free(&text);
    return loaded && read_tensors(z);
}

/* Its pickles are a magic number, a version, facts on the machine, the object and the keys. */
bool torch_open_legacy(const char *path, storage *data, archive **opened) {
    torch *z = create(opened);
    (void)path;
    z->data = *data;
    *data = (storage){0};
    TRY(load_bytes(z, &z->data));
    for (int i = 0; i < 3; i++)
        TRY(pickle_read(&z->pickle));
    TRY(read_tensors(z));
    z->keys = pickle_read(&z->pickle);
    return z->keys != NULL;
}
