/* One pass over the lines. Until the first row of data, each line is judged anew: is it a title,
 * pandas' numbering, or data? That row then fixes the separator and the number of columns. */
#include "text.h"

#include "foreign.h"

/* Text is what open.c tries last, so a refusal also says what else the file is not. */
#define UNKNOWN_KIND "is neither an array nor a picture in a known format"

enum { MAX_FIELD = 512 }; /* bytes, with the final zero */

/* Every value is kept as a pair, since a later one may turn out to be complex. */
typedef struct pair {
    float real, imaginary;
} pair;

typedef struct parser {
    pair *values;  /* [rows][columns], and after them the fields of the current line */
    int64_t count; /* rows * columns */
    int64_t rows, columns;
    char separator;            /* ';', ',', '\t', or ' ' for any run of spaces and tabs */
    bool has_index;            /* the first column numbers the rows, and is no data */
    bool saw_complex;          /* in any value so far */
    bool saw_point, saw_comma; /* as the decimal mark of any value so far */
    const char *title;         /* the last line before the data, if it was skipped as a title */
    int64_t title_line;        /* its number */

    /* The current line. */
    int64_t line;               /* its number, from 1 */
    int64_t fields, bad_fields; /* all of them, and those that are not numbers */
    char first_bad_field[48];   /* its start, for the error */
} parser;

/* If `text` starts with a typeset minus sign or a no-break space, sets `*ascii` to its plain form
 * and returns its length in bytes. Else returns 0. */
static size_t typeset_character(const char *text, char *ascii) {
    static const struct {
        const char *bytes;
        char ascii;
    } known[] = {
        {.bytes = "\xe2\x88\x92", .ascii = '-'}, /* U+2212, minus sign */
        {.bytes = "\xe2\x80\xaf", .ascii = ' '}, /* U+202F, narrow no-break space */
        {.bytes = "\xc2\xa0", .ascii = ' '},     /* U+00A0, no-break space */
        {.bytes = "\xa0", .ascii = ' '},         /* the same in Latin-1 */
    };
    for (int i = 0; i < COUNT(known); i++) {
        const size_t length = strlen(known[i].bytes);
        if (strncmp(text, known[i].bytes, length) == 0) {
            *ascii = known[i].ascii;
            return length;
        }
    }
    return 0;
}

static void replace_typeset_characters(char *text) {
    enum { FIRST_PAST_ASCII = 0x80 };
    const char *in = text;
    char *out = text;
    while (*in) {
        char c = *in;
        const size_t length = (unsigned char)c < FIRST_PAST_ASCII ? 0 : typeset_character(in, &c);
        *out++ = c;
        in += MAX(length, 1);
    }
    *out = 0;
}

/* Whether the space or tab at `c` starts a run of them that separates two fields by itself. One
 * beside a comma, before a semicolon or at the line's end is only padding. `c` must not be the
 * line's first character. */
static bool is_separating_blank(const char *c) {
    const char after = c[strspn(c, " \t")];
    return after && !strchr(",;", after) && !strchr(", \t", c[-1]);
}

/* The separator that a line shows. A semicolon wins, unless the first one ends the line. A comma
 * separates fields only if nothing else does; otherwise it is the decimal mark. */
static char find_separator(const char *line) {
    line += strspn(line, " \t");
    const char *semicolon = strchr(line, ';');
    if (semicolon && semicolon[1])
        return ';';
    bool in_quotes = false;
    bool has_comma = false;
    bool has_separating_blank = false;
    for (const char *c = line; *c; c++) {
        if (*c == '"')
            in_quotes = !in_quotes;
        else if (!in_quotes && *c == ',')
            has_comma = true;
        else if (!in_quotes && (*c == ' ' || *c == '\t') && is_separating_blank(c))
            has_separating_blank = true;
    }
    if (has_comma && !has_separating_blank)
        return ',';
    return strchr(line, '\t') && !strchr(line, ' ') ? '\t' : ' ';
}

/* Copies the field that starts at `at`, without its quotes and the blanks around it. Returns where
 * the next one starts. */
