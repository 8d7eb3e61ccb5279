/* What --json prints for a command with one input and one output. Such a command gathers its facts
 * in a JSON object and ends with conclude(). A batch has batch/summary.h instead. */
#ifndef CLI_FACTS_H
#define CLI_FACTS_H

#include "base/json.h"
#include "options/arguments.h"

/* New facts in the form of `invert --json`, for one input that the CPU has inverted. */
cJSON *describe_inversion(const arguments *args, int64_t frames);

/* If `done` and --json is given, prints the facts with the output's name added. It frees them in
 * any case, and returns `done`. */
bool conclude(const arguments *args, bool done, cJSON *facts);

#endif
