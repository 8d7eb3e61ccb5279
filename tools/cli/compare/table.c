#include "table.h"

#include <stdarg.h>

static const char *PRINTF(1) cell(const char *format, ...) {
    static char text[1024];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    return text;
}

static const char *milliseconds(double seconds) {
    return isnan(seconds) ? "-" : cell("%.1f", 1e3 * seconds);
}

static bool on_device(const trial *t) {
    return t->options.backend == REPHASE_BACKEND_OPENCL;
}

const char *table_cell(const outcome_table *t, int row, int column) {
    static const char *const heads[] = {"backend",  "method",         "set-up ms",
                                        "solve ms", "x real time",    "C dB",
                                        "SC dB",    "step vs CPU dB", "SC vs CPU dB"};
    const int level = column - COUNT(heads);
    if (level >= t->level_count)
        return NULL;
    if (row < 0)
        return level < 0 ? heads[column] : cell("ms to %g", t->levels[level]);
    const trial *r = &t->trials[row];
    if (column == 0)
        return on_device(r) ? cell("opencl %d", r->options.device) : "cpu";
    if (column == 1)
        return trial_method(r);
    if (r->error)
        return column == 2 ? "failed" : "-";
    switch (column) {
    case 2:
        return milliseconds(r->setup_seconds);
    case 3:
        return milliseconds(r->seconds);
    case 4:
        return cell("%.0f", t->workload->duration / r->seconds);
    case 5:
        return cell("%.2f", r->inconsistency_db);
    case 6:
        return cell("%.2f", r->convergence_db);
    case 7:
        return on_device(r) ? cell("%.0f", r->step_db) : "-";
    case 8:
        return on_device(r) ? cell("%+.2f", r->end_db) : "-";
    default:
        return milliseconds(trial_time_to(r, t->levels[level]));
    }
}

static bool is_profiled(const trial *t) {
    return !t->error && t->profile.stage_count > 0;
}

static const char *stage_cell(const outcome_table *t, const trial *r, rephase_stage stage) {
    const double microseconds = 1e6 * stage.seconds / timed_frames(t->workload);
    const double share = trial_bandwidth_share(r, stage);
    if (!stage.launches || isnan(stage.seconds))
        return stage.launches ? "untimed" : "-";
    return isnan(share)
               ? cell("%.3f", microseconds)
               : cell("%.*f (%.0f%%)", microseconds < 1 ? 3 : 1, microseconds, 100 * share);
}

const char *profile_cell(const outcome_table *t, int row, int column) {
    static const char *const heads[] = {"backend", "method", "copy GB/s", "host", "device"};
    const trial *r = &t->trials[MAX(row, 0)];
    while (row < 0 && r + 1 < t->trials + t->count && !is_profiled(r))
        r++;
    const int stage = column - COUNT(heads);
    if (!is_profiled(r) || stage >= r->profile.stage_count)
        return NULL;
    if (row < 0)
        return stage < 0 ? heads[column] : r->profile.stages[stage].name;
    if (column < 2)
        return table_cell(t, row, column);
    if (column == 2)
        return isnan(r->profile.copy_bandwidth) ? "untimed"
                                                : cell("%.1f", r->profile.copy_bandwidth / 1e9);
    if (column == 3)
        return cell("%.2f", 1e6 * r->profile.host_seconds / timed_frames(t->workload));
    return stage_cell(t, r, stage < 0 ? trial_all_stages(r) : r->profile.stages[stage]);
}

const char *table_verdict(const outcome_table *t, int row) {
    const trial *first = &t->trials[row];
    double slowest = INFINITY;
    double fastest = 0;
    if (!on_device(first))
        return first->error ? cell("cpu, %s: %s", trial_method(first), first->error) : NULL;
    for (const trial *r = t->trials; r < t->trials + t->count; r++) {
        if (!on_device(r) || r->options.device != first->options.device)
            continue;
        if (r < first)
            return NULL;
        if (r->error || !r->agrees)
            return cell("opencl %d (%s) %s %s: %s", r->options.device, r->processor,
                        r->error ? "FAILS" : "DISAGREES with the CPU on", trial_method(r),
                        r->error ? r->error : "use --backend cpu");
        slowest = fmin(slowest, r->speedup);
        fastest = fmax(fastest, r->speedup);
    }
    return cell("opencl %d (%s) agrees with the CPU, at %.2g to %.2g times its speed%s",
                first->options.device, first->processor, slowest, fastest,
                first->on_gpu ? "" : "; it is not a GPU");
}
