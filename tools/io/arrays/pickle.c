/* The pickle machine. Each instruction is an opcode of one byte, and then its argument, if it has
 * one. Integers and lengths are little-endian. Python's module pickletools describes the format,
 * and `python -m pickletools FILE` lists a pickle's instructions.
 *
 * The machine has a stack of objects and a memo. Most opcodes push an object, or replace the top
 * few by one that holds them. Where their number varies, a MARK is pushed before the first. The
 * memo is a numbered list of objects that the pickle pushes again later. STOP ends the pickle, and
 * the one object on the stack is the result. */
#include "pickle.h"

#include <assert.h>

enum { MAX_NODES = 1 << 20, MAX_STACK = 1 << 16 };

/* The opcodes that are supported, under their names in pickletools. */
enum {
    OP_PROTO = 0x80, /* the protocol's number follows, in 1 byte */
    OP_FRAME = 0x95, /* a hint for buffering follows, in 8 bytes */
    OP_STOP = '.',
    OP_MARK = '(',
    OP_POP = '0',

    /* Constants and numbers. */
    OP_NONE = 'N',
    OP_NEWTRUE = 0x88,
    OP_NEWFALSE = 0x89,
    OP_BINFLOAT = 'G',
    OP_BININT1 = 'K',
    OP_BININT2 = 'M',
    OP_BININT = 'J',
    OP_LONG1 = 0x8a, /* a length of 1 byte, and a signed integer of that many bytes */
    OP_LONG4 = 0x8b, /* the same with a length of 4 bytes */

    /* Strings: a length, and that many bytes. */
    OP_SHORT_BINSTRING = 'U',
    OP_SHORT_BINBYTES = 'C',
    OP_SHORT_BINUNICODE = 0x8c,
    OP_BINSTRING = 'T',
    OP_BINBYTES = 'B',
    OP_BINUNICODE = 'X',
    OP_BINUNICODE8 = 0x8d,
    OP_BINBYTES8 = 0x8e,
    OP_BYTEARRAY8 = 0x96,

    /* New containers. */
    OP_EMPTY_TUPLE = ')',
    OP_EMPTY_LIST = ']',
    OP_EMPTY_SET = 0x8f,
    OP_EMPTY_DICT = '}',
    OP_TUPLE1 = 0x85,
    OP_TUPLE2 = 0x86,
    OP_TUPLE3 = 0x87,
    OP_TUPLE = 't',
    OP_FROZENSET = 0x91,

    /* Additions to the container that lies below the new items on the stack. */
    OP_APPEND = 'a',
    OP_SETITEM = 's',
    OP_APPENDS = 'e',
    OP_SETITEMS = 'u',
    OP_ADDITEMS = 0x90,

    /* In Python these import and run code. */
    OP_GLOBAL = 'c',        /* a module and a name follow, as two lines */
    OP_STACK_GLOBAL = 0x93, /* takes the module and the name from the stack */
    OP_REDUCE = 'R',        /* calls a function with a tuple of arguments */
    OP_NEWOBJ = 0x81,       /* creates an object from a class and a tuple of arguments */
    OP_NEWOBJ_EX = 0x92,    /* the same, with a dict of keywords too */
    OP_BUILD = 'b',         /* gives the top of the stack to the object below it, as its state */
    OP_BINPERSID = 'Q',     /* asks the loader for the object that the top of the stack names */

    /* The memo: store the top of the stack, or push an entry. */
    OP_BINPUT = 'q',
    OP_LONG_BINPUT = 'r',
    OP_MEMOIZE = 0x94,
    OP_BINGET = 'h',
    OP_LONG_BINGET = 'j',
};

typedef struct machine {
    pickle *input;
    pickle_node *stack[MAX_STACK]; /* NULL is a mark */
    int depth;                     /* entries on the stack */
    pickle_node **memo;            /* [memo_count]; none is NULL */
    int memo_count;
} machine;

