#include "option_values.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

enum { MAX_REALS = 3 };

#define MEGABYTE 1e6

static int real_count(const rp_option *o) {
    return o->info.type == REPHASE_OPTION_REALS ? (int)(o->field.size / sizeof(double)) : 1;
}

static bool is_real(const rp_option *o) {
    return o->info.type == REPHASE_OPTION_REAL || o->info.type == REPHASE_OPTION_REALS;
}

static bool is_unsigned(const rp_option *o) {
    return o->highest > (double)INT64_MAX;
}

/* The bits of a field of 4 or 8 bytes. */
static int64_t integer_in(const rp_fields *fields, rp_field field) {
    int32_t narrow;
    int64_t wide;
    const bool is_narrow = field.size == sizeof narrow;
    memcpy(is_narrow ? (void *)&narrow : &wide, (const char *)fields + field.offset,
           is_narrow ? sizeof narrow : sizeof wide);
    return is_narrow ? narrow : wide;
}

static double number_in(const rp_option *o, const rp_fields *fields, rp_field field, int index) {
    double real;
    if (o->rules & RP_MEGABYTES)
        return (double)integer_in(fields, field) / MEGABYTE;
    if (!is_real(o))
        return is_unsigned(o) ? (double)(uint64_t)integer_in(fields, field)
                              : (double)integer_in(fields, field);
    memcpy(&real, (const char *)fields + field.offset + index * sizeof real, sizeof real);
    return real;
}

static void store(const rp_option *o, const void *value, rp_fields *fields) {
    memcpy((char *)fields + o->field.offset, value, o->field.size);
    memcpy((char *)fields + o->stream.offset, value, o->stream.size);
}

static void store_integer(const rp_option *o, uint64_t value, rp_fields *fields) {
    const uint32_t narrow = (uint32_t)value;
    store(o, o->field.size == sizeof narrow ? (const void *)&narrow : &value, fields);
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
    const char *word = index >= 0 ? o->info.values : NULL;
    for (; word && index > 0; index--)
        word = strchr(word, '|') ? strchr(word, '|') + 1 : NULL;
    return word;
}

static rephase_status check_range(const rp_option *o, double value) {
    const bool above = o->rules & RP_ABOVE;
    const bool below = o->rules & RP_BELOW;
    if (o->info.type == REPHASE_OPTION_CHOICE) {
        RP_REQUIRE(rp_choice_at(o, (int64_t)value), "unknown `%s`", o->info.name);
        return REPHASE_OK;
    }
    if ((above ? value > o->lowest : value >= o->lowest) &&
        (below ? value < o->highest : value <= o->highest))
        return REPHASE_OK;
    RP_REQUIRE(!(value < 0 && o->lowest == 0), "`%s` must not be negative", o->info.name);
    RP_REQUIRE(!(value >= 0 && o->highest == 0), "`%s` must be negative", o->info.name);
    return RP_FAIL((o->rules & RP_LIMIT) && value > o->highest ? REPHASE_ERROR_LIMIT
                                                               : REPHASE_ERROR_ARGUMENT,
                   "`%s` %.10g is past its limits of %.10g%s to %.10g%s", o->info.name, value,
                   o->lowest, above ? " (excluded)" : "", o->highest, below ? " (excluded)" : "");
}

