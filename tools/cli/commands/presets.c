/* rephase presets */
#include "base/json.h"
#include "commands.h"
#include "io/spectrogram/option_text.h"

/* Adds the options that the preset sets, by name and as flags. */
static bool describe(const char *name, cJSON *item) {
    rephase_settings *given = NULL;
    rephase_settings *c = NULL;
    const rephase_option_info *option;
    const bool done = succeeded(rephase_settings_create(&given)) &&
                      succeeded(rephase_settings_set(given, "preset", name)) &&
                      succeeded(rephase_settings_resolve(given, NULL, 0, NULL, false, &c));
    json_text(item, "name", name);
    cJSON *flags = need(cJSON_AddArrayToObject(item, "flags"));
    for (int i = 0; done && (option = rephase_option_at(i)); i++) {
        if (!was_set(c, option->name))
            continue;
        cJSON_AddItemToArray(flags, need(cJSON_CreateString(spelling_of(option))));
        if (option->type != REPHASE_OPTION_FLAG)
            cJSON_AddItemToArray(flags, need(cJSON_CreateString(short_text_of(c, option->name))));
    }
    rephase_settings_destroy(given);
    rephase_settings_destroy(c);
    return done;
}

int run_presets(const arguments *args) {
    const char *names = flag_named("preset").info->values;
    cJSON *root = need(cJSON_CreateObject());
    cJSON *list = need(cJSON_AddArrayToObject(root, "presets"));
    bool done = true;
    for (int i = 0; done && i < count_words(names); i++) {
        cJSON *item = json_append(list);
        done = describe(nth_word(names, i), item);
        if (given(args, "json"))
            continue;
        printf("%-20s", nth_word(names, i));
        for (const cJSON *word = cJSON_GetObjectItem(item, "flags")->child; word; word = word->next)
            printf(" %s", word->valuestring);
        putchar('\n');
    }
    if (done && given(args, "json"))
        json_print(root, "\n");
    else
        cJSON_Delete(root);
    return status_of(done);
}
