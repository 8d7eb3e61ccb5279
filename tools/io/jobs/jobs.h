/* Pairs each input file with the path of its output, before any work starts, so that clashes are
 * refused while nothing has been written. The command's batches and rephase.dask both plan with
 * this: jobs_create, jobs_add for each path that the user gave, and then jobs_check. No file is
 * opened here. */
#ifndef IO_JOBS_H
#define IO_JOBS_H

#include "io/base/common.h"

#include <sys/stat.h>

typedef struct job {
    char *input, *output; /* paths, which the list owns */
    int64_t bytes;        /* the input's size; 0 if that is not known */
    dev_t device;         /* with `inode`, identifies the input under any of its names */
    ino_t inode;          /* 0 for standard input, and for an input that does not exist */
} job;

/* Which files are taken from an input folder, and what their outputs are called. Extensions are
 * word lists without dots, such as "npy|npz", and match in any case. */
typedef struct job_kind {
    const char *extensions; /* the first choice */
    /* Further choices in order, ended by NULL. Each is tried only if all before it found no file
     * anywhere below the folder. */
    const char *last_resorts[4];
    const char *output_extension; /* the default, without a dot */
} job_kind;

/* Spectrograms to WAV files. A folder of arrays often also holds checkpoints, plots and notes. So
 * tensors are taken only if there are no arrays, then pictures, and last of all .txt files. */
extern const job_kind spectrogram_jobs;
#define ARRAY_EXTENSIONS "npy|npz|csv|tsv"
#define TENSOR_EXTENSIONS "pt|pth|safetensors|h5|hdf5|hdf|mat"
#define PICTURE_EXTENSIONS "png|jpg|jpeg"

typedef struct job_list {
    const job_kind *kind;
    const char *folder;       /* of the outputs; unless `to_folder`, the one output's own path */
    const char *extension;    /* of outputs in a folder; may be changed before jobs_add */
    bool to_folder;           /* outputs are named after their inputs, below `folder` */
    struct stat folder_about; /* of `folder`, or zeros if it does not exist yet */
    job *jobs;                /* [count], in the order of adding */
    int64_t count;
} job_list;

/* An empty list. It borrows `kind` and `folder`, which must outlive it. */
job_list jobs_create(const job_kind *kind, const char *folder, bool to_folder);
void jobs_free(job_list *list);

/* Adds a job for a file, whatever its extension and even if it does not exist. "-" is standard
 * input, whose output is named "stdin".
 *
 * For a folder, it adds the files below it that list->kind selects, in order of name, and their
 * outputs keep the subfolders: PATH/a/b.npy goes to FOLDER/a/b.wav. It follows symbolic links, and
 * skips hidden entries and the outputs' folder. It fails only if a folder cannot be read. */
bool jobs_add(job_list *list, const char *path);

/* Fails with EXIT_USAGE if two inputs have the same output, or if an output is one of the
 * inputs. */
bool jobs_check(const job_list *list);

/* Whether both describe the same file. A zeroed struct is the same as no file. */
static inline bool same_file(const struct stat *a, const struct stat *b) {
    return a->st_ino && a->st_ino == b->st_ino && a->st_dev == b->st_dev;
}

#endif
