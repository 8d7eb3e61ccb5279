/* Reads a Python pickle, of protocols 2 to 5, into a graph of plain data. torch.c then looks for
 * tensors in that graph.
 *
 * A pickle is a program for a small stack machine. Python's own loader is unsafe on files from
 * others, since the program can import any function (the opcode GLOBAL) and call it (REDUCE). This
 * machine is safe because it has no means to do either:
 *
 * - GLOBAL only makes a node that holds the two names, and REDUCE a node that holds the function's
 *   node and the arguments. Nothing is looked up, imported or run. A pickle that would call
 *   os.system gives a node that says so, and nothing acts on it.
 * - The machine has no jumps, and each opcode uses up input, so it ends.
 * - Each length is checked against the bytes that are left, and each operand against the stack. The
 *   stack, the nodes and the memo have limits. An opcode that is not known is an error.
 *
 * A node can be an item of many others, and of itself. So whoever walks the graph must bound both
 * the depth and the number of visits. */
#ifndef IO_PICKLE_H
#define IO_PICKLE_H

#include "io/base/common.h"

/* The most bytes that a caller may hand over. A tensor's values lie outside the pickle, and so do
 * not count. */
enum { MAX_PICKLE_BYTES = 1 << 24 };

/* The order matters: the kinds from PICKLE_LIST on are those that have items. */
typedef enum pickle_kind {
    PICKLE_OTHER,   /* None, a float or an integer past 64 bits; its value is not kept */
    PICKLE_INTEGER, /* an int or a bool */
    PICKLE_TEXT,    /* a str or bytes */
    PICKLE_LIST,    /* a list, a tuple or a set */
    PICKLE_DICT,    /* its items are key, value, key, value, ... */
    PICKLE_GLOBAL,  /* names a class or a function; its items are the module and the name */
    /* A call that was not made. Item 0 is what is called, and item 1 the tuple of arguments. From
     * item 2 on come the entries that the pickle adds to the result, such as an OrderedDict's keys
     * and values. Keyword arguments and the result's attributes are not kept. */
    PICKLE_CALL,
    PICKLE_PERSISTENT, /* refers to an object outside the pickle; its one item identifies that */
} pickle_kind;

typedef struct pickle_node {
    pickle_kind kind;
    int count;                  /* of `items`, or of the bytes of `text` */
    int64_t integer;            /* the value of a PICKLE_INTEGER; else 0 */
    const char *text;           /* of a PICKLE_TEXT: in the pickle's bytes, with no final zero */
    struct pickle_node **items; /* [count]; none is NULL */
    struct pickle_node *older;  /* the node made before this one, for pickle_free */
} pickle_node;

/* One pickle, or several back to back, and the owner of their nodes. Set `bytes` and `size`, and
 * zero the rest. */
typedef struct pickle {
    const unsigned char *bytes; /* borrowed; they must outlive the nodes */
    int64_t size;
    int64_t at;          /* the offset of the next byte to read */
    pickle_node *newest; /* starts the chain of all nodes */
    int nodes;           /* how many have been made */
} pickle;

/* Reads the pickle that starts at p->at, and leaves p->at just past it. Returns the object that it
 * describes, which is valid until pickle_free; or NULL on failure. */
const pickle_node *pickle_read(pickle *p);

/* Frees the nodes of all reads, failed ones too, but not the bytes. */
void pickle_free(pickle *p);

/* Item number `index` (from 0) of a node of any kind. If there is none, it returns an empty
 * PICKLE_OTHER and never NULL. So calls can be chained through a graph of unknown form, and only
 * the last result needs a check. */
const pickle_node *pickle_item(const pickle_node *node, int index);

/* Whether the node is a PICKLE_TEXT that equals `text`. */
bool pickle_is(const pickle_node *node, const char *text);

#endif