#define BROKEN(m) FAIL("has a broken or cut-off pickle at byte %lld", (long long)(m)->input->at)

/* ---- The input ---- */

/* Points `*bytes` at the next `size` bytes, and moves past them. */
static bool take(machine *m, uint64_t size, const unsigned char **bytes) {
    pickle *input = m->input;
    if (size > (uint64_t)(input->size - input->at))
        return BROKEN(m);
    *bytes = input->bytes + input->at;
    input->at += (int64_t)size;
    return true;
}

static bool skip(machine *m, int size) {
    const unsigned char *ignored;
    return take(m, size, &ignored);
}

static bool take_unsigned(machine *m, int size, uint64_t *value) {
    const unsigned char *bytes;
    TRY(take(m, size, &bytes));
    *value = unsigned_at(bytes, size, false);
    return true;
}

/* ---- The stack ---- */

static bool push(machine *m, pickle_node *node) {
    assert(m->depth >= 0 && m->depth <= MAX_STACK);
    if (m->depth == MAX_STACK)
        return FAIL("has a pickle past the limit of %d objects in one place", MAX_STACK);
    m->stack[m->depth++] = node;
    return true;
}

static bool drop_top(machine *m) {
    if (m->depth == 0)
        return BROKEN(m);
    m->depth--;
    return true;
}

/* Takes the topmost mark out of the stack, and returns how many objects lay above it. Without a
 * mark it returns -1, a count that pop_into and extend refuse. */
static int remove_mark(machine *m) {
    int mark = m->depth - 1;
    while (mark >= 0 && m->stack[mark])
        mark--;
    if (mark < 0)
        return -1;
    m->depth--;
    for (int i = mark; i < m->depth; i++)
        m->stack[i] = m->stack[i + 1];
    return m->depth - mark;
}

/* Pops `count` objects, and appends them to the items of `node`, the deepest first. */
static bool pop_into(machine *m, pickle_node *node, int count) {
    if (count < 0 || count > m->depth)
        return BROKEN(m);
    m->depth -= count;
    for (int i = 0; i < count; i++) {
        pickle_node *item = m->stack[m->depth + i];
        if (!item)
            return BROKEN(m);
        node->items = (pickle_node **)grow((void *)node->items, node->count, sizeof(pickle_node *));
        node->items[node->count++] = item;
    }
    return true;
}

/* Pops `count` objects into the container that lies below them. */
static bool extend(machine *m, int count) {
    if (count < 0 || count >= m->depth)
        return BROKEN(m);
    pickle_node *container = m->stack[m->depth - 1 - count];
    if (!container || container->kind < PICKLE_LIST)
        return BROKEN(m);
    return pop_into(m, container, count);
}

/* ---- New objects ---- */

/* Makes a node with the given fields, pops `item_count` objects into it, and pushes it. */
static bool push_new(machine *m, pickle_node fields, int item_count) {
    pickle *input = m->input;
    if (input->nodes == MAX_NODES)
        return FAIL("has a pickle past the limit of %d objects", MAX_NODES);
    pickle_node *node = need(malloc(sizeof *node));
    *node = fields;
    node->older = input->newest;
    input->newest = node;
    input->nodes++;
    return pop_into(m, node, item_count) && push(m, node);
}

/* Replaces the top `count` objects by a new one that has them as its items. */
static bool combine(machine *m, pickle_kind kind, int count) {
    return push_new(m, (pickle_node){.kind = kind}, count);
}

static bool push_other(machine *m) {
    return push_new(m, (pickle_node){.kind = PICKLE_OTHER}, 0);
}

static bool push_integer(machine *m, int64_t value) {
    return push_new(m, (pickle_node){.kind = PICKLE_INTEGER, .integer = value}, 0);
}

static bool push_text(machine *m, const char *text, int length) {
    return push_new(m, (pickle_node){.kind = PICKLE_TEXT, .count = length, .text = text}, 0);
}

