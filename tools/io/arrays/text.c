#include "text.h"

#include <errno.h>
#include <iconv.h>

enum { MAX_TEXT_BYTES = 1 << 30, MAX_FIELD = 512 };

/* By the byte-order mark, or else by where ASCII leaves zeros; NULL: bytes that suit as they are.
 */
static const char *wide_encoding(const unsigned char *bytes, int64_t size) {
    if (size >= 4 &&
        (memcmp(bytes, "\xff\xfe\0\0", 4) == 0 || memcmp(bytes, "\0\0\xfe\xff", 4) == 0))
        return "UTF-32";
    if (size >= 2 && (memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0))
        return "UTF-16";
    if (size >= 4 && !bytes[0] != !bytes[1] && !bytes[0] == !bytes[2] && !bytes[1] == !bytes[3])
        return bytes[0] ? "UTF-16LE" : "UTF-16BE";
    return NULL;
}

static char *to_utf8(char *bytes, int64_t *size, const char *encoding) {
    size_t left = *size;
    size_t room = 2 * left;
    char *text = allocate((int64_t)room + 1, 1);
    char *in = bytes;
    char *out = text;
    iconv_t converter = iconv_open("UTF-8", encoding);
    const bool known = (intptr_t)converter != -1;
    if (text && (!known || iconv(converter, &in, &left, &out, &room) == (size_t)-1)) {
        set_error(EXIT_FAILED, "is neither .npy, .npz nor valid %s text", encoding);
        free(text);
        text = NULL;
    }
    if (known)
        iconv_close(converter);
    free(bytes);
    *size = text ? out - text : 0;
    return text;
}

char *text_decode(const storage *b) {
    int64_t size = b->size;
    if (size > MAX_TEXT_BYTES) {
        set_error(EXIT_FAILED, "is not .npy or .npz, and past the limit of %d bytes for text",
                  MAX_TEXT_BYTES);
        return NULL;
    }
    char *text = allocate(size + 1, 1);
    if (!text || !storage_read(b, 0, size, text)) {
        free(text);
        return NULL;
    }
    const char *encoding = wide_encoding((unsigned char *)text, size);
    if (encoding)
        text = to_utf8(text, &size, encoding);
    if (text && memchr(text, 0, size)) {
        set_error(EXIT_FAILED, "is neither .npy, .npz nor text");
        free(text);
        return NULL;
    }
    char *out = text;
    for (const char *in = text; in && *in; in++) {
        if (strncmp(in, "\xef\xbb\xbf", 3) == 0)
            in += 2;
        else if (*in != 0x1a && (in[0] != '\r' || in[1] != '\n'))
            *out++ = (char)(*in == '\r' ? '\n' : *in);
    }
    if (out)
        *out = 0;
    return text;
}

/* Typeset minus signs and no-break spaces become their ASCII kin. */
static void simplify(char *text) {
    static const struct {
        const char *from;
        char to;
    } swaps[] = {{"\xe2\x88\x92", '-'}, {"\xe2\x80\xaf", ' '}, {"\xc2\xa0", ' '}, {"\xa0", ' '}};
    char *out = text;
    while (*text) {
        int swap = (unsigned char)*text < 0x80 ? COUNT(swaps) : 0;
        while (swap < COUNT(swaps) &&
               strncmp(text, swaps[swap].from, strlen(swaps[swap].from)) != 0)
            swap++;
        *out++ = (char)(swap < COUNT(swaps) ? swaps[swap].to : *text);
        text += swap < COUNT(swaps) ? strlen(swaps[swap].from) : 1;
    }
    *out = 0;
}

typedef struct parser {
    float *values; /* complex */
    int64_t count, rows, columns;
    int64_t line, title_line;
    const char *title; /* the last line that was skipped as one */
    char separator;    /* ' ': any run of blanks */
    bool complex, saw_point, saw_comma;
    bool indexed; /* the first column numbers the rows */
    /* Of the line in hand. */
    int64_t fields, bad_fields;
    char bad[48]; /* the first field that is no number */
} parser;

/* A comma separates fields only if nothing else does; otherwise it is the decimal mark. */
static char find_separator(const char *line) {
    bool quoted = false;
    bool comma = false;
    bool blank = false;
    line += strspn(line, " \t");
    if (strchr(line, ';') && line[strcspn(line, ";") + 1])
        return ';';
    for (const char *c = line; *c; c++) {
        quoted ^= *c == '"';
        comma |= !quoted && *c == ',';
        if (!quoted && (*c == ' ' || *c == '\t')) {
            const char next = c[strspn(c, " \t")];
            blank |= next && !strchr(",;", next) && !strchr(", \t", c[-1]);
        }
    }
    if (comma && !blank)
        return ',';
    return strchr(line, '\t') && !strchr(line, ' ') ? '\t' : ' ';
}

/* Copies the next field, unquoted and trimmed, and returns what follows it. */
static const char *next_field(const char *at, char separator, char field[MAX_FIELD]) {
    const char *blanks = separator == '\t' ? " " : " \t";
    int length = 0;
    bool quoted = false;
    for (at += strspn(at, blanks); *at; at++) {
        if (!quoted && (*at == separator || (separator == ' ' && *at == '\t')))
            break;
        if (*at == '"')
            quoted = !quoted;
        else if (length < MAX_FIELD - 1)
            field[length++] = *at;
    }
    if (length == MAX_FIELD - 1) /* too long for a number: do not take its start for one */
        field[length - 1] = '?';
    while (length > 0 && strchr(" \t", field[length - 1]))
        length--;
    field[length] = 0;
    return *at ? at + 1 : at;
}

