#include "tally.h"

#include "json.h"

#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#define REDRAW_SECONDS 0.1

static _Atomic(rephase_solver *) running;
static atomic_bool signalled;

static void on_signal(int number) {
    (void)number;
    signalled = true;
    rephase_solver_cancel(running);
}

void catch_interrupts(rephase_solver *solver) {
    /* A second signal ends the process at once. */
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = (int)SA_RESETHAND};
    running = solver;
    if (signalled) {
        rephase_solver_cancel(solver);
        return;
    }
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

bool interrupted(void) {
    return signalled;
}

char *item_output(const job *j, int64_t item) {
    const char *extension = extension_of(j->output);
    if (item < 0)
        return format_text("%s", j->output);
    return format_text("%.*s_%04lld%s", (int)(extension - j->output), j->output, (long long)item,
                       extension);
}

void tally_start(tally *t, const settings *flags, const job_list *list) {
    *t = (tally){.flags = flags,
                 .list = list,
                 .lock = PTHREAD_MUTEX_INITIALIZER,
                 .began = seconds_now(),
                 .bar = isatty(STDERR_FILENO) && !given(flags, OPT_QUIET)};
    t->drawn = t->began;
    catch_interrupts(NULL);
}

void tally_add(tally *t, result r) {
    const char *input = t->list->jobs[r.job].input;
    if (r.outcome == FAILED && r.item >= 0)
        say("%s: item %lld: %s", input, (long long)r.item, error_text());
    else if (r.outcome == FAILED)
        say("%s: %s", input, error_text());
    pthread_mutex_lock(&t->lock);
    t->outcomes[r.outcome]++;
    t->duration += r.outcome == DONE ? r.duration : 0;
    if (r.outcome == FAILED) /* in a batch, options that misfit one file are that file's failure */
        t->status = t->list->count == 1 ? error_status() : EXIT_FAILED;
    if (given(t->flags, OPT_JSON)) {
        r.error = r.outcome == FAILED ? format_text("%s", error_text()) : NULL;
        t->results = grow(t->results, t->result_count, sizeof r);
        t->results[t->result_count++] = r;
    }
    pthread_mutex_unlock(&t->lock);
}

void tally_job_done(tally *t) {
    pthread_mutex_lock(&t->lock);
    t->jobs_done++;
    pthread_mutex_unlock(&t->lock);
}

void tally_draw(tally *t, double share, double audio) {
    static const char bar[] = "####################                    ";
    const int width = (int)sizeof bar / 2;
    const double now = seconds_now();
    if (!t->bar || now - t->drawn < REDRAW_SECONDS || share <= 0)
        return;
    t->drawn = now;
    share = fmin(share, 1);
    const long left = lround(fmin((now - t->began) * (1 - share) / share, 1e8));
    pthread_mutex_lock(&t->lock);
    fprintf(stderr, "\r[%.*s] %3.0f%%  %lld/%lld files  %.0fx real time  %ld:%02ld left\033[K",
            width, bar + width - (int)(share * width), 100 * share, (long long)t->jobs_done,
            (long long)t->list->count, audio / (now - t->began), left / 60, left % 60);
    pthread_mutex_unlock(&t->lock);
}

static int by_place(const void *a, const void *b) {
    const result *x = a;
    const result *y = b;
    if (x->job != y->job)
        return x->job < y->job ? -1 : 1;
    return (x->item > y->item) - (x->item < y->item);
}

/* Item by item: a tree of 100,000 would take more memory than the work did. */
static void print_json(const tally *t, const rephase_options *ran, double seconds) {
    if (t->results)
        qsort(t->results, t->result_count, sizeof *t->results, by_place);
    printf("{");
    if (ran)
        printf("\"backend\":\"%s\",\"method\":\"%s\",", choice_name(OPT_BACKEND, ran->backend),
               choice_name(OPT_METHOD, ran->method));
    printf("\"seconds\":%.6f,\"audio_seconds\":%.6f,\"items\":[", seconds, t->duration);
    for (int64_t i = 0; t->results && i < t->result_count; i++) {
        const result *r = &t->results[i];
        cJSON *item = need(cJSON_CreateObject());
        char *output = item_output(&t->list->jobs[r->job], r->item);
        json_text(item, "input", t->list->jobs[r->job].input);
        json_text(item, "output", output);
        json_text(item, "status", nth_word("ok|skipped|error|cancelled", r->outcome));
        json_number(item, "frames", (double)r->frames);
        json_number(item, "samples", (double)r->samples);
        if (ran) {
            json_number(item, "iterations", r->iterations);
            json_number(item, "clipped", (double)r->clipped);
        }
        if (r->error)
            json_text(item, "error", r->error);
        json_print(item, i + 1 < t->result_count ? "," : "");
        free(output);
        free(r->error);
    }
    printf("]}\n");
}

int tally_finish(tally *t, const rephase_options *ran) {
    const double seconds = seconds_now() - t->began;
    if (given(t->flags, OPT_JSON))
        print_json(t, ran, seconds);
    free(t->results);
    if (interrupted()) {
        say("interrupted with %lld written; --resume does the rest", (long long)t->outcomes[DONE]);
        return EXIT_INTERRUPTED;
    }
    if ((t->bar && !t->status) || (t->status && t->list->count > 1))
        say("%lld written, %lld skipped, %lld failed: %.1f s of audio in %.2f s",
            (long long)t->outcomes[DONE], (long long)t->outcomes[SKIPPED],
            (long long)t->outcomes[FAILED], t->duration, seconds);
    return t->status;
}