/* Pushes a string that follows its length, which takes `length_bytes`. */
static bool read_text(machine *m, int length_bytes) {
    uint64_t length;
    const unsigned char *text;
    TRY(take_unsigned(m, length_bytes, &length) && take(m, length, &text));
    return push_text(m, (const char *)text, (int)length);
}

/* Pushes a string that ends at a newline. */
static bool read_line(machine *m) {
    pickle *input = m->input;
    const char *text = (const char *)input->bytes + input->at;
    const char *newline = memchr(text, '\n', input->size - input->at);
    if (!newline)
        return BROKEN(m);
    input->at += newline - text + 1;
    return push_text(m, text, (int)(newline - text));
}

static bool read_unsigned(machine *m, int size) {
    uint64_t value;
    return take_unsigned(m, size, &value) && push_integer(m, (int64_t)value);
}

static bool read_signed(machine *m, uint64_t size) {
    const unsigned char *bytes;
    TRY(take(m, size, &bytes));
    if (size > sizeof(int64_t))
        return push_other(m);
    if (size == 0)
        return push_integer(m, 0);
    return push_integer(m, sign_extended(unsigned_at(bytes, (int)size, false), (int)size));
}

/* Pushes a signed integer that follows its length, which takes `length_bytes`. */
static bool read_long(machine *m, int length_bytes) {
    uint64_t size;
    return take_unsigned(m, length_bytes, &size) && read_signed(m, size);
}

/* ---- The memo ---- */

/* Stores the top of the stack as entry `index`. Picklers number the entries in order, so an index
 * that would leave a gap is refused, and a few bytes cannot ask for a huge memo. */
static bool memoize(machine *m, uint64_t index) {
    pickle_node *top = m->depth > 0 ? m->stack[m->depth - 1] : NULL;
    if (!top || index > (uint64_t)m->memo_count || index >= MAX_NODES)
        return BROKEN(m);
    if (index == (uint64_t)m->memo_count) {
        m->memo = (pickle_node **)grow((void *)m->memo, m->memo_count, sizeof(pickle_node *));
        m->memo_count++;
    }
    m->memo[index] = top;
    return true;
}

static bool put_in_memo(machine *m, int index_bytes) {
    uint64_t index;
    TRY(take_unsigned(m, index_bytes, &index));
    if (index == 1 && m->memo_count == 0) /* Python 2 starts at 1, so fill entry 0 too */
        TRY(memoize(m, 0));
    return memoize(m, index);
}

static bool get_from_memo(machine *m, int index_bytes) {
    uint64_t index;
    TRY(take_unsigned(m, index_bytes, &index));
    if (index >= (uint64_t)m->memo_count)
        return BROKEN(m);
    return push(m, m->memo[index]);
}

/* ---- Instructions ---- */

