/* rephase presets: lists each preset with the flags that it stands for. The library is asked what a
 * preset sets, so the list cannot go out of date. The text is printed from the same object as
 * --json is. */
#include "base/json.h"
#include "commands.h"
#include "io/spectrogram/option_text.h"

/* Appends the words of a command line that sets what the settings do. */
static void add_flag_words(const rephase_settings *settings, cJSON *words) {
    for (int i = 0; rephase_option_at(i); i++) {
        const rephase_option_info *option = rephase_option_at(i);
        if (!was_set(settings, option->name))
            continue;
        cJSON_AddItemToArray(words, need(cJSON_CreateString(spelling_of(option))));
        if (option->type != REPHASE_OPTION_FLAG)
            cJSON_AddItemToArray(words,
                                 need(cJSON_CreateString(short_text_of(settings, option->name))));
    }
}

/* Gives the item the preset's "name" and "flags". */
static bool describe_preset(const char *name, cJSON *item) {
    rephase_settings *asked = NULL;
    rephase_settings *resolved = NULL;
    const bool done = succeeded(rephase_settings_create(&asked)) &&
                      succeeded(rephase_settings_set(asked, "preset", name)) &&
                      succeeded(rephase_settings_resolve(asked, NULL, 0, NULL, false, &resolved));
    if (done) {
        json_text(item, "name", name);
        add_flag_words(resolved, need(cJSON_AddArrayToObject(item, "flags")));
    }
    rephase_settings_destroy(asked);
    rephase_settings_destroy(resolved);
    return done;
}

static void print_presets(const cJSON *list) {
    for (const cJSON *item = list->child; item; item = item->next) {
        printf("%-20s", cJSON_GetObjectItem(item, "name")->valuestring);
        for (const cJSON *word = cJSON_GetObjectItem(item, "flags")->child; word; word = word->next)
            printf(" %s", word->valuestring);
        putchar('\n');
    }
}

int run_presets(const arguments *args) {
    const char *names = flag_named("preset").info->values;
    cJSON *root = need(cJSON_CreateObject());
    cJSON *list = need(cJSON_AddArrayToObject(root, "presets"));
    bool done = true;
    for (int i = 0; done && i < count_words(names); i++)
        done = describe_preset(nth_word(names, i), json_append(list));
    if (done && given(args, "json")) {
        json_print(root, "\n");
        return EXIT_DONE;
    }
    if (done)
        print_presets(list);
    cJSON_Delete(root);
    return status_of(done);
}
