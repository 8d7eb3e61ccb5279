/* Reads a Python pickle, of protocols 2 to 5, into a graph of plain data. Nothing that it names is
 * looked up or run: a call is only noted. */
#ifndef IO_PICKLE_H
#define IO_PICKLE_H

#include "io/base/common.h"

enum { MAX_PICKLE_BYTES = 1 << 24 };

typedef enum pickle_kind {
    PICKLE_OTHER,      /* None, a float, a large integer */
    PICKLE_INTEGER,    /* or a bool */
    PICKLE_TEXT,       /* or bytes */
    PICKLE_LIST,       /* or a tuple or a set */
    PICKLE_DICT,       /* its items are keys and values in turn */
    PICKLE_GLOBAL,     /* its items are a module and a name */
    PICKLE_CALL,       /* its items are what is called and the arguments, and then as a dict's */
    PICKLE_PERSISTENT, /* its item is the id */
} pickle_kind;

typedef struct pickle_node {
    pickle_kind kind;
    int count; /* of items, or of the text's bytes */
    int64_t integer;
    const char *text; /* in the pickle's bytes; not terminated */
    struct pickle_node **items;
    struct pickle_node *older; /* all nodes, for freeing */
} pickle_node;

/* It starts zeroed but for the bytes, which must outlive it. */
typedef struct pickle {
    const unsigned char *bytes;
    int64_t size, at;
    pickle_node *newest;
    int nodes;
} pickle;

/* The next pickle in the bytes. The graph may have cycles. NULL on failure. */
const pickle_node *pickle_read(pickle *p);
void pickle_free(pickle *p);

/* Never NULL: what is not there is PICKLE_OTHER. */
const pickle_node *pickle_item(const pickle_node *node, int index);

bool pickle_is(const pickle_node *node, const char *text);

#endif