/* "1.5", "1,5", "1+2i" or "(1+2j)". */
static bool parse_number(parser *p, char *field, float value[2]) {
    char *comma = strchr(field, ',');
    const bool point = strchr(field, '.') != NULL;
    for (char *c = comma; c; c = strchr(c, ','))
        *c = '.';
    const bool bracketed = *field == '(';
    const char *start = field + bracketed;
    char *end;
    value[0] = (float)strtod(start, &end);
    value[1] = 0;
    const bool complex = end != start && (*end == '+' || *end == '-');
    if (complex) {
        value[1] = (float)strtod(end + (end[0] == '+' && end[1] == '-'), &end);
        if (*end != 'i' && *end != 'j')
            return false;
        end++;
    }
    if (end == start || strcmp(end, bracketed ? ")" : "") != 0)
        return false;
    p->complex |= complex;
    p->saw_point |= point;
    p->saw_comma |= comma != NULL;
    return true;
}

static void parse_fields(parser *p, const char *line) {
    p->fields = p->bad_fields = 0;
    for (const char *at = line; at[strspn(at, ",; \t")]; p->fields++) {
        char field[MAX_FIELD];
        char original[sizeof p->bad];
        at = next_field(at, p->separator, field);
        snprintf(original, sizeof original, "%.*s", (int)sizeof original - 1, field);
        p->values = grow(p->values, p->count + p->fields, 2 * sizeof(float));
        if (!parse_number(p, field, p->values + 2 * (p->count + p->fields)) && !p->bad_fields++)
            memcpy(p->bad, original, sizeof p->bad);
    }
}

/* pandas heads its columns 0, 1, 2, ..., after an empty field if it also numbers the rows. */
static bool is_numbering(parser *p, const char *line) {
    const int skipped = p->bad_fields == 1 && !p->bad[0];
    if (p->bad_fields > skipped || p->fields < 3 || strpbrk(line, ".e"))
        return false;
    for (int64_t i = skipped; i < p->fields; i++)
        if (p->values[2 * i] != (float)(i - skipped))
            return false;
    p->indexed = skipped;
    return true;
}

/* A spreadsheet's #N/A or #DIV/0! is a bad value, not a comment. */
static void drop_comment(char *line) {
    static const char *const errors[] = {"#N/A", "#DIV/", "#VALUE!", "#REF!", "#NUM!", "#NAME?"};
    char *mark = line + strcspn(line, "#");
    for (int i = 0; i < COUNT(errors); i++)
        if (strncmp(mark, errors[i], strlen(errors[i])) == 0)
            return;
    *mark = 0;
}

/* Only the first row of data shows the separator, by which the title before it may prove to be a
 * row with a slip in it. */
static bool check_title(parser *p) {
    parser again = {.separator = p->separator};
    if (p->title)
        parse_fields(&again, p->title);
    free(again.values);
    if (again.fields != p->columns || !again.bad_fields || 2 * again.bad_fields >= again.fields)
        return true;
    return FAIL("line %lld: '%s' is not a number", (long long)p->title_line, again.bad);
}

static bool parse_line(parser *p, char *line) {
    drop_comment(line);
    const char *start = line + strspn(line, " \t\"");
    if (!start[strspn(start, ",; \t\"")] || *start == '%' || strncmp(start, "//", 2) == 0)
        return true;
    if (p->rows == 0)
        p->separator = find_separator(line);
    parse_fields(p, line);
    if (p->rows == 0) { /* a title is mostly words; a row of data with a slip in it is not */
        const bool title = p->bad_fields > 0 && (p->fields < 8 ? 3 * p->bad_fields >= p->fields
                                                               : 2 * p->bad_fields >= p->fields);
        if (title || is_numbering(p, line)) {
            p->title = title ? line : NULL;
            p->title_line = p->line;
            p->complex = p->saw_point = p->saw_comma = false;
            return true;
        }
        p->columns = p->fields;
        TRY(check_title(p));
    }
    if (p->bad_fields)
        return FAIL("line %lld: '%s' is not a number", (long long)p->line, p->bad);
    if (p->fields != p->columns)
        return FAIL("line %lld has %lld values, and the lines before it have %lld",
                    (long long)p->line, (long long)p->fields, (long long)p->columns);
    if (p->saw_point && p->saw_comma)
        return FAIL("line %lld: numbers hold both points and commas: save them with one decimal "
                    "mark and no thousands separator",
                    (long long)p->line);
    p->count += p->fields;
    p->rows++;
    return true;
}

bool text_parse(array *a) {
    char *text = text_decode(&a->data);
    parser p = {0};
    TRY(text);
    simplify(text);
    bool parsed = true;
    for (char *rest = text; parsed && rest;) {
        p.line++;
        parsed = parse_line(&p, strsep(&rest, "\n"));
    }
    free(text);
    storage_free(&a->data);
    const int64_t pair = 2 * sizeof(float);
    *a = (array){.data = {.memory = (unsigned char *)p.values, .size = p.count * pair},
                 .offset = p.indexed * pair,
                 .kind = p.complex ? 'c' : 'f',
                 .item_size = p.complex ? 8 : 4,
                 .rank = 2,
                 .shape = {p.rows, p.columns - p.indexed},
                 .strides = {p.columns * pair, pair}};
    return parsed && (p.rows > 0 || FAIL("is neither .npy, .npz nor a text matrix of numbers"));
}