static const char *next_field(const char *at, char separator, char field[MAX_FIELD]) {
    const char *padding = separator == '\t' ? " " : " \t";
    int length = 0;
    bool in_quotes = false;
    for (at += strspn(at, padding); *at; at++) {
        if (!in_quotes && (*at == separator || (separator == ' ' && *at == '\t')))
            break;
        if (*at == '"')
            in_quotes = !in_quotes;
        else if (length < MAX_FIELD - 1)
            field[length++] = *at;
    }
    if (length == MAX_FIELD - 1) /* it may be cut short, so its start must not pass for a number */
        field[length - 1] = '?';
    while (length > 0 && strchr(" \t", field[length - 1]))
        length--;
    field[length] = 0;
    return *at ? at + 1 : at;
}

/* Reads a field such as "1.5", "1,5", "1+2i" or "(1+2j)", and notes its form in `p`. It turns the
 * field's commas into points. Returns false, and sets no error, if the field is no number. */
static bool parse_number(parser *p, char *field, pair *value) {
    char *comma = strchr(field, ',');
    const bool has_point = strchr(field, '.') != NULL;
    for (char *c = comma; c; c = strchr(c, ','))
        *c = '.';
    const bool in_brackets = *field == '(';
    const char *start = in_brackets ? field + 1 : field;
    char *end;
    *value = (pair){.real = (float)strtod(start, &end)};
    if (end == start)
        return false;
    const bool is_complex = *end == '+' || *end == '-';
    if (is_complex) {
        if (end[0] == '+' && end[1] == '-') /* "1+-2j" */
            end++;
        value->imaginary = (float)strtod(end, &end);
        if (*end != 'i' && *end != 'j')
            return false;
        end++;
    }
    if (strcmp(end, in_brackets ? ")" : "") != 0)
        return false;
    p->saw_complex = p->saw_complex || is_complex;
    p->saw_point = p->saw_point || has_point;
    p->saw_comma = p->saw_comma || comma;
    return true;
}

/* Parses a line into p->values, after the rows so far, and sets the parser's facts on the current
 * line. Separators at the line's end make no fields. */
static void parse_fields(parser *p, const char *line) {
    p->fields = 0;
    p->bad_fields = 0;
    const char *at = line;
    while (at[strspn(at, ",; \t")]) {
        char field[MAX_FIELD];
        char as_written[sizeof p->first_bad_field];
        at = next_field(at, p->separator, field);
        snprintf(as_written, sizeof as_written, "%.*s", (int)sizeof as_written - 1, field);
        const int64_t index = p->count + p->fields;
        p->values = grow(p->values, index, sizeof(pair));
        if (!parse_number(p, field, &p->values[index])) {
            if (p->bad_fields == 0)
                memcpy(p->first_bad_field, as_written, sizeof as_written);
            p->bad_fields++;
        }
        p->fields++;
    }
}

/* Whether the current line is a title: at least half of its fields are not numbers, or a third if
 * it is short. A line with fewer is a row of data with a mistake in it, which must be reported. */
static bool is_title(const parser *p) {
    enum { SHORT_LINE = 8 }; /* has fewer fields than this */
    const int one_in = p->fields < SHORT_LINE ? 3 : 2;
    return p->bad_fields > 0 && one_in * p->bad_fields >= p->fields;
}

/* Whether the current line, which comes before any row, is pandas' heading 0, 1, 2, ... An empty
 * field before the 0 means that pandas numbers the rows too, and then this sets p->has_index. */
static bool accept_column_numbers(parser *p, const char *line) {
    const bool has_empty_field = p->bad_fields == 1 && !p->first_bad_field[0];
    const int64_t first = has_empty_field ? 1 : 0;
    const bool has_floats = strpbrk(line, ".e") != NULL;
    if ((p->bad_fields > 0 && !has_empty_field) || p->fields < 3 || has_floats)
        return false;
    for (int64_t i = first; i < p->fields; i++)
        if (p->values[i].real != (float)(i - first))
            return false;
    p->has_index = has_empty_field;
    return true;
}

