#include "summary.h"

#include "base/json.h"
#include "interrupts.h"

/* Of each kind; the others are counted. */
enum { MOST_WARNINGS = 5 };

char *item_output(const job *j, int64_t item) {
    const char *extension = extension_of(j->output);
    if (item < 0)
        return format_text("%s", j->output);
    return format_text("%.*s_%04lld%s", (int)(extension - j->output), j->output, (long long)item,
                       extension);
}

void summary_start(summary *s, const arguments *args, const job_list *list) {
    *s = (summary){.args = args,
                   .list = list,
                   .lock = PTHREAD_MUTEX_INITIALIZER,
                   .progress = progress_start(args)};
    catch_interrupts(NULL);
}

void summary_add(summary *s, result r) {
    const char *input = s->list->jobs[r.job].input;
    if (r.outcome == FAILED && r.item >= 0)
        say("%s: item %lld: %s", input, (long long)r.item, error_text());
    else if (r.outcome == FAILED)
        say("%s: %s", input, error_text());
    pthread_mutex_lock(&s->lock);
    s->outcomes[r.outcome]++;
    r.warnings = r.outcome == DONE ? r.warnings : 0;
    for (int i = 0; i < WARNINGS; i++)
        if (r.warnings >> i & 1 && s->warned[i]++ < MOST_WARNINGS) {
            char item[40] = "";
            if (r.item >= 0)
                snprintf(item, sizeof item, " item %lld:", (long long)r.item);
            say("warning: %s:%s %s", input, item, warning_text(i));
        }
    s->duration += r.outcome == DONE ? r.duration : 0;
    if (r.outcome == FAILED) /* in a batch, options that misfit one file are that file's failure */
        s->status = s->list->count == 1 ? error_status() : EXIT_FAILED;
    if (given(s->args, "json")) {
        r.error = r.outcome == FAILED ? format_text("%s", error_text()) : NULL;
        s->results = grow(s->results, s->result_count, sizeof r);
        s->results[s->result_count++] = r;
    }
    pthread_mutex_unlock(&s->lock);
}

void summary_job_done(summary *s) {
    pthread_mutex_lock(&s->lock);
    s->jobs_done++;
    pthread_mutex_unlock(&s->lock);
}

void summary_draw(summary *s, double share, double audio) {
    char files[64];
    pthread_mutex_lock(&s->lock);
    snprintf(files, sizeof files, "%lld/%lld files  ", (long long)s->jobs_done,
             (long long)s->list->count);
    progress_draw(&s->progress, share, files, audio);
    pthread_mutex_unlock(&s->lock);
}

static int by_place(const void *a, const void *b) {
    const result *x = a;
    const result *y = b;
    if (x->job != y->job)
        return x->job < y->job ? -1 : 1;
    return (x->item > y->item) - (x->item < y->item);
}

/* Item by item: a tree of 100,000 would take more memory than the work did. */
static void print_json(const summary *s, const rephase_options *ran, double seconds) {
    if (s->results)
        qsort(s->results, s->result_count, sizeof *s->results, by_place);
    printf("{");
    if (ran)
        printf("\"backend\":\"%s\",\"method\":\"%s\",", choice_name("backend", ran->backend),
               choice_name("method", ran->method));
    printf("\"seconds\":%.6f,\"audio_seconds\":%.6f,\"items\":[", seconds, s->duration);
    for (int64_t i = 0; s->results && i < s->result_count; i++) {
        const result *r = &s->results[i];
        cJSON *item = need(cJSON_CreateObject());
        char *output = item_output(&s->list->jobs[r->job], r->item);
        json_text(item, "input", s->list->jobs[r->job].input);
        json_text(item, "output", output);
        json_text(item, "status", nth_word("ok|skipped|error|cancelled", r->outcome));
        json_number(item, "frames", (double)r->frames);
        json_number(item, "samples", (double)r->samples);
        if (ran) {
            json_number(item, "iterations", r->iterations);
            json_number(item, "clipped", (double)r->clipped);
            cJSON *warnings = need(cJSON_AddArrayToObject(item, "warnings"));
            for (int k = 0; k < WARNINGS; k++)
                if (r->warnings >> k & 1)
                    cJSON_AddItemToArray(warnings, need(cJSON_CreateString(warning_text(k))));
        }
        if (r->error)
            json_text(item, "error", r->error);
        json_print(item, i + 1 < s->result_count ? "," : "");
        free(output);
        free(r->error);
    }
    printf("]}\n");
}

int summary_finish(summary *s, const rephase_options *ran) {
    const double seconds = seconds_now() - s->progress.began;
    if (given(s->args, "json"))
        print_json(s, ran, seconds);
    free(s->results);
    for (int i = 0; i < WARNINGS; i++)
        if (s->warned[i] > MOST_WARNINGS)
            say("warning: in %lld more outputs, %s", (long long)s->warned[i] - MOST_WARNINGS,
                warning_text(i));
    if (interrupted()) {
        say("interrupted with %lld written; --resume does the rest", (long long)s->outcomes[DONE]);
        return EXIT_INTERRUPTED;
    }
    if ((s->progress.shown && !s->status) || (s->status && s->list->count > 1))
        say("%lld written, %lld skipped, %lld failed: %.1f s of audio in %.2f s",
            (long long)s->outcomes[DONE], (long long)s->outcomes[SKIPPED],
            (long long)s->outcomes[FAILED], s->duration, seconds);
    return s->status;
}
