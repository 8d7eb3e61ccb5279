#include "pickle.h"

enum { MAX_NODES = 1 << 20, MAX_STACK = 1 << 16 };

#define BROKEN() FAIL("has a broken or cut-off pickle at byte %lld", (long long)m->p->at)

/* A mark is NULL on the stack. */
typedef struct machine {
    pickle *p;
    pickle_node *stack[MAX_STACK];
    int depth;
    pickle_node **memo;
    int memoized;
} machine;

static bool take(machine *m, uint64_t size, const unsigned char **bytes) {
    if (size > (uint64_t)(m->p->size - m->p->at))
        return BROKEN();
    *bytes = m->p->bytes + m->p->at;
    m->p->at += (int64_t)size;
    return true;
}

static bool take_unsigned(machine *m, int size, uint64_t *value) {
    const unsigned char *bytes;
    TRY(take(m, size, &bytes));
    *value = unsigned_at(bytes, size, false);
    return true;
}

static bool push(machine *m, pickle_node *node) {
    if (m->depth == MAX_STACK)
        return FAIL("has a pickle past the limit of %d objects in one place", MAX_STACK);
    m->stack[m->depth++] = node;
    return true;
}

/* Moves the top `count` into the items of `node`. */
static bool move_into(machine *m, pickle_node *node, int count) {
    if (count < 0 || count > m->depth)
        return BROKEN();
    m->depth -= count;
    for (int i = 0; i < count; i++) {
        if (!m->stack[m->depth + i])
            return BROKEN();
        node->items = (pickle_node **)grow((void *)node->items, node->count, sizeof(pickle_node *));
        node->items[node->count++] = m->stack[m->depth + i];
    }
    return true;
}

/* Pushes a new node, in place of its `count` items. */
static bool make(machine *m, pickle_node like, int count) {
    if (m->p->nodes++ == MAX_NODES)
        return FAIL("has a pickle past the limit of %d objects", MAX_NODES);
    like.older = m->p->newest;
    m->p->newest = memcpy(need(malloc(sizeof like)), &like, sizeof like);
    return move_into(m, m->p->newest, count) && push(m, m->p->newest);
}

/* Takes the last mark out, and returns how many lay above it; or -1. */
static int unmark(machine *m) {
    int count = 0;
    while (count < m->depth && m->stack[m->depth - 1 - count])
        count++;
    if (count == m->depth--)
        return m->depth++, -1;
    memmove((void *)(m->stack + m->depth - count), (void *)(m->stack + m->depth - count + 1),
            count * sizeof(pickle_node *));
    return count;
}

/* Adds the top `count` to the object below them. */
static bool extend(machine *m, int count) {
    pickle_node *node = count >= 0 && count < m->depth ? m->stack[m->depth - 1 - count] : NULL;
    return node && node->kind >= PICKLE_LIST ? move_into(m, node, count) : BROKEN();
}

static bool read_text(machine *m, int length_bytes) {
    uint64_t length;
    const unsigned char *text;
    return take_unsigned(m, length_bytes, &length) && take(m, length, &text) &&
           make(
               m,
               (pickle_node){.kind = PICKLE_TEXT, .count = (int)length, .text = (const char *)text},
               0);
}

static bool read_line(machine *m) {
    const char *text = (const char *)m->p->bytes + m->p->at;
    const char *end = memchr(text, '\n', m->p->size - m->p->at);
    if (!end)
        return BROKEN();
    m->p->at += end - text + 1;
    return make(m, (pickle_node){.kind = PICKLE_TEXT, .count = (int)(end - text), .text = text}, 0);
}

static bool read_integer(machine *m, uint64_t size, bool is_signed) {
    const unsigned char *bytes;
    TRY(take(m, size, &bytes));
    if (size > 8)
        return make(m, (pickle_node){.kind = PICKLE_OTHER}, 0);
    const uint64_t sign = is_signed && size ? 1ULL << (8 * size - 1) : 0;
    return make(
        m,
        (pickle_node){.kind = PICKLE_INTEGER,
                      .integer = (int64_t)((unsigned_at(bytes, (int)size, false) ^ sign) - sign)},
        0);
}

/* Picklers number what they memoize in order, from 0, or in Python 2 from 1. */
static bool memoize(machine *m, uint64_t index) {
    if (index > (uint64_t)m->memoized || index >= MAX_NODES || !m->depth || !m->stack[m->depth - 1])
        return BROKEN();
    if (index == (uint64_t)m->memoized)
        m->memo = (pickle_node **)grow((void *)m->memo, m->memoized++, sizeof(pickle_node *));
    m->memo[index] = m->stack[m->depth - 1];
    return true;
}

static bool combine(machine *m, pickle_kind kind, int count) {
    return make(m, (pickle_node){.kind = kind}, count);
}

