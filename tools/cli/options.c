#include "options.h"

#include <stdarg.h>

typedef enum type { FLAG, INTEGER, REAL, REALS, CHOICE, CHOICE_OR_FILE, TEXT } type;

static const struct definition {
    const char *name;
    const char *choices;
    const char *help;
    double lowest, highest; /* for REALS: how many */
    type type;
    unsigned groups;
} definitions[] = {
#define OPTION(id, name, type, choices, lowest, highest, groups, help)                             \
    {name, choices, help, lowest, highest, type, groups},
#include "options.def"
#undef OPTION
};

const char *option_name(option id) {
    return definitions[id].name;
}

const char *choice_name(option id, int value) {
    return nth_word(definitions[id].choices, value);
}

static bool parse_value(const struct definition *d, const char *text, double *value) {
    if (d->type == CHOICE || d->type == CHOICE_OR_FILE) {
        *value = find_word(d->choices, text);
        if (*value >= 0 || (d->type == CHOICE_OR_FILE && strpbrk(text, "./")))
            return true;
        return MISUSE("--%s must be one of %s%s, not '%s'", d->name, d->choices,
                      d->type == CHOICE ? "" : " or a .npy file", text);
    }
    char *end;
    *value = strtod(text, &end);
    if (end == text || *end || !isfinite(*value) || (d->type == INTEGER && *value != floor(*value)))
        return MISUSE("--%s needs %s, not '%s'", d->name,
                      d->type == INTEGER ? "a whole number" : "a number", text);
    if (d->type != REALS && (*value < d->lowest || *value > d->highest))
        return MISUSE("--%s %s is past its limits of %.10g to %.10g", d->name, text, d->lowest,
                      d->highest);
    return true;
}

bool settings_set(settings *s, option id, const char *text, bool list) {
    const struct definition *d = &definitions[id];
    setting *to = &s->of[id];
    to->text = text;
    if (d->type == FLAG || d->type == TEXT) {
        to->count = 1;
        to->values[0] = d->type == FLAG ? 1 : -1;
        return d->type == FLAG || *text || MISUSE("--%s is empty", d->name);
    }
    if (!list)
        to->count = 0;
    char *copy = format_text("%s", text);
    bool parsed = true;
    for (char *rest = copy; parsed && rest; to->count++)
        parsed = to->count < MAX_VALUES
                     ? parse_value(d, strsep(&rest, list || d->type == REALS ? "," : ""),
                                   &to->values[to->count])
                     : MISUSE("--%s has too many values", d->name);
    free(copy);
    if (parsed && d->type == REALS && (to->count < d->lowest || to->count > d->highest))
        return MISUSE("--%s takes %s, not '%s'", d->name, d->choices, text);
    return parsed;
}

static bool is_compared(option id) {
    return id == OPT_QUALITY || id == OPT_METHOD || id == OPT_SCHEME || id == OPT_BACKEND ||
           id == OPT_DEVICE;
}

/* Accepts librosa's spelling too: --n_fft, --hop_length. */
static int find_option(const char *word, size_t length) {
    static const char *const aliases[][2] = {
        {"-o", "--output"}, {"-h", "--help"}, {"-q", "--quiet"}, {"--hop-length", "--hop"}};
    char name[40];
    snprintf(name, sizeof name, "%.*s", (int)length, word);
    for (char *c = strchr(name, '_'); c; c = strchr(c, '_'))
        *c = '-';
    const char *spelled = name;
    for (int i = 0; i < COUNT(aliases); i++)
        if (strcmp(name, aliases[i][0]) == 0)
            spelled = aliases[i][1];
    for (int id = 0; id < OPTION_COUNT; id++)
        if (strncmp(spelled, "--", 2) == 0 && strcmp(spelled + 2, definitions[id].name) == 0)
            return id;
    return -1;
}

