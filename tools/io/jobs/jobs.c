/* Folders are walked with fts(3). Clashes are found by sorting, since a list may be very long. */
#include "jobs.h"

#include <errno.h>
#include <fts.h>

const job_kind spectrogram_jobs = {
    .extensions = ARRAY_EXTENSIONS,
    .last_resorts = {TENSOR_EXTENSIONS, PICTURE_EXTENSIONS, "txt"},
    .output_extension = "wav",
};

/* Stands for a file that does not exist, or cannot be examined. */
static const struct stat no_file;

job_list jobs_create(const job_kind *kind, const char *folder, bool to_folder) {
    job_list list = {.kind = kind,
                     .folder = folder,
                     .extension = kind->output_extension,
                     .to_folder = to_folder};
    if (stat(folder, &list.folder_about) != 0)
        list.folder_about = no_file;
    return list;
}

/* The output's path, which the caller frees. In a folder, it is `relative_name` with its extension
 * replaced. */
static char *output_path(const job_list *list, const char *relative_name) {
    if (!list->to_folder)
        return format_text("%s", list->folder);
    const bool ends_in_slash = list->folder[strlen(list->folder) - 1] == '/';
    const int stem_length = (int)(extension_of(relative_name) - relative_name);
    return format_text("%s%s%.*s.%s", list->folder, ends_in_slash ? "" : "/", stem_length,
                       relative_name, list->extension);
}

static void add_job(job_list *list, const char *input, const char *relative_name,
                    const struct stat *about) {
    list->jobs = grow(list->jobs, list->count, sizeof(job));
    list->jobs[list->count++] = (job){
        .input = format_text("%s", input),
        .output = output_path(list, relative_name),
        .bytes = about->st_size,
        .device = about->st_dev,
        .inode = about->st_ino,
    };
}

static int by_name(const FTSENT **a, const FTSENT **b) {
    return strcmp((*a)->fts_name, (*b)->fts_name);
}

/* Hidden entries and the outputs' folder are skipped, unless the user named them as the root. */
static bool is_skipped(const job_list *list, const FTSENT *entry) {
    if (entry->fts_level == FTS_ROOTLEVEL)
        return false;
    return entry->fts_name[0] == '.' ||
           (entry->fts_info == FTS_D && same_file(entry->fts_statp, &list->folder_about));
}

/* A dangling link (FTS_SLNONE) and a file that cannot be examined (FTS_NS) count too, so that their
 * jobs fail with a message and they are not left out in silence. */
static bool is_input(const FTSENT *entry, const char *extensions) {
    const int type = entry->fts_info;
    const char *extension = extension_of(entry->fts_name);
    return (type == FTS_F || type == FTS_SLNONE || type == FTS_NS) && *extension &&
           find_word(extensions, extension + 1) >= 0;
}

/* Adds a job for each file below `root` that has one of the extensions. */
static bool walk(job_list *list, const char *root, const char *extensions) {
    char *roots[] = {format_text("%s", root), NULL};
    FTS *tree = need(fts_open(roots, FTS_LOGICAL | FTS_NOCHDIR, by_name));
    bool walked = true;
    for (FTSENT *entry = fts_read(tree); entry; entry = fts_read(tree)) {
        if (is_skipped(list, entry)) {
            fts_set(tree, entry, FTS_SKIP);
        } else if (entry->fts_info == FTS_DNR || entry->fts_info == FTS_ERR) {
            walked = FAIL("%s: cannot read: %s", entry->fts_path, strerror(entry->fts_errno));
            break;
        } else if (is_input(entry, extensions)) {
            const char *below_root = entry->fts_path + strlen(root);
            below_root += strspn(below_root, "/");
            add_job(list, entry->fts_path, below_root,
                    entry->fts_info == FTS_F ? entry->fts_statp : &no_file);
        }
    }
    fts_close(tree);
    free(roots[0]);
    return walked;
}

static bool add_folder(job_list *list, const char *path) {
    const int64_t count_before = list->count;
    TRY(walk(list, path, list->kind->extensions));
    for (int i = 0; list->count == count_before && list->kind->last_resorts[i]; i++)
        TRY(walk(list, path, list->kind->last_resorts[i]));
    return true;
}

bool jobs_add(job_list *list, const char *path) {
    if (strcmp(path, "-") == 0) {
        add_job(list, path, "stdin", &no_file);
        return true;
    }
    struct stat about;
    if (stat(path, &about) != 0)
        about = no_file;
    if (S_ISDIR(about.st_mode))
        return add_folder(list, path);
    add_job(list, path, last_path_component(path), &about);
    return true;
}

static int by_output(const void *a, const void *b) {
    return strcmp(((const job *)a)->output, ((const job *)b)->output);
}

static int by_input_identity(const void *a, const void *b) {
    const job *x = a;
    const job *y = b;
    if (x->inode != y->inode)
        return x->inode < y->inode ? -1 : 1;
    if (x->device != y->device)
        return x->device < y->device ? -1 : 1;
    return 0;
}

/* Reorders `jobs`. */
static bool check_outputs_differ(job *jobs, int64_t count) {
    qsort(jobs, count, sizeof(job), by_output);
    for (int64_t i = 1; i < count; i++)
        if (by_output(&jobs[i - 1], &jobs[i]) == 0)
            return MISUSE("%s and %s would both be written to %s: rename one, or give their "
                          "common folder as the input",
                          jobs[i - 1].input, jobs[i].input, jobs[i].output);
    return true;
}

/* Compares files and not paths, so it sees through links. Reorders `jobs`. */
static bool check_no_output_is_an_input(job *jobs, int64_t count) {
    qsort(jobs, count, sizeof(job), by_input_identity);
    for (int64_t i = 0; i < count; i++) {
        struct stat about;
        if (stat(jobs[i].output, &about) != 0 || !S_ISREG(about.st_mode))
            continue;
        const job key = {.device = about.st_dev, .inode = about.st_ino};
        const job *same = bsearch(&key, jobs, count, sizeof(job), by_input_identity);
        if (same)
            return MISUSE("the output %s is the input %s: choose another", jobs[i].output,
                          same->input);
    }
    return true;
}

bool jobs_check(const job_list *list) {
    job *copies = need(calloc(list->count + 1, sizeof(job))); /* the list keeps its order */
    for (int64_t i = 0; i < list->count; i++)
        copies[i] = list->jobs[i];
    const bool clear = check_outputs_differ(copies, list->count) &&
                       check_no_output_is_an_input(copies, list->count);
    free(copies);
    return clear;
}

void jobs_free(job_list *list) {
    for (int64_t i = 0; i < list->count; i++) {
        free(list->jobs[i].input);
        free(list->jobs[i].output);
    }
    free(list->jobs);
}
