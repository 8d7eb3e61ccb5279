#include "progress.h"

#include <unistd.h>

#define REDRAW_SECONDS 0.1

progress_bar progress_start(const arguments *args) {
    const double now = seconds_now();
    return (progress_bar){now, now, isatty(STDERR_FILENO) && !given(args, "quiet")};
}

void progress_draw(progress_bar *p, double share, const char *note, double audio) {
    static const char bar[] = "####################                    ";
    const int width = (int)sizeof bar / 2;
    const double now = seconds_now();
    if (!p->shown || now - p->drawn < REDRAW_SECONDS || share <= 0)
        return;
    p->drawn = now;
    share = fmin(share, 1);
    const long left = lround(fmin((now - p->began) * (1 - share) / share, 1e8));
    fprintf(stderr, "\r[%.*s] %3.0f%%  %s%.0fx real time  %ld:%02ld left\033[K", width,
            bar + width - (int)(share * width), 100 * share, note, audio / (now - p->began),
            left / 60, left % 60);
}

void progress_clear(const progress_bar *p) {
    if (p->shown)
        fputs("\r\033[K", stderr);
}