bool settings_parse(settings *s, unsigned groups, int argc, char **argv) {
    *s = (settings){.inputs = need(calloc(argc + 1, sizeof(char *)))};
    bool only_inputs = false;
    for (int i = 0; i < argc; i++) {
        const char *word = argv[i];
        if (only_inputs || word[0] != '-' || !word[1]) {
            s->inputs[s->input_count++] = argv[i];
            continue;
        }
        only_inputs = strcmp(word, "--") == 0;
        if (only_inputs)
            continue;
        const size_t length = strcspn(word, "=");
        const int id = find_option(word, length);
        if (id < 0 || !(definitions[id].groups & groups))
            return MISUSE("%s %.*s", id < 0 ? "unknown option" : "this command does not take",
                          (int)length, word);
        const char *value = word[length] ? word + length + 1 : NULL;
        if (definitions[id].type == FLAG && value)
            return MISUSE("--%s takes no value", definitions[id].name);
        if (definitions[id].type != FLAG && !value) {
            if (++i == argc)
                return MISUSE("--%s needs a value", definitions[id].name);
            value = argv[i];
        }
        TRY(settings_set(s, id, value ? value : "", (groups & COMPARE) && is_compared(id)));
    }
    return true;
}

bool refuse_options(const settings *s, const char *reason, ...) {
    va_list ids;
    va_start(ids, reason);
    int id = va_arg(ids, int);
    while (id != OPTION_COUNT && !given(s, id))
        id = va_arg(ids, int);
    va_end(ids);
    return id == OPTION_COUNT || MISUSE("--%s %s", definitions[id].name, reason);
}

void settings_free(settings *s) {
    for (int id = 0; id < OPTION_COUNT; id++)
        free(s->of[id].table.values);
    free(s->inputs);
}

void print_options(unsigned groups) {
    enum { COLUMN = 30 };
    for (const struct definition *d = definitions; d < definitions + OPTION_COUNT; d++) {
        if (!(d->groups & groups))
            continue;
        const int width = printf("  --%s %s%s", d->name, d->choices,
                                 d->type == CHOICE_OR_FILE ? "|FILE.npy" : "");
        printf("%s%*s%s\n", width < COLUMN ? "" : "\n", width < COLUMN ? COLUMN - width : COLUMN,
               "", d->help);
    }
}

rephase_options solver_options(const settings *s) {
    rephase_options o;
    rephase_options_init(&o, sizeof o);
    o.quality = int_or(s, OPT_QUALITY, 0);
    o.method = int_or(s, OPT_METHOD, 0);
    o.init = file_of(s, OPT_INIT) ? REPHASE_INIT_INPUT : int_or(s, OPT_INIT, 0);
    o.iterations = int_or(s, OPT_ITERATIONS, -1);
    o.seed = (uint64_t)real_or(s, OPT_SEED, 0);
    o.momentum = real_or(s, OPT_MOMENTUM, -1);
    o.target_db = real_or(s, OPT_TARGET_DB, 0);
    o.scheme = int_or(s, OPT_SCHEME, 0);
    o.order = int_or(s, OPT_ORDER, -1);
    o.reach = int_or(s, OPT_REACH, -1);
    o.finish = int_or(s, OPT_FINISH, -1);
    o.relaxation = real_or(s, OPT_RELAXATION, -1);
    for (int i = 0; i < s->of[OPT_THRESHOLD].count; i++) /* -1 would mean "tuned" */
        o.threshold[i] = s->of[OPT_THRESHOLD].values[i] < 0 ? -2 : s->of[OPT_THRESHOLD].values[i];
    o.reference = int_or(s, OPT_REFERENCE, 0);
    o.backend = int_or(s, OPT_BACKEND, given(s, OPT_DEVICE) ? REPHASE_BACKEND_OPENCL : 0);
    o.device = int_or(s, OPT_DEVICE, -1);
    o.device_memory = (int64_t)(1e6 * real_or(s, OPT_DEVICE_MEMORY, 0));
    o.threads = int_or(s, OPT_THREADS, 0);
    o.isa = int_or(s, OPT_ISA, 0);
    o.log = say_warning;
    return o;
}
