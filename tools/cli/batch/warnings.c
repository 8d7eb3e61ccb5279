/* The library decides and words the warnings. This adds what only the command has. */
#include "warnings.h"

unsigned warnings_of_level(audio_level level) {
    return set_of_warning(rephase_level_warning(level.peak, level.beyond, level.samples));
}

const char *warning_text(int warning) {
    static const char command[] = "rephase identify";
    static _Thread_local char text[MESSAGE_BYTES];
    char spelled[MESSAGE_BYTES];
    spell_as_flags(rephase_warning_text(warning), spelled);
    /* The library cannot quote the command itself, since its backquotes mark options. */
    const char *at = strstr(spelled, command);
    *text = 0;
    if (at)
        append_text(text, "%.*s`%s`%s", (int)(at - spelled), spelled, command,
                    at + strlen(command));
    else
        append_text(text, "%s", spelled);
    if (warning == REPHASE_WARNING_NEARLY_SILENT || warning == REPHASE_WARNING_CLIPPED)
        append_text(text, " or --normalize");
    return text;
}
