/* The table gives a field only as an offset and a size, so values go in and out through memcpy. In
 * this file `o` is always an option's row in the table. */
#include "option_values.h"

#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

/* The most numbers that any option takes. */
enum { MAX_REALS = 3 };

/* The devices that a list can name: the bits of rephase_options.devices. */
enum { DEVICE_BITS = 64 };

#define MEGABYTE 1e6

/* How many numbers the option takes: 1, unless it is a REALS. */
static int real_count(const rp_option *o) {
    return o->info.type == REPHASE_OPTION_REALS ? (int)(o->field.size / sizeof(double)) : 1;
}

static bool is_real(const rp_option *o) {
    return o->info.type == REPHASE_OPTION_REAL || o->info.type == REPHASE_OPTION_REALS;
}

/* Whether the field is a uint64_t, as a seed's is. */
static bool is_unsigned(const rp_option *o) {
    return o->highest > (double)INT64_MAX;
}

/* The value of an integer field of 4 or 8 bytes. For an unsigned one, cast the result. */
static int64_t integer_in(const rp_fields *fields, rp_field field) {
    const char *bytes = (const char *)fields + field.offset;
    if (field.size == sizeof(int32_t)) {
        int32_t narrow;
        memcpy(&narrow, bytes, sizeof narrow);
        return narrow;
    }
    assert(field.size == sizeof(int64_t));
    int64_t wide;
    memcpy(&wide, bytes, sizeof wide);
    return wide;
}

/* Number `index` in `field`, which is one of the option's two, in the unit of the option's
 * range. */
static double number_in(const rp_option *o, const rp_fields *fields, rp_field field, int index) {
    if (o->rules & RP_MEGABYTES)
        return (double)integer_in(fields, field) / MEGABYTE;
    if (is_real(o)) {
        double real;
        memcpy(&real, (const char *)fields + field.offset + index * sizeof real, sizeof real);
        return real;
    }
    if (is_unsigned(o))
        return (double)(uint64_t)integer_in(fields, field);
    return (double)integer_in(fields, field);
}

/* Copies `value`, which has the field's size, into the option's field, and into its second field if
 * it has one. */
static void store(const rp_option *o, const void *value, rp_fields *fields) {
    assert(o->stream.size == 0 || o->stream.size == o->field.size);
    memcpy((char *)fields + o->field.offset, value, o->field.size);
    memcpy((char *)fields + o->stream.offset, value, o->stream.size);
}

static void store_integer(const rp_option *o, uint64_t value, rp_fields *fields) {
    const uint32_t narrow = (uint32_t)value;
    if (o->field.size == sizeof narrow)
        store(o, &narrow, fields);
    else
        store(o, &value, fields);
}

void rp_copy_option(const rp_option *o, const rp_fields *from, rp_fields *to) {
    store(o, (const char *)from + o->field.offset, to);
    if (o->rules & RP_DEVICES)
        to->options.devices = from->options.devices;
}

bool rp_same_option(const rp_option *o, const rp_fields *a, const rp_fields *b) {
    if ((o->rules & RP_DEVICES) && a->options.devices != b->options.devices)
        return false;
    return memcmp((const char *)a + o->field.offset, (const char *)b + o->field.offset,
                  o->field.size) == 0;
}

const char *rp_choice_at(const rp_option *o, int64_t index) {
    if (index < 0)
        return NULL;
    const char *word = o->info.values;
    for (int64_t i = 0; i < index; i++) {
        const char *bar = strchr(word, '|');
        if (!bar)
            return NULL;
        word = bar + 1;
    }
    return word;
}

/* Refuses a number outside the option's range, a NaN, or an index that is none of its choices. */
static rephase_status check_range(const rp_option *o, double value) {
    if (o->info.type == REPHASE_OPTION_CHOICE) {
        RP_REQUIRE(rp_choice_at(o, (int64_t)value), "unknown `%s`", o->info.name);
        return REPHASE_OK;
    }
    const bool excludes_lowest = o->rules & RP_ABOVE;
    const bool excludes_highest = o->rules & RP_BELOW;
    const bool is_high_enough = excludes_lowest ? value > o->lowest : value >= o->lowest;
    const bool is_low_enough = excludes_highest ? value < o->highest : value <= o->highest;
    if (is_high_enough && is_low_enough)
        return REPHASE_OK;
    /* A wrong sign gets a simpler message. */
    if (value < 0 && o->lowest == 0)
        return RP_FAIL(REPHASE_ERROR_ARGUMENT, "`%s` must not be negative", o->info.name);
    if (value >= 0 && o->highest == 0)
        return RP_FAIL(REPHASE_ERROR_ARGUMENT, "`%s` must be negative", o->info.name);
    const bool is_past_limit = (o->rules & RP_LIMIT) && value > o->highest;
    return RP_FAIL(is_past_limit ? REPHASE_ERROR_LIMIT : REPHASE_ERROR_ARGUMENT,
                   "`%s` %.10g is past its limits of %.10g%s to %.10g%s", o->info.name, value,
                   o->lowest, excludes_lowest ? " (excluded)" : "", o->highest,
                   excludes_highest ? " (excluded)" : "");
}

