#include "jobs.h"

#include "output.h"

#include <errno.h>
#include <fts.h>
#include <sys/stat.h>

typedef struct planner {
    const job_kind *kind;
    job_list *list;
    const char *folder; /* of the outputs */
    const char *extension;
    struct stat folder_about;
} planner;

static bool is_folder(const char *path) {
    struct stat about;
    return stat(path, &about) == 0 && S_ISDIR(about.st_mode);
}

static bool same_file(const struct stat *a, const struct stat *b) {
    return a->st_ino && a->st_ino == b->st_ino && a->st_dev == b->st_dev;
}

/* `name` is the path that the output mirrors. */
static void add_job(const planner *p, const char *input, const char *name,
                    const struct stat *about) {
    job_list *list = p->list;
    const bool slashed = p->folder[strlen(p->folder) - 1] == '/';
    list->jobs = grow(list->jobs, list->count, sizeof(job));
    list->jobs[list->count++] = (job){
        .input = format_text("%s", input),
        .output = list->to_folder
                      ? format_text("%s%s%.*s.%s", p->folder, slashed ? "" : "/",
                                    (int)(extension_of(name) - name), name, p->extension)
                      : format_text("%s", p->folder),
        .bytes = about->st_size,
        .device = about->st_dev,
        .inode = about->st_ino,
    };
}

static int by_name(const FTSENT **a, const FTSENT **b) {
    return strcmp((*a)->fts_name, (*b)->fts_name);
}

static bool walk(const planner *p, const char *root, const char *extensions) {
    char *roots[] = {format_text("%s", root), NULL};
    FTS *tree = need(fts_open(roots, FTS_LOGICAL | FTS_NOCHDIR, by_name));
    bool walked = true;
    for (FTSENT *entry; walked && (entry = fts_read(tree));) {
        const char *extension = extension_of(entry->fts_name);
        const int kind = entry->fts_info;
        if (entry->fts_level > 0 &&
            (entry->fts_name[0] == '.' ||
             (kind == FTS_D && same_file(entry->fts_statp, &p->folder_about)))) {
            fts_set(tree, entry, FTS_SKIP);
        } else if (kind == FTS_DNR || kind == FTS_ERR) {
            walked = FAIL("%s: cannot read: %s", entry->fts_path, strerror(entry->fts_errno));
        } else if ((kind == FTS_F || kind == FTS_SLNONE || kind == FTS_NS) && *extension &&
                   find_word(extensions, extension + 1) >= 0) {
            const char *below = entry->fts_path + strlen(root);
            add_job(p, entry->fts_path, below + strspn(below, "/"),
                    kind == FTS_F ? entry->fts_statp : &(struct stat){0});
        }
    }
    fts_close(tree);
    free(roots[0]);
    return walked;
}

