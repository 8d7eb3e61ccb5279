/* The keys are part of the released interface; tests/released holds them. */
#include "facts.h"

cJSON *describe_inversion(const arguments *args, int64_t frames) {
    cJSON *facts = need(cJSON_CreateObject());
    cJSON *item = json_append(need(cJSON_AddArrayToObject(facts, "items")));
    json_text(facts, "backend", "cpu");
    json_text(item, "input", args->inputs[0]);
    json_text(item, "output", text_of(args, "output"));
    json_text(item, "status", "ok");
    json_number(item, "frames", (double)frames);
    return facts;
}

bool conclude(const arguments *args, bool done, cJSON *facts) {
    if (!done || !given(args, "json")) {
        cJSON_Delete(facts);
        return done;
    }
    json_text(facts, "output", text_of(args, "output"));
    json_print(facts, "\n");
    return true;
}
