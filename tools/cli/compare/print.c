/* The text takes its cells from table.h. The JSON has the same figures unrounded; its keys are part
 * of the released interface. */
#include "print.h"

static int column_width(const outcome_table *table, cell_source *cell, int column) {
    int width = 0;
    for (int row = HEADER_ROW; row < table->count; row++) {
        const char *text = cell(table, row, column);
        if (text)
            width = MAX(width, (int)strlen(text));
    }
    return width;
}

/* Labels are aligned to the left, and figures to the right. */
static void print_cells(const outcome_table *table, cell_source *cell) {
    for (int row = HEADER_ROW; row < table->count; row++) {
        if (!cell(table, row, 0))
            continue;
        for (int column = 0; cell(table, row, column); column++) {
            const int width = column_width(table, cell, column);
            if (column > 0)
                printf("  ");
            printf("%*s", column < LABEL_COLUMNS ? -width : width, cell(table, row, column));
        }
        printf("\n");
    }
}

void print_outcomes_as_text(const outcome_table *table) {
    print_cells(table, table_cell);
    if (profile_cell(table, HEADER_ROW, 0)) {
        printf("\n%s\n", PROFILE_CAPTION);
        print_cells(table, profile_cell);
    }
    for (int row = 0; row < table->count; row++)
        if (table_verdict(table, row))
            printf("\n%s\n", table_verdict(table, row));
}

static void describe_stage(const workload *work, const trial *t, rephase_stage stage, cJSON *item) {
    json_number(item, "device_seconds_per_frame", stage.seconds / timed_frames(work));
    json_number(item, "bytes_per_frame", stage.bytes / timed_frames(work));
    json_number(item, "launches_per_frame", (double)stage.launches / timed_frames(work));
    json_number(item, "bandwidth_share", trial_bandwidth_share(t, stage));
}

/* Gives the item the totals of a device's stages, and a list of those that were launched. */
static void describe_profile(const workload *work, const trial *t, cJSON *item) {
    json_number(item, "host_seconds_per_frame", t->profile.host_seconds / timed_frames(work));
    json_number(item, "copy_bytes_per_second", t->profile.copy_bandwidth);
    describe_stage(work, t, trial_all_stages(t), item);
    cJSON *stages = need(cJSON_AddArrayToObject(item, "stages"));
    for (int i = 0; i < t->profile.stage_count; i++)
        if (t->profile.stages[i].launches) {
            cJSON *stage = json_append(stages);
            json_text(stage, "name", t->profile.stages[i].name);
            describe_stage(work, t, t->profile.stages[i], stage);
        }
}

static void describe_trial(const outcome_table *table, const trial *t, cJSON *item) {
    json_text(item, "backend", choice_name("backend", t->options.backend));
    json_text(item, "processor", t->processor);
    json_text(item, "method", choice_name("method", t->options.method));
    if (t->options.scheme != REPHASE_SCHEME_AUTO)
        json_text(item, "scheme", choice_name("scheme", t->options.scheme));
    else
        need(cJSON_AddNullToObject(item, "scheme"));
    if (t->recipe)
        json_text(item, "quality", choice_name("quality", t->options.quality));
    if (trial_on_device(t))
        json_number(item, "device", t->options.device);
    if (t->error) {
        json_text(item, "error", t->error);
        return;
    }
    json_number(item, "iterations", t->options.iterations + t->options.finish);
    json_number(item, "setup_seconds", t->setup_seconds);
    json_number(item, "seconds", t->seconds);
    json_number(item, "times_real_time", table->workload->duration / t->seconds);
    json_number(item, "inconsistency_db", t->inconsistency_db);
    json_number(item, "spectral_convergence_db", t->convergence_db);
    if (trial_on_device(t)) {
        json_number(item, "step_difference_db", t->step_db);
        json_number(item, "convergence_difference_db", t->end_db);
        need(cJSON_AddBoolToObject(item, "agrees", t->agrees));
        describe_profile(table->workload, t, item);
    }
    cJSON *levels = need(cJSON_AddArrayToObject(item, "levels"));
    for (int i = 0; i < table->level_count; i++) {
        cJSON *level = json_append(levels);
        json_number(level, "db", table->levels[i]);
        json_number(level, "seconds", trial_time_to(t, table->levels[i]));
    }
}

void print_outcomes_as_json(const outcome_table *table) {
    cJSON *root = need(cJSON_CreateObject());
    cJSON *results = need(cJSON_AddArrayToObject(root, "results"));
    cJSON *failures = need(cJSON_AddArrayToObject(root, "failures"));
    json_number(root, "audio_seconds", table->workload->duration);
    json_number(root, "repeat", table->workload->repeat);
    for (const trial *t = table->trials; t < table->trials + table->count; t++)
        describe_trial(table, t, json_append(t->error ? failures : results));
    json_print(root, "\n");
}