/* Checks `numbers` [count] and stores them; any that are left out get their defaults. With
 * `allows_default`, a number that equals its default need not be within the range. */
static rephase_status set_reals(const rp_option *o, const double *numbers, int64_t count,
                                bool allows_default, rp_fields *fields) {
    const rp_fields defaults = rp_default_fields();
    const int wanted = real_count(o);
    const bool may_be_fewer = o->rules & RP_PARTIAL;
    assert(wanted <= MAX_REALS);
    RP_REQUIRE(count == wanted || (count < wanted && may_be_fewer),
               "`%s` takes %s%d number(s), as in %s", o->info.name, may_be_fewer ? "up to " : "",
               wanted, o->info.values);
    double reals[MAX_REALS] = {0};
    for (int i = 0; i < wanted; i++)
        reals[i] = number_in(o, &defaults, o->field, i);
    for (int i = 0; i < count; i++) {
        if (!allows_default || numbers[i] != reals[i])
            RP_TRY(check_range(o, numbers[i]));
        reals[i] = numbers[i];
    }
    if (o->rules & RP_MEGABYTES) /* capped, so that the bytes fit an int64_t */
        store_integer(o, (uint64_t)fmin(round(reals[0] * MEGABYTE), 0x1p62), fields);
    else
        store(o, reals, fields);
    return REPHASE_OK;
}

rephase_status rp_set_reals(const rp_option *o, const double *numbers, int64_t count,
                            rp_fields *fields) {
    RP_REQUIRE(is_real(o), "`%s` takes text, not an array", o->info.name);
    return set_reals(o, numbers, count, true, fields);
}

/* Parses numbers with commas between them. It reads at most one more than any option takes, which
 * is enough for set_reals to refuse them. */
static rephase_status parse_reals(const rp_option *o, const char *text, rp_fields *fields) {
    double numbers[MAX_REALS + 1];
    int count = 0;
    const char *next = text;
    while (next && count <= MAX_REALS) {
        char *end;
        numbers[count] = strtod(next, &end);
        RP_REQUIRE(end != next && (!*end || *end == ',') && isfinite(numbers[count]),
                   "`%s` needs a number, not '%s'", o->info.name, text);
        count++;
        next = *end == ',' ? end + 1 : NULL;
    }
    return set_reals(o, numbers, count, false, fields);
}

/* Parses a whole number in any form that strtod reads, such as 1e3. A double is exact only up to
 * 2^53 and a seed has 64 bits, so plain digits are read a second time, as an integer. */
static rephase_status parse_integer(const rp_option *o, const char *text, rp_fields *fields) {
    char *end;
    const double number = strtod(text, &end);
    RP_REQUIRE(end != text && !*end && isfinite(number) && number == floor(number),
               "`%s` needs a whole number, not '%s'", o->info.name, text);
    RP_TRY(check_range(o, number));
    errno = 0;
    const uint64_t exact = strtoull(text, &end, 10);
    const bool is_plain_digits = *end == '\0';
    RP_REQUIRE(errno == 0 && (is_plain_digits || number < 0x1p53),
               "`%s` %s is past the limit of 64 bits", o->info.name, text);
    store_integer(o, is_plain_digits ? exact : (uint64_t)(int64_t)number, fields);
    return REPHASE_OK;
}

/* Parses a list such as "0,2" into `devices`, with bit i for device i. */
static rephase_status parse_device_list(const rp_option *o, const char *text, uint64_t *devices) {
    *devices = 0;
    const char *next = text;
    while (next) {
        char *end;
        const long index = strtol(next, &end, 10);
        RP_REQUIRE(end != next && (!*end || *end == ',') && index >= 0 && index < DEVICE_BITS,
                   "a list for `%s` needs whole numbers from 0 to 63, not '%s'", o->info.name,
                   text);
        *devices |= 1ULL << index;
        next = *end == ',' ? end + 1 : NULL;
    }
    return REPHASE_OK;
}

/* A single index goes into options.device, and "all" or a list into options.devices. The other of
 * the two is reset. */
static rephase_status parse_devices(const rp_option *o, const char *text, rp_fields *fields) {
    uint64_t devices = 0;
    if (strcasecmp(text, "all") == 0)
        devices = REPHASE_ALL_DEVICES;
    else if (strchr(text, ','))
        RP_TRY(parse_device_list(o, text, &devices));
    else
        RP_TRY(parse_integer(o, text, fields));
    if (devices)
        fields->options.device = -1;
    fields->options.devices = devices;
    return REPHASE_OK;
}

