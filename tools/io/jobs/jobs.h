/* Pairs each input file with its output, before any work starts. */
#ifndef IO_JOBS_H
#define IO_JOBS_H

#include "io/base/common.h"

#include <sys/stat.h>

typedef struct job {
    char *input, *output;
    int64_t bytes;
    dev_t device;
    ino_t inode; /* 0: the input is not there */
} job;

/* What a command reads from folders, and writes to them. */
typedef struct job_kind {
    const char *extensions;      /* "npy|npz" */
    const char *last_resorts[4]; /* each is taken only from a tree with none of those before */
    const char *output_extension;
} job_kind;

/* A folder's notes, plots and checkpoints are no spectrograms. So from each group, files are taken
 * only if there are none of the groups before. */
#define ARRAY_EXTENSIONS "npy|npz|csv|tsv"
#define TENSOR_EXTENSIONS "pt|pth|safetensors|h5|hdf5|hdf|mat"
#define PICTURE_EXTENSIONS "png|jpg|jpeg"
extern const job_kind spectrogram_jobs;

typedef struct job_list {
    const job_kind *kind;
    const char *folder; /* of the outputs; unless `to_folder`, the one output itself */
    const char *extension;
    bool to_folder;
    struct stat folder_about;
    job *jobs;
    int64_t count;
} job_list;

job_list jobs_create(const job_kind *kind, const char *folder, bool to_folder);
void jobs_free(job_list *list);

/* A file, or the files below a folder, whose outputs then mirror it. */
bool jobs_add(job_list *list, const char *path);

/* Refuses two inputs with one output, and an output that is an input. */
bool jobs_check(const job_list *list);

static inline bool same_file(const struct stat *a, const struct stat *b) {
    return a->st_ino && a->st_ino == b->st_ino && a->st_dev == b->st_dev;
}

#endif
