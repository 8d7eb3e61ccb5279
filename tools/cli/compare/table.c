/* No table is stored: each cell is formatted from its trial whenever it is asked for. */
#include "table.h"

#include <stdarg.h>

/* The columns of the main table. Those of the levels follow them. */
enum {
    BACKEND,
    METHOD,
    SETUP_TIME,
    SOLVE_TIME,
    SPEED,
    INCONSISTENCY,
    CONVERGENCE,
    STEP_DIFFERENCE,
    END_DIFFERENCE,
    FIRST_LEVEL
};

/* The columns of the profile, after the labels. Those of the stages follow them. */
enum { COPY_BANDWIDTH = LABEL_COLUMNS, HOST_TIME, DEVICE_TIME, FIRST_STAGE };

/* Formats into the one buffer that all cells share. */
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

const char *table_cell(const outcome_table *table, int row, int column) {
    static const char *const names[FIRST_LEVEL] = {[BACKEND] = "backend",
                                                   [METHOD] = "method",
                                                   [SETUP_TIME] = "set-up ms",
                                                   [SOLVE_TIME] = "solve ms",
                                                   [SPEED] = "x real time",
                                                   [INCONSISTENCY] = "C dB",
                                                   [CONVERGENCE] = "SC dB",
                                                   [STEP_DIFFERENCE] = "step vs CPU dB",
                                                   [END_DIFFERENCE] = "SC vs CPU dB"};
    const int level = column - FIRST_LEVEL;
    if (level >= table->level_count)
        return NULL;
    if (row == HEADER_ROW)
        return level < 0 ? names[column] : cell("ms to %g", table->levels[level]);
    const trial *t = &table->trials[row];
    if (t->error && column >= LABEL_COLUMNS)
        return column == LABEL_COLUMNS ? "failed" : "-";
    switch (column) {
    case BACKEND:
        return trial_on_device(t) ? cell("opencl %d", t->options.device) : "cpu";
    case METHOD:
        return trial_method(t);
    case SETUP_TIME:
        return milliseconds(t->setup_seconds);
    case SOLVE_TIME:
        return milliseconds(t->seconds);
    case SPEED:
        return cell("%.0f", table->workload->duration / t->seconds);
    case INCONSISTENCY:
        return cell("%.2f", t->inconsistency_db);
    case CONVERGENCE:
        return cell("%.2f", t->convergence_db);
    case STEP_DIFFERENCE:
        return trial_on_device(t) ? cell("%.0f", t->step_db) : "-";
    case END_DIFFERENCE:
        return trial_on_device(t) ? cell("%+.2f", t->end_db) : "-";
    default:
        return milliseconds(trial_time_to(t, table->levels[level]));
    }
}

static bool is_profiled(const trial *t) {
    return !t->error && t->profile.stage_count > 0;
}

static const char *stage_cell(const outcome_table *table, const trial *t, rephase_stage stage) {
    if (stage.launches == 0)
        return "-";
    if (isnan(stage.seconds))
        return "untimed";
    const double microseconds = 1e6 * stage.seconds / timed_frames(table->workload);
    const double share = trial_bandwidth_share(t, stage);
    if (isnan(share))
        return cell("%.3f", microseconds);
    const int decimals = microseconds < 1 ? 3 : 1;
    return cell("%.*f (%.0f%%)", decimals, microseconds, 100 * share);
}

/* Every profile lists the same stages, so the first one names the columns. */
static const char *profile_header(const outcome_table *table, int column) {
    static const char *const names[FIRST_STAGE] = {[BACKEND] = "backend",
                                                   [METHOD] = "method",
                                                   [COPY_BANDWIDTH] = "copy GB/s",
                                                   [HOST_TIME] = "host",
                                                   [DEVICE_TIME] = "device"};
    const int stage = column - FIRST_STAGE;
    for (const trial *t = table->trials; t < table->trials + table->count; t++) {
        if (!is_profiled(t))
            continue;
        if (stage < 0)
            return names[column];
        return stage < t->profile.stage_count ? t->profile.stages[stage].name : NULL;
    }
    return NULL;
}

const char *profile_cell(const outcome_table *table, int row, int column) {
    if (row == HEADER_ROW)
        return profile_header(table, column);
    const trial *t = &table->trials[row];
    const rephase_profile *profile = &t->profile;
    if (!is_profiled(t) || column - FIRST_STAGE >= profile->stage_count)
        return NULL;
    switch (column) {
    case BACKEND:
    case METHOD:
        return table_cell(table, row, column);
    case COPY_BANDWIDTH:
        return isnan(profile->copy_bandwidth) ? "untimed"
                                              : cell("%.1f", profile->copy_bandwidth / 1e9);
    case HOST_TIME:
        return cell("%.2f", 1e6 * profile->host_seconds / timed_frames(table->workload));
    case DEVICE_TIME:
        return stage_cell(table, t, trial_all_stages(t));
    default:
        return stage_cell(table, t, profile->stages[column - FIRST_STAGE]);
    }
}

const char *table_verdict(const outcome_table *table, int row) {
    const trial *own = &table->trials[row];
    const int device = own->options.device;
    if (!trial_on_device(own))
        return own->error ? cell("cpu, %s: %s", trial_method(own), own->error) : NULL;
    double slowest = INFINITY;
    double fastest = 0;
    for (const trial *t = table->trials; t < table->trials + table->count; t++) {
        if (!trial_on_device(t) || t->options.device != device)
            continue;
        if (t < own)
            return NULL; /* that earlier row has the device's verdict */
        if (t->error)
            return cell("opencl %d (%s) FAILS %s: %s", device, t->processor, trial_method(t),
                        t->error);
        if (!t->agrees)
            return cell("opencl %d (%s) DISAGREES with the CPU on %s: use --backend cpu", device,
                        t->processor, trial_method(t));
        slowest = fmin(slowest, t->speedup);
        fastest = fmax(fastest, t->speedup);
    }
    return cell("opencl %d (%s) agrees with the CPU, at %.2g to %.2g times its speed%s", device,
                own->processor, slowest, fastest, own->on_gpu ? "" : "; it is not a GPU");
}
