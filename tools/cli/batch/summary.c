/* Without --json only counts are kept, so memory does not grow with the batch. */
#include "summary.h"

#include "base/json.h"
#include "interrupts.h"

/* Of each kind of warning, this many are printed. The rest are summed up at the end. */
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

static bool has_warning(const result *r, int warning) {
    return (r->warnings >> warning & 1) != 0;
}

/* Counts an output's warnings, and prints the first few of each kind. Call it under the lock. */
static void add_warnings(summary *s, const char *input, const result *r) {
    char item[40] = "";
    if (r->item >= 0)
        snprintf(item, sizeof item, " item %lld:", (long long)r->item);
    for (int warning = 0; warning < WARNINGS; warning++) {
        if (!has_warning(r, warning))
            continue;
        s->warned[warning]++;
        if (s->warned[warning] > MOST_WARNINGS)
            continue;
        if (warning == REPHASE_WARNING_PADDING)
            NOTICE(s->args, "%s:%s %s (%lld of %lld)", input, item, warning_text(warning),
                   (long long)r->padded_frames, (long long)r->frames);
        else if (is_notice(warning))
            NOTICE(s->args, "%s:%s %s", input, item, warning_text(warning));
        else
            say("warning: %s:%s %s", input, item, warning_text(warning));
    }
}

void summary_add(summary *s, result r) {
    const char *input = s->list->jobs[r.job].input;
    if (r.outcome == FAILED && r.item >= 0)
        say("%s: item %lld: %s", input, (long long)r.item, error_text());
    else if (r.outcome == FAILED)
        say("%s: %s", input, error_text());
    pthread_mutex_lock(&s->lock);
    s->outcomes[r.outcome]++;
    if (r.outcome == DONE) {
        add_warnings(s, input, &r);
        s->duration += r.duration;
    } else {
        r.warnings = 0;
    }
    /* Among several inputs, options that do not suit one are its failure, and not wrong usage. */
    if (r.outcome == FAILED)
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

/* For qsort: by job, and then by item. */
static int by_place(const void *a, const void *b) {
    const result *x = a;
    const result *y = b;
    if (x->job != y->job)
        return x->job < y->job ? -1 : 1;
    if (x->item != y->item)
        return x->item < y->item ? -1 : 1;
    return 0;
}

/* One entry of --json's "items". `solved`: the command ran a solver. */
static cJSON *describe(const job *j, const result *r, bool solved) {
    static const char *const statuses[OUTCOMES] = {
        [DONE] = "ok", [SKIPPED] = "skipped", [FAILED] = "error", [CANCELLED] = "cancelled"};
    cJSON *item = need(cJSON_CreateObject());
    char *output = item_output(j, r->item);
    json_text(item, "input", j->input);
    json_text(item, "output", output);
    free(output);
    json_text(item, "status", statuses[r->outcome]);
    json_number(item, "frames", (double)r->frames);
    json_number(item, "samples", (double)r->samples);
    if (solved) {
        json_number(item, "iterations", r->iterations);
        json_number(item, "clipped", (double)r->clipped);
        json_number(item, "padded_frames", (double)r->padded_frames);
        cJSON *warnings = need(cJSON_AddArrayToObject(item, "warnings"));
        for (int warning = 0; warning < WARNINGS; warning++)
            if (has_warning(r, warning) && !is_notice(warning))
                cJSON_AddItemToArray(warnings, need(cJSON_CreateString(warning_text(warning))));
    }
    if (r->error)
        json_text(item, "error", r->error);
    return item;
}

/* Sorts the results, prints them and frees their errors. It prints one item at a time, since a
 * cJSON tree of 100,000 would take more memory than the work did. */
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
        cJSON *item = describe(&s->list->jobs[r->job], r, ran != NULL);
        json_print(item, i + 1 < s->result_count ? "," : ""); /* which deletes it */
        free(r->error);
    }
    printf("]}\n");
}

int summary_finish(summary *s, const rephase_options *ran) {
    const double seconds = seconds_now() - s->progress.began;
    if (given(s->args, "json"))
        print_json(s, ran, seconds);
    free(s->results);
    for (int i = 0; i < WARNINGS; i++) {
        const long long more = s->warned[i] - MOST_WARNINGS;
        if (more > 0 && is_notice(i))
            NOTICE(s->args, "in %lld more outputs, %s", more, warning_text(i));
        else if (more > 0)
            say("warning: in %lld more outputs, %s", more, warning_text(i));
    }
    if (interrupted()) {
        say("interrupted with %lld written; --resume does the rest", (long long)s->outcomes[DONE]);
        return EXIT_INTERRUPTED;
    }
    /* A single input's failure has been told already, and success is silent without a bar. */
    const bool tell_totals = s->status ? s->list->count > 1 : s->progress.shown;
    if (tell_totals)
        say("%lld written, %lld skipped, %lld failed: %.1f s of audio in %.2f s",
            (long long)s->outcomes[DONE], (long long)s->outcomes[SKIPPED],
            (long long)s->outcomes[FAILED], s->duration, seconds);
    return s->status;
}