/* Writes "all" or a list such as "0,2" into `text` [room], which is empty. */
static void print_devices(uint64_t devices, char *text, size_t room) {
    if (devices == REPHASE_ALL_DEVICES) {
        snprintf(text, room, "all");
        return;
    }
    for (int i = 0; i < DEVICE_BITS; i++) {
        const size_t used = strlen(text);
        if (devices & (1ULL << i))
            snprintf(text + used, room - used, "%s%d", used > 0 ? "," : "", i);
    }
}

/* A letter as the table spells its choices: in lower case, in any locale, and with - for _. */
static int as_in_table(char letter) {
    if (letter == '_')
        return '-';
    if (letter >= 'A' && letter <= 'Z')
        return letter - 'A' + 'a';
    return letter;
}

/* Whether `text` is the choice at `word`, which ends at a bar or at the end of the list. */
static bool matches_choice(const char *text, const char *word) {
    const size_t length = strcspn(word, "|");
    for (size_t i = 0; i < length; i++)
        if (as_in_table(text[i]) != word[i])
            return false;
    return text[length] == '\0';
}

static rephase_status parse_choice(const rp_option *o, const char *text, rp_fields *fields) {
    for (int index = 0;; index++) {
        const char *word = rp_choice_at(o, index);
        if (!word)
            break;
        if (matches_choice(text, word)) {
            store_integer(o, index, fields);
            return REPHASE_OK;
        }
    }
    return RP_FAIL(REPHASE_ERROR_ARGUMENT, "`%s` must be one of %s, not '%s'", o->info.name,
                   o->info.values, text);
}

locale_t rp_enter_c_locale(void) {
    /* If newlocale fails, uselocale gets 0, and only returns the current locale. */
    return uselocale(newlocale(LC_ALL_MASK, "C", NULL));
}

void rp_leave_c_locale(locale_t before) {
    locale_t ours = uselocale(before);
    if (ours != before)
        freelocale(ours);
}

rephase_status rp_parse_option(const rp_option *o, const char *text, rp_fields *fields) {
    RP_REQUIRE(o->info.type != REPHASE_OPTION_ARRAY, "`%s` takes an array, not text", o->info.name);
    if (o->info.type == REPHASE_OPTION_CHOICE)
        return parse_choice(o, text, fields);
    locale_t before = rp_enter_c_locale();
    rephase_status status;
    if (is_real(o))
        status = parse_reals(o, text, fields);
    else if (o->rules & RP_DEVICES)
        status = parse_devices(o, text, fields);
    else
        status = parse_integer(o, text, fields);
    rp_leave_c_locale(before);
    return status;
}

void rp_print_option(const rp_option *o, const rp_fields *fields, char *text, size_t room) {
    *text = 0;
    if (is_real(o)) {
        locale_t before = rp_enter_c_locale();
        for (int i = 0; i < real_count(o); i++)
            snprintf(text + strlen(text), room - strlen(text), "%s%.17g", i ? "," : "",
                     number_in(o, fields, o->field, i));
        rp_leave_c_locale(before);
    } else if ((o->rules & RP_DEVICES) && fields->options.devices) {
        print_devices(fields->options.devices, text, room);
    } else if (o->info.type == REPHASE_OPTION_CHOICE) {
        const char *word = rp_choice_at(o, integer_in(fields, o->field));
        if (word)
            snprintf(text, room, "%.*s", (int)strcspn(word, "|"), word);
    } else if (o->info.type != REPHASE_OPTION_ARRAY) {
        const int64_t integer = integer_in(fields, o->field);
        if (is_unsigned(o))
            snprintf(text, room, "%llu", (unsigned long long)integer);
        else
            snprintf(text, room, "%lld", (long long)integer);
    }
}

static bool lies_within(rp_field field, rp_field place) {
    return field.offset >= place.offset && field.offset < place.offset + place.size;
}

/* Checks a public struct, `given`, whose counterpart lies at `place` within rp_fields. It is copied
 * there, so that the table's offsets apply to it. */
static rephase_status check_struct(const void *given, rp_field place) {
    const rp_fields defaults = rp_default_fields();
    rp_fields fields = defaults;
    memcpy((char *)&fields + place.offset, given, place.size);
    for (const rp_option *o = rp_options; o < rp_options + rp_option_count; o++) {
        const rp_field field = lies_within(o->stream, place) ? o->stream : o->field;
        if (!lies_within(field, place))
            continue;
        for (int i = 0; i < real_count(o); i++) {
            const double value = number_in(o, &fields, field, i);
            if (value != number_in(o, &defaults, field, i))
                RP_TRY(check_range(o, value));
        }
    }
    return REPHASE_OK;
}

rephase_status rp_check_options(const rephase_options *options) {
    const rp_field place = {.offset = offsetof(rp_fields, options), .size = sizeof *options};
    return check_struct(options, place);
}

rephase_status rp_check_stream_options(const rephase_stream_options *options) {
    const rp_field place = {.offset = offsetof(rp_fields, stream), .size = sizeof *options};
    return check_struct(options, place);
}