/* Reads the argument of an opcode other than STOP, and carries it out. */
static bool execute(machine *m, int opcode) {
    switch (opcode) {
    case OP_PROTO:
        return skip(m, 1);
    case OP_FRAME:
        return skip(m, 8);
    case OP_MARK:
        return push(m, NULL);
    case OP_POP:
    case OP_BUILD: /* drops the object's attributes, and so any tensors among them */
        return drop_top(m);

    case OP_NONE:
        return push_other(m);
    case OP_NEWTRUE:
        return push_integer(m, 1);
    case OP_NEWFALSE:
        return push_integer(m, 0);
    case OP_BINFLOAT:
        return skip(m, 8) && push_other(m);
    case OP_BININT1:
        return read_unsigned(m, 1);
    case OP_BININT2:
        return read_unsigned(m, 2);
    case OP_BININT:
        return read_signed(m, 4);
    case OP_LONG1:
        return read_long(m, 1);
    case OP_LONG4:
        return read_long(m, 4);

    case OP_SHORT_BINSTRING:
    case OP_SHORT_BINBYTES:
    case OP_SHORT_BINUNICODE:
        return read_text(m, 1);
    case OP_BINSTRING:
    case OP_BINBYTES:
    case OP_BINUNICODE:
        return read_text(m, 4);
    case OP_BINUNICODE8:
    case OP_BINBYTES8:
    case OP_BYTEARRAY8:
        return read_text(m, 8);

    case OP_EMPTY_TUPLE:
    case OP_EMPTY_LIST:
    case OP_EMPTY_SET:
        return combine(m, PICKLE_LIST, 0);
    case OP_EMPTY_DICT:
        return combine(m, PICKLE_DICT, 0);
    case OP_TUPLE1:
        return combine(m, PICKLE_LIST, 1);
    case OP_TUPLE2:
        return combine(m, PICKLE_LIST, 2);
    case OP_TUPLE3:
        return combine(m, PICKLE_LIST, 3);
    case OP_TUPLE:
    case OP_FROZENSET:
        return combine(m, PICKLE_LIST, remove_mark(m));

    case OP_APPEND:
        return extend(m, 1);
    case OP_SETITEM:
        return extend(m, 2);
    case OP_APPENDS:
    case OP_SETITEMS:
    case OP_ADDITEMS:
        return extend(m, remove_mark(m));

    /* Here Python would import or call something. This only records what was asked for. */
    case OP_GLOBAL:
        TRY(read_line(m)); /* the module */
        TRY(read_line(m)); /* the name */
        return combine(m, PICKLE_GLOBAL, 2);
    case OP_STACK_GLOBAL:
        return combine(m, PICKLE_GLOBAL, 2);
    case OP_REDUCE:
    case OP_NEWOBJ:
        return combine(m, PICKLE_CALL, 2);
    case OP_NEWOBJ_EX: /* drops the keywords, so that entries start at item 2 in every call */
        return drop_top(m) && combine(m, PICKLE_CALL, 2);
    case OP_BINPERSID:
        return combine(m, PICKLE_PERSISTENT, 1);

    case OP_BINPUT:
        return put_in_memo(m, 1);
    case OP_LONG_BINPUT:
        return put_in_memo(m, 4);
    case OP_MEMOIZE:
        return memoize(m, m->memo_count);
    case OP_BINGET:
        return get_from_memo(m, 1);
    case OP_LONG_BINGET:
        return get_from_memo(m, 4);

    default:
        return FAIL("has a pickle with the opcode 0x%02x, which is not supported", opcode);
    }
}

/* On success, the stack holds exactly one object. */
static bool run_until_stop(machine *m) {
    for (;;) {
        uint64_t opcode;
        TRY(take_unsigned(m, 1, &opcode));
        if (opcode == OP_STOP)
            return (m->depth == 1 && m->stack[0]) || BROKEN(m);
        TRY(execute(m, (int)opcode));
    }
}

const pickle_node *pickle_read(pickle *p) {
    assert(p->size <= MAX_PICKLE_BYTES); /* so that every length and count fits an int */
    machine *m = need(calloc(1, sizeof *m));
    m->input = p;
    const pickle_node *result = run_until_stop(m) ? m->stack[0] : NULL;
    free((void *)m->memo);
    free(m);
    return result;
}

void pickle_free(pickle *p) {
    while (p->newest) {
        pickle_node *node = p->newest;
        p->newest = node->older;
        free((void *)node->items);
        free(node);
    }
}

const pickle_node *pickle_item(const pickle_node *node, int index) {
    static const pickle_node absent = {.kind = PICKLE_OTHER};
    assert(index >= 0);
    return node->kind >= PICKLE_LIST && index < node->count ? node->items[index] : &absent;
}

bool pickle_is(const pickle_node *node, const char *text) {
    return node->kind == PICKLE_TEXT && (size_t)node->count == strlen(text) &&
           memcmp(node->text, text, node->count) == 0;
}
