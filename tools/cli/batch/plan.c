#include "plan.h"

#include "io/arrays/text.h"
#include "io/base/output.h"

static bool is_folder(const char *path) {
    struct stat about;
    return stat(path, &about) == 0 && S_ISDIR(about.st_mode);
}

static bool add_input(job_list *list, const char *path) {
    const int64_t before = list->count;
    TRY(jobs_add(list, path));
    return list->count > before || FAIL("%s: holds no %s file", path, list->kind->extensions);
}

/* A line as it stands if that file exists; else without the blanks and quotes around it. */
static char *path_in(char *line) {
    struct stat about;
    if (stat(line, &about) == 0)
        return line;
    line += strspn(line, " \t\"");
    for (size_t end = strlen(line); end > 0 && strchr(" \t\"", line[end - 1]);)
        line[--end] = 0;
    return line + (*line == '#' ? strlen(line) : 0);
}

static bool add_listed(job_list *list, const char *path) {
    storage data;
    char *text = storage_open(path, &data) ? text_decode(&data) : NULL;
    storage_free(&data);
    bool added = text || FAIL_IN(path);
    for (char *rest = text; added && rest;) {
        const char *input = path_in(strsep(&rest, "\n"));
        added = !*input || add_input(list, input);
    }
    free(text);
    return added && (list->count > 0 || FAIL("%s: lists no file", path));
}

/* Among the files that options name, and the first `inputs` on the command line. */
static bool check_sources(const arguments *args, int inputs, const char *output) {
    struct stat target;
    struct stat about;
    if (!output || stat(output, &target) != 0 || !S_ISREG(target.st_mode))
        return true;
    for (int i = 0; i < inputs + args->flag_count; i++) {
        const argument *a = i < inputs ? NULL : &args->flags[i - inputs];
        const char *path = a ? file_in(a) : args->inputs[i];
        if (path && !(a && is_selected(a->info, "output|report")) && stat(path, &about) == 0 &&
            same_file(&about, &target))
            return MISUSE("the output %s is the input %s: choose another", output, path);
    }
    return true;
}

bool check_not_an_input(const arguments *args, const char *output) {
    return check_sources(args, args->input_count, output);
}

static bool keep_shard(const char *text, job_list *list) {
    char *slash;
    char *end;
    const long index = strtol(text, &slash, 10);
    const long shards = *slash == '/' ? strtol(slash + 1, &end, 10) : 0;
    if (slash == text || index < 0 || index >= shards || *end)
        return MISUSE("--shard must be I/N with I from 0 to N-1, not '%s'", text);
    int64_t kept = 0;
    for (int64_t i = 0; i < list->count; i++) {
        if (i % shards == index) {
            list->jobs[kept++] = list->jobs[i];
            continue;
        }
        free(list->jobs[i].input);
        free(list->jobs[i].output);
    }
    list->count = kept;
    return true;
}

static bool add_inputs(const arguments *args, job_list *list) {
    for (int i = 0; i < args->input_count; i++)
        TRY(add_input(list, args->inputs[i]));
    return !given(args, "files_from") || add_listed(list, text_of(args, "files_from"));
}

bool jobs_list_inputs(const arguments *args, const job_kind *kind, job_list *list) {
    *list = (job_list){.kind = kind, .folder = "."};
    return add_inputs(args, list);
}

bool jobs_plan(const arguments *args, const job_kind *kind, job_list *list) {
    const char *out = text_of(args, "output");
    struct stat about;
    *list = jobs_create(
        kind, out,
        args->input_count != 1 || given(args, "files_from") || given(args, "batch") ||
            (given(args, "mixture") && !*extension_of(out)) || is_folder(args->inputs[0]) ||
            is_folder(out) || out[strlen(out) - 1] == '/');
    if (given(args, "extension"))
        list->extension = text_of(args, "extension") + (*text_of(args, "extension") == '.');
    if (args->input_count == 0 && !given(args, "files_from"))
        return MISUSE("no input is given");
    if (list->to_folder && !is_folder(out) &&
        (stat(out, &about) == 0 || is_stream(out) ||
         find_word(".wav|.flac|.npy|.npz|.png", extension_of(out)) >= 0))
        return MISUSE("several outputs need a folder as -o, not the file %s", out);
    TRY(add_inputs(args, list) && jobs_check(list));
    for (int64_t i = 0; i < list->count; i++)
        TRY(check_sources(args, 0, list->jobs[i].output));
    return !given(args, "shard") || keep_shard(text_of(args, "shard"), list);
}

bool is_finished(const arguments *args, const char *output) {
    struct stat about;
    return given(args, "resume") && stat(output, &about) == 0 && S_ISREG(about.st_mode) &&
           about.st_size > 0;
}
