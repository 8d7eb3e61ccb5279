/* Files are compared by device and inode, so that a link to an input counts as that input. */
#include "plan.h"

#include "io/arrays/text.h"
#include "io/base/output.h"

static bool is_folder(const char *path) {
    struct stat about;
    return stat(path, &about) == 0 && S_ISDIR(about.st_mode);
}

/* Adds a file, or the files below a folder. A folder without any is an error. */
static bool add_input(job_list *list, const char *path) {
    const int64_t before = list->count;
    TRY(jobs_add(list, path));
    return list->count > before || FAIL("%s: holds no %s file", path, list->kind->extensions);
}

/* The path in a line of --files-from, or "" for a blank line or a comment. If a file has the line
 * as its exact name, that wins. Otherwise blanks and quotes are cut from both sides, in place. */
static const char *path_in_line(char *line) {
    static const char trimmed[] = " \t\"";
    struct stat about;
    if (stat(line, &about) == 0)
        return line;
    line += strspn(line, trimmed);
    size_t length = strlen(line);
    while (length > 0 && strchr(trimmed, line[length - 1]))
        length--;
    line[length] = 0;
    return line[0] == '#' ? "" : line;
}

/* Adds the inputs that the text file at `path` lists. */
static bool add_listed(job_list *list, const char *path) {
    storage data;
    char *text = storage_open(path, &data) ? text_decode(&data) : NULL;
    storage_free(&data);
    if (!text)
        return FAIL_IN(path);
    bool added = true;
    char *rest = text;
    while (added && rest) {
        const char *input = path_in_line(strsep(&rest, "\n"));
        if (*input)
            added = add_input(list, input);
    }
    free(text);
    TRY(added);
    return list->count > 0 || FAIL("%s: lists no file", path);
}

static bool add_inputs(const arguments *args, job_list *list) {
    for (int i = 0; i < args->input_count; i++)
        TRY(add_input(list, args->inputs[i]));
    if (given(args, "files_from"))
        return add_listed(list, text_of(args, "files_from"));
    return true;
}

static bool check_differs(const char *output, const struct stat *output_about, const char *input) {
    struct stat about;
    if (stat(input, &about) == 0 && same_file(&about, output_about))
        return MISUSE("the output %s is the input %s: choose another", output, input);
    return true;
}

/* check_not_an_input, but of the command line's inputs only for the first `input_count`. */
static bool check_not_read(const arguments *args, int input_count, const char *output) {
    struct stat about;
    if (!output || stat(output, &about) != 0 || !S_ISREG(about.st_mode))
        return true;
    for (int i = 0; i < input_count; i++)
        TRY(check_differs(output, &about, args->inputs[i]));
    for (int i = 0; i < args->flag_count; i++) {
        const argument *a = &args->flags[i];
        if (file_in(a) && !is_selected(a->info, "output|report"))
            TRY(check_differs(output, &about, file_in(a)));
    }
    return true;
}

bool check_not_an_input(const arguments *args, const char *output) {
    return check_not_read(args, args->input_count, output);
}

/* Parses "I/N", with 0 <= I < N. Sets no error. */
static bool parse_shard(const char *text, long *index, long *shards) {
    char *end;
    *index = strtol(text, &end, 10);
    if (end == text || *end != '/')
        return false;
    *shards = strtol(end + 1, &end, 10);
    return *end == 0 && *index >= 0 && *index < *shards;
}

/* Keeps jobs I, I + N, I + 2 N, ... for the `text` "I/N". */
static bool keep_shard(const char *text, job_list *list) {
    long index;
    long shards;
    if (!parse_shard(text, &index, &shards))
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

bool jobs_list_inputs(const arguments *args, const job_kind *kind, job_list *list) {
    *list = (job_list){.kind = kind, .folder = "."};
    return add_inputs(args, list);
}

/* Whether -o is a folder to put the outputs in, rather than the one output's own name. */
static bool writes_to_folder(const arguments *args, const char *out) {
    if (args->input_count != 1 || is_folder(args->inputs[0]))
        return true;
    if (given(args, "files_from") || given(args, "batch"))
        return true;
    if (given(args, "mixture") && !*extension_of(out)) /* -o x.wav gives x_0000.wav, ... */
        return true;
    return is_folder(out) || out[strlen(out) - 1] == '/';
}

/* Whether the path is a folder, or is free and not named like one of the command's files. */
static bool can_be_folder(const char *path) {
    struct stat about;
    if (stat(path, &about) == 0)
        return S_ISDIR(about.st_mode);
    return !is_stream(path) && find_word(".wav|.flac|.npy|.npz|.png", extension_of(path)) < 0;
}

bool jobs_plan(const arguments *args, const job_kind *kind, job_list *list) {
    const char *out = text_of(args, "output");
    const char *extension = text_of(args, "extension");
    *list = jobs_create(kind, out, writes_to_folder(args, out));
    if (extension)
        list->extension = extension[0] == '.' ? extension + 1 : extension;
    if (args->input_count == 0 && !given(args, "files_from"))
        return MISUSE("no input is given");
    if (list->to_folder && !can_be_folder(out))
        return MISUSE("several outputs need a folder as -o, not the file %s", out);
    TRY(add_inputs(args, list));
    TRY(jobs_check(list));
    /* That compared the outputs with the inputs, which leaves the files that flags name. */
    for (int64_t i = 0; i < list->count; i++)
        TRY(check_not_read(args, 0, list->jobs[i].output));
    if (given(args, "shard"))
        return keep_shard(text_of(args, "shard"), list);
    return true;
}

bool is_finished(const arguments *args, const char *output) {
    struct stat about;
    return given(args, "resume") && stat(output, &about) == 0 && S_ISREG(about.st_mode) &&
           about.st_size > 0;
}