/* The names are those of Python's pickletools. */
static bool step(machine *m, int opcode) {
    const unsigned char *skipped;
    uint64_t n;
    switch (opcode) {
    case 0x80: /* PROTO */
    case 0x95: /* FRAME */
        return take(m, opcode == 0x80 ? 1 : 8, &skipped);
    case '(': /* MARK */
        return push(m, NULL);
    case 'N': /* NONE */
    case 'G': /* BINFLOAT */
        return take(m, opcode == 'G' ? 8 : 0, &skipped) && combine(m, PICKLE_OTHER, 0);
    case 0x88: /* NEWTRUE */
    case 0x89: /* NEWFALSE */
        return make(m, (pickle_node){.kind = PICKLE_INTEGER, .integer = opcode == 0x88}, 0);
    case 'K': /* BININT1 */
    case 'M': /* BININT2 */
    case 'J': /* BININT */
        return read_integer(m, opcode == 'K' ? 1 : opcode == 'M' ? 2 : 4, opcode == 'J');
    case 0x8a: /* LONG1 */
    case 0x8b: /* LONG4 */
        return take_unsigned(m, opcode == 0x8a ? 1 : 4, &n) && read_integer(m, n, true);
    case 'U':  /* SHORT_BINSTRING */
    case 'C':  /* SHORT_BINBYTES */
    case 0x8c: /* SHORT_BINUNICODE */
        return read_text(m, 1);
    case 'T': /* BINSTRING */
    case 'B': /* BINBYTES */
    case 'X': /* BINUNICODE */
        return read_text(m, 4);
    case 0x8d: /* BINUNICODE8 */
    case 0x8e: /* BINBYTES8 */
    case 0x96: /* BYTEARRAY8 */
        return read_text(m, 8);
    case ')':  /* EMPTY_TUPLE */
    case ']':  /* EMPTY_LIST */
    case 0x8f: /* EMPTY_SET */
        return combine(m, PICKLE_LIST, 0);
    case 0x85: /* TUPLE1 */
    case 0x86:
    case 0x87:
        return combine(m, PICKLE_LIST, opcode - 0x84);
    case 't':  /* TUPLE */
    case 0x91: /* FROZENSET */
        return combine(m, PICKLE_LIST, unmark(m));
    case '}': /* EMPTY_DICT */
        return combine(m, PICKLE_DICT, 0);
    case 'a': /* APPEND */
    case 's': /* SETITEM */
        return extend(m, 1 + (opcode == 's'));
    case 'e':  /* APPENDS */
    case 'u':  /* SETITEMS */
    case 0x90: /* ADDITEMS */
        return extend(m, unmark(m));
    case 'c': /* GLOBAL */
        TRY(read_line(m));
        return read_line(m) && combine(m, PICKLE_GLOBAL, 2);
    case 0x93: /* STACK_GLOBAL */
        return combine(m, PICKLE_GLOBAL, 2);
    case 'R':  /* REDUCE */
    case 0x81: /* NEWOBJ */
        return combine(m, PICKLE_CALL, 2);
    case 0x92: /* NEWOBJ_EX */
        return combine(m, PICKLE_CALL, 3);
    case 'Q': /* BINPERSID */
        return combine(m, PICKLE_PERSISTENT, 1);
    case 'b': /* BUILD: an object's state is of no use here */
    case '0': /* POP */
        return m->depth-- > 0 || BROKEN();
    case 'q': /* BINPUT */
    case 'r': /* LONG_BINPUT */
        return take_unsigned(m, opcode == 'q' ? 1 : 4, &n) &&
               (m->memoized || n != 1 || memoize(m, 0)) && memoize(m, n);
    case 0x94: /* MEMOIZE */
        return memoize(m, m->memoized);
    case 'h': /* BINGET */
    case 'j': /* LONG_BINGET */
        return take_unsigned(m, opcode == 'h' ? 1 : 4, &n) &&
               (n < (uint64_t)m->memoized ? push(m, m->memo[n]) : BROKEN());
    default:
        return FAIL("has a pickle with the opcode 0x%02x, which is not supported", opcode);
    }
}

const pickle_node *pickle_read(pickle *p) {
    machine *m = need(calloc(1, sizeof *m));
    uint64_t opcode;
    bool read;
    m->p = p;
    while ((read = take_unsigned(m, 1, &opcode)) && opcode != '.' && (read = step(m, (int)opcode)))
        continue;
    const pickle_node *result =
        read && ((m->depth == 1 && *m->stack) || BROKEN()) ? *m->stack : NULL;
    free((void *)m->memo);
    free(m);
    return result;
}

void pickle_free(pickle *p) {
    for (pickle_node *node; (node = p->newest);) {
        p->newest = node->older;
        free((void *)node->items);
        free(node);
    }
}

const pickle_node *pickle_item(const pickle_node *node, int index) {
    static const pickle_node absent;
    return node->kind >= PICKLE_LIST && index < node->count ? node->items[index] : &absent;
}

bool pickle_is(const pickle_node *node, const char *text) {
    return node->kind == PICKLE_TEXT && (size_t)node->count == strlen(text) &&
           memcmp(node->text, text, node->count) == 0;
}