static bool add_input(const planner *p, const char *path) {
    struct stat about;
    if (strcmp(path, "-") == 0 || stat(path, &about) != 0)
        about = (struct stat){0};
    if (!S_ISDIR(about.st_mode)) {
        const char *slash = strrchr(path, '/');
        add_job(p, path, strcmp(path, "-") == 0 ? "stdin" : slash ? slash + 1 : path, &about);
        return true;
    }
    const int64_t before = p->list->count;
    TRY(walk(p, path, p->kind->extensions));
    if (p->list->count == before && p->kind->last_resort)
        TRY(walk(p, path, p->kind->last_resort));
    return p->list->count > before || FAIL("%s: holds no %s file", path, p->kind->extensions);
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

static bool add_listed(const planner *p, const char *path) {
    blob data;
    char *text = blob_open(path, &data) ? text_decode(&data) : NULL;
    blob_free(&data);
    bool added = text || FAIL_IN(path);
    for (char *rest = text; added && rest;) {
        const char *input = path_in(strsep(&rest, "\n"));
        added = !*input || add_input(p, input);
    }
    free(text);
    return added && (p->list->count > 0 || FAIL("%s: lists no file", path));
}

static int by_output(const void *a, const void *b) {
    return strcmp(((const job *)a)->output, ((const job *)b)->output);
}

static int by_identity(const void *a, const void *b) {
    const job *x = a;
    const job *y = b;
    if (x->inode != y->inode)
        return x->inode < y->inode ? -1 : 1;
    return (x->device > y->device) - (x->device < y->device);
}

/* Among the files that options name, and the first `inputs` on the command line. */
static bool check_sources(const settings *s, int inputs, const char *output) {
    struct stat target;
    struct stat about;
    if (stat(output, &target) != 0 || !S_ISREG(target.st_mode))
        return true;
    for (int i = 0; i < OPTION_COUNT + inputs; i++) {
        const char *path = i < OPTION_COUNT ? file_of(s, i) : s->inputs[i - OPTION_COUNT];
        if (path && i != OPT_OUTPUT && i != OPT_REPORT && stat(path, &about) == 0 &&
            same_file(&about, &target))
            return MISUSE("the output %s is the input %s: choose another", output, path);
    }
    return true;
}

bool check_not_an_input(const settings *s, const char *output) {
    return check_sources(s, s->input_count, output);
}

static bool find_clash(const settings *s, job *sorted, int64_t count) {
    qsort(sorted, count, sizeof(job), by_output);
    for (int64_t i = 1; i < count; i++)
        if (by_output(&sorted[i - 1], &sorted[i]) == 0)
            return MISUSE("%s and %s would both be written to %s: rename one, or give their "
                          "common folder as the input",
                          sorted[i - 1].input, sorted[i].input, sorted[i].output);
    qsort(sorted, count, sizeof(job), by_identity);
    for (int64_t i = 0; i < count; i++) {
        struct stat about;
        if (stat(sorted[i].output, &about) != 0 || !S_ISREG(about.st_mode))
            continue;
        const job key = {.device = about.st_dev, .inode = about.st_ino};
        const job *same = bsearch(&key, sorted, count, sizeof(job), by_identity);
        if (same)
            return MISUSE("the output %s is the input %s: choose another", sorted[i].output,
                          same->input);
        TRY(check_sources(s, 0, sorted[i].output));
    }
    return true;
}

static bool check_clashes(const settings *s, const job_list *list) {
    job *sorted = need(calloc(list->count + 1, sizeof(job)));
    for (int64_t i = 0; i < list->count; i++)
        sorted[i] = list->jobs[i];
    const bool clear = find_clash(s, sorted, list->count);
    free(sorted);
    return clear;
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

bool jobs_list_inputs(const settings *s, const job_kind *kind, job_list *list) {
    const planner p = {.kind = kind, .list = list, .folder = "."};
    *list = (job_list){0};
    for (int i = 0; i < s->input_count; i++)
        TRY(add_input(&p, s->inputs[i]));
    return true;
}

bool jobs_plan(const settings *s, const job_kind *kind, job_list *list) {
    planner p = {.kind = kind, .list = list, .folder = s->of[OPT_OUTPUT].text};
    *list = (job_list){0};
    p.extension = given(s, OPT_EXTENSION) ? s->of[OPT_EXTENSION].text : kind->output_extension;
    p.extension += *p.extension == '.';
    if (s->input_count == 0 && !given(s, OPT_FILES_FROM))
        return MISUSE("no input is given");
    list->to_folder = s->input_count != 1 || given(s, OPT_FILES_FROM) || given(s, OPT_BATCH) ||
                      is_folder(s->inputs[0]) || is_folder(p.folder) ||
                      p.folder[strlen(p.folder) - 1] == '/';
    if (list->to_folder && !is_folder(p.folder) &&
        (stat(p.folder, &p.folder_about) == 0 || is_stream(p.folder) ||
         find_word(".wav|.flac|.npy|.npz", extension_of(p.folder)) >= 0))
        return MISUSE("several outputs need a folder as -o, not the file %s", p.folder);
    if (stat(p.folder, &p.folder_about) != 0)
        p.folder_about = (struct stat){0};
    for (int i = 0; i < s->input_count; i++)
        TRY(add_input(&p, s->inputs[i]));
    if (given(s, OPT_FILES_FROM))
        TRY(add_listed(&p, s->of[OPT_FILES_FROM].text));
    TRY(check_clashes(s, list));
    return !given(s, OPT_SHARD) || keep_shard(s->of[OPT_SHARD].text, list);
}

void jobs_free(job_list *list) {
    for (int64_t i = 0; i < list->count; i++) {
        free(list->jobs[i].input);
        free(list->jobs[i].output);
    }
    free(list->jobs);
}

bool is_finished(const settings *s, const char *output) {
    struct stat about;
    return given(s, OPT_RESUME) && stat(output, &about) == 0 && S_ISREG(about.st_mode) &&
           about.st_size > 0;
}