/* Cuts the line off at its first "#". A spreadsheet's #N/A or #DIV/0! is a bad value and no
 * comment, so it stays, and is then refused. */
static void drop_comment(char *line) {
    static const char *const errors[] = {"#N/A", "#DIV/", "#VALUE!", "#REF!", "#NUM!", "#NAME?"};
    char *mark = line + strcspn(line, "#");
    for (int i = 0; i < COUNT(errors); i++)
        if (strncmp(mark, errors[i], strlen(errors[i])) == 0)
            return;
    *mark = 0;
}

/* Whether the line holds only separators and quotes, or is a comment in MATLAB's or C++'s style. */
static bool is_empty_or_comment(const char *line) {
    const char *start = line + strspn(line, " \t\"");
    return !start[strspn(start, ",; \t\"")] || *start == '%' || strncmp(start, "//", 2) == 0;
}

/* A mistake in the first row can suggest the wrong separator, and so make that row look like a
 * title: "ca 1,2,3" is split at its space. This splits the title again, by the separator of the
 * data, and fails if it then has their number of columns and is mostly numbers. */
static bool check_title(const parser *p) {
    if (!p->title)
        return true;
    parser again = {.separator = p->separator};
    parse_fields(&again, p->title);
    free(again.values);
    if (again.fields == p->columns && again.bad_fields > 0 && 2 * again.bad_fields < again.fields)
        return FAIL("line %lld: '%s' is not a number", (long long)p->title_line,
                    again.first_bad_field);
    return true;
}

/* Makes the current line the next row, if it fits with those before it. */
static bool accept_row(parser *p) {
    if (p->bad_fields)
        return FAIL("line %lld: '%s' is not a number", (long long)p->line, p->first_bad_field);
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

/* Handles a line while there is no row yet: skips it as a heading, or makes it the first row. */
static bool parse_heading_or_first_row(parser *p, const char *line) {
    p->separator = find_separator(line);
    parse_fields(p, line);
    const bool title = is_title(p);
    if (title || accept_column_numbers(p, line)) {
        p->title = title ? line : NULL;
        p->title_line = p->line;
        /* The numbers in a heading say nothing about the data's. */
        p->saw_complex = false;
        p->saw_point = false;
        p->saw_comma = false;
        return true;
    }
    p->columns = p->fields;
    return check_title(p) && accept_row(p);
}

static bool parse_line(parser *p, char *line) {
    drop_comment(line);
    if (is_empty_or_comment(line))
        return true;
    if (p->rows == 0)
        return parse_heading_or_first_row(p, line);
    parse_fields(p, line);
    return accept_row(p);
}

/* The array over the parser's values, which it takes over. Nothing is moved: the strides step over
 * the imaginary parts of real data, and the offset over a column of row numbers. */
static array array_of(const parser *p) {
    const int64_t pair_bytes = sizeof(pair);
    const int64_t first_column = p->has_index ? 1 : 0;
    return (array){.data = {.memory = (unsigned char *)p->values, .size = p->count * pair_bytes},
                   .offset = first_column * pair_bytes,
                   .kind = p->saw_complex ? 'c' : 'f',
                   .item_size = p->saw_complex ? sizeof(pair) : sizeof(float),
                   .rank = 2,
                   .shape = {p->rows, p->columns - first_column},
                   .strides = {p->columns * pair_bytes, pair_bytes}};
}

bool text_parse(array *a) {
    char *text = text_decode(&a->data);
    if (!text)
        return FAIL(UNKNOWN_KIND ", and %s; " WHAT_IS_READ, error_text());
    replace_typeset_characters(text);
    parser p = {0};
    bool parsed = true;
    char *rest = text;
    while (parsed && rest) {
        p.line++;
        parsed = parse_line(&p, strsep(&rest, "\n"));
    }
    free(text);
    storage_free(&a->data);
    *a = array_of(&p); /* after a failure too, so that array_free frees the values */
    TRY(parsed);
    return p.rows > 0 || FAIL(UNKNOWN_KIND ", nor a text matrix of numbers; " WHAT_IS_READ);
}
