#include "jobs.h"

#include <errno.h>
#include <fts.h>

const job_kind spectrogram_jobs = {
    ARRAY_EXTENSIONS, {TENSOR_EXTENSIONS, PICTURE_EXTENSIONS, "txt"}, "wav"};

job_list jobs_create(const job_kind *kind, const char *folder, bool to_folder) {
    job_list list = {.kind = kind,
                     .folder = folder,
                     .extension = kind->output_extension,
                     .to_folder = to_folder};
    if (stat(folder, &list.folder_about) != 0)
        list.folder_about = (struct stat){0};
    return list;
}

/* `name` is the path that the output mirrors. */
static void add_job(job_list *list, const char *input, const char *name, const struct stat *about) {
    const bool slashed = list->folder[strlen(list->folder) - 1] == '/';
    list->jobs = grow(list->jobs, list->count, sizeof(job));
    list->jobs[list->count++] = (job){
        .input = format_text("%s", input),
        .output = list->to_folder
                      ? format_text("%s%s%.*s.%s", list->folder, slashed ? "" : "/",
                                    (int)(extension_of(name) - name), name, list->extension)
                      : format_text("%s", list->folder),
        .bytes = about->st_size,
        .device = about->st_dev,
        .inode = about->st_ino,
    };
}

static int by_name(const FTSENT **a, const FTSENT **b) {
    return strcmp((*a)->fts_name, (*b)->fts_name);
}

static bool walk(job_list *list, const char *root, const char *extensions) {
    char *roots[] = {format_text("%s", root), NULL};
    FTS *tree = need(fts_open(roots, FTS_LOGICAL | FTS_NOCHDIR, by_name));
    bool walked = true;
    for (FTSENT *entry; walked && (entry = fts_read(tree));) {
        const char *extension = extension_of(entry->fts_name);
        const int kind = entry->fts_info;
        if (entry->fts_level > 0 &&
            (entry->fts_name[0] == '.' ||
             (kind == FTS_D && same_file(entry->fts_statp, &list->folder_about)))) {
            fts_set(tree, entry, FTS_SKIP);
        } else if (kind == FTS_DNR || kind == FTS_ERR) {
            walked = FAIL("%s: cannot read: %s", entry->fts_path, strerror(entry->fts_errno));
        } else if ((kind == FTS_F || kind == FTS_SLNONE || kind == FTS_NS) && *extension &&
                   find_word(extensions, extension + 1) >= 0) {
            const char *below = entry->fts_path + strlen(root);
            add_job(list, entry->fts_path, below + strspn(below, "/"),
                    kind == FTS_F ? entry->fts_statp : &(struct stat){0});
        }
    }
    fts_close(tree);
    free(roots[0]);
    return walked;
}

bool jobs_add(job_list *list, const char *path) {
    struct stat about;
    if (strcmp(path, "-") == 0 || stat(path, &about) != 0)
        about = (struct stat){0};
    if (!S_ISDIR(about.st_mode)) {
        const char *slash = strrchr(path, '/');
        add_job(list, path, strcmp(path, "-") == 0 ? "stdin" : slash ? slash + 1 : path, &about);
        return true;
    }
    const int64_t before = list->count;
    TRY(walk(list, path, list->kind->extensions));
    for (const char *const *group = list->kind->last_resorts; list->count == before && *group;
         group++)
        TRY(walk(list, path, *group));
    return true;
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

static bool find_clash(job *sorted, int64_t count) {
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
    }
    return true;
}

bool jobs_check(const job_list *list) {
    job *sorted = need(calloc(list->count + 1, sizeof(job)));
    for (int64_t i = 0; i < list->count; i++)
        sorted[i] = list->jobs[i];
    const bool clear = find_clash(sorted, list->count);
    free(sorted);
    return clear;
}

void jobs_free(job_list *list) {
    for (int64_t i = 0; i < list->count; i++) {
        free(list->jobs[i].input);
        free(list->jobs[i].output);
    }
    free(list->jobs);
}
