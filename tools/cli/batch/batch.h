/* Runs `rephase invert` over a list of spectrogram files, so that reading, solving and writing
 * overlap and only the files under way are open.
 *
 * The units of work, from large to small:
 *
 *     job         an input's path with its output's path, planned in advance (plan.h)
 *     open file   a job whose spectrogram has been opened. Its axes are items, channels, and then
 *                 rows and frames in the order that its layout gives.
 *     output      one file to write. An input gives one, or with --batch or --mixture one for each
 *                 entry of its first axis. It owns a sink (sink.h), which collects its channels.
 *     task        one channel of one output (task.h)
 *     task group  the tasks that the library gets as one rephase_item: an output's channels, so
 *                 that it can link them, or the same channel of all the sources of a mixture
 *
 * Each input is opened by open_identified (guesses.h). io/arrays/open.h follows a file from there
 * to the frames that the solver reads.
 *
 * The command starts no threads. It gives the solver a rephase_queue, and the library's threads,
 * the calling thread among them, call back whenever they are ready:
 *
 *     queue.next   any thread, several at once. Takes the next task group of an open file. If no
 *                  open file has one left, this thread opens the next job's file.
 *     item reads   any thread, several at once even for one task. They read the input (task.c).
 *     item writes  any thread, but in order for each task. They go to the output's sink.
 *     queue.done   any thread, several at once. The thread that ends an output's last task closes
 *                  the sink, which publishes the file, and reports the result to the summary.
 *     progress     the calling thread only. Draws the progress bar.
 *
 * A solver serves one convention (the STFT and the meaning of the values). The first file that
 * opens chooses it, and starts a run of that solver. A file that turns out to need another solver
 * is closed and postponed. When the run ends, the first postponed file starts the next one.
 *
 * There are two locks. The batch's guards the list of jobs, the list of open files, the reference
 * counts and each unfinished output's result. The summary's guards the totals and the progress bar
 * (summary.h). No thread holds both, and neither is held while a spectrogram is opened or read, or
 * while samples are written.
 *
 * An error's text is kept for each thread (io/base/common.h), and the thread that meets an error is
 * often not the one that reports it. So the text is copied along: from a callback into its task,
 * from there into the output, and at last into the error of the thread that closes the output. A
 * failure ends only the outputs of its task group; the batch goes on. */
#ifndef CLI_BATCH_H
#define CLI_BATCH_H

#include "summary.h"
#include "task.h"

/* Solves every job of results->list, and reports each output to `results` as done, skipped, failed
 * or, after Ctrl-C, cancelled. Returns when no other thread is at work any more. `ran` gets the
 * options that the last solver used, and is left alone if none ran. */
void batch_invert(summary *results, const companions *with, rephase_options *ran);

#endif