/* With `may_be_open`, a number may also be the field's default. */
static rephase_status set_reals(const rp_option *o, const double *numbers, int64_t count,
                                bool may_be_open, rp_fields *fields) {
    const rp_fields defaults = rp_default_fields();
    double reals[MAX_REALS] = {0};
    RP_REQUIRE(count == real_count(o) || (count < real_count(o) && (o->rules & RP_PARTIAL)),
               "`%s` takes %s%d number(s), as in %s", o->info.name,
               o->rules & RP_PARTIAL ? "up to " : "", real_count(o), o->info.values);
    for (int i = 0; i < real_count(o); i++) {
        const double open = number_in(o, &defaults, o->field, i);
        reals[i] = i < count ? numbers[i] : open;
        if (i < count && !(may_be_open && reals[i] == open))
            RP_TRY(check_range(o, reals[i]));
    }
    if (o->rules & RP_MEGABYTES)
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

static rephase_status parse_reals(const rp_option *o, const char *text, rp_fields *fields) {
    double numbers[MAX_REALS + 1];
    int count = 0;
    for (const char *at = text; at && count <= MAX_REALS; count++) {
        char *end;
        numbers[count] = strtod(at, &end);
        RP_REQUIRE(end != at && (!*end || *end == ',') && isfinite(numbers[count]),
                   "`%s` needs a number, not '%s'", o->info.name, text);
        at = *end ? end + 1 : NULL;
    }
    return set_reals(o, numbers, count, false, fields);
}

/* Digits alone are exact in all 64 bits. 1e3 is a whole number too. */
static rephase_status parse_integer(const rp_option *o, const char *text, rp_fields *fields) {
    char *end;
    const double number = strtod(text, &end);
    RP_REQUIRE(end != text && !*end && isfinite(number) && number == floor(number),
               "`%s` needs a whole number, not '%s'", o->info.name, text);
    RP_TRY(check_range(o, number));
    errno = 0;
    const uint64_t exact = strtoull(text, &end, 10);
    RP_REQUIRE(errno == 0 && (!*end || number < 0x1p53), "`%s` %s is past the limit of 64 bits",
               o->info.name, text);
    store_integer(o, *end ? (uint64_t)(int64_t)number : exact, fields);
    return REPHASE_OK;
}

static rephase_status parse_devices(const rp_option *o, const char *text, rp_fields *fields) {
    const bool all = strcasecmp(text, "all") == 0;
    uint64_t devices = all ? REPHASE_ALL_DEVICES : 0;
    for (const char *at = strchr(text, ',') ? text : NULL; at;) {
        char *end;
        const long index = strtol(at, &end, 10);
        RP_REQUIRE(end != at && (!*end || *end == ',') && index >= 0 && index < 64,
                   "a list for `%s` needs whole numbers from 0 to 63, not '%s'", o->info.name,
                   text);
        devices |= 1ULL << index;
        at = *end ? end + 1 : NULL;
    }
    if (devices)
        fields->options.device = -1;
    else
        RP_TRY(parse_integer(o, text, fields));
    fields->options.devices = devices;
    return REPHASE_OK;
}

static void print_devices(uint64_t devices, char *text, size_t room) {
    for (int i = 0; i < 64; i++)
        if (devices >> i & 1)
            snprintf(text + strlen(text), room - strlen(text), "%s%d", *text ? "," : "", i);
    if (devices == REPHASE_ALL_DEVICES)
        snprintf(text, room, "all");
}

static int folded(char letter) {
    return letter == '_' ? '-' : letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

static rephase_status parse_choice(const rp_option *o, const char *text, rp_fields *fields) {
    const char *word;
    for (int index = 0; (word = rp_choice_at(o, index)); index++) {
        const size_t length = strcspn(word, "|");
        size_t same = 0;
        while (same < length && folded(text[same]) == word[same])
            same++;
        if (same == length && !text[same]) {
            store_integer(o, index, fields);
            return REPHASE_OK;
        }
    }
    return RP_FAIL(REPHASE_ERROR_ARGUMENT, "`%s` must be one of %s, not '%s'", o->info.name,
                   o->info.values, text);
}

locale_t rp_enter_c_locale(void) {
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
    const rephase_status status = (is_real(o)              ? parse_reals
                                   : o->rules & RP_DEVICES ? parse_devices
                                                           : parse_integer)(o, text, fields);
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
        snprintf(text, room, is_unsigned(o) ? "%llu" : "%lld",
                 (long long)integer_in(fields, o->field));
    }
}

/* `given` is a struct that lies at `place` within rp_fields. */
static rephase_status check_struct(const void *given, rp_field place) {
    const rp_fields defaults = rp_default_fields();
    rp_fields fields = defaults;
    memcpy((char *)&fields + place.offset, given, place.size);
    for (const rp_option *o = rp_options; o < rp_options + rp_option_count; o++) {
        const rp_field field = o->stream.offset - place.offset < place.size ? o->stream : o->field;
        for (int i = 0; field.offset - place.offset < place.size && i < real_count(o); i++)
            if (number_in(o, &fields, field, i) != number_in(o, &defaults, field, i))
                RP_TRY(check_range(o, number_in(o, &fields, field, i)));
    }
    return REPHASE_OK;
}

rephase_status rp_check_options(const rephase_options *options) {
    return check_struct(options, (rp_field){offsetof(rp_fields, options), sizeof *options});
}

rephase_status rp_check_stream_options(const rephase_stream_options *options) {
    return check_struct(options, (rp_field){offsetof(rp_fields, stream), sizeof *options});
}
