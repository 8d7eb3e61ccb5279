/* The bar is redrawn in place: "\r" returns to the line's start, and "\033[K" erases its rest. */
#include "progress.h"

#include <unistd.h>

enum { BAR_WIDTH = 20 };

#define REDRAW_SECONDS 0.1
#define MOST_SECONDS_LEFT 1e8 /* keeps an early estimate within a long */

progress_bar progress_start(const arguments *args) {
    const double now = seconds_now();
    return (progress_bar){
        .began = now, .drawn = now, .shown = isatty(STDERR_FILENO) && !given(args, "quiet")};
}

void progress_draw(progress_bar *bar, double share, const char *note, double audio_seconds) {
    const double now = seconds_now();
    if (!bar->shown || now - bar->drawn < REDRAW_SECONDS || share <= 0)
        return;
    bar->drawn = now;
    share = fmin(share, 1);
    const double elapsed = now - bar->began;
    const long left = lround(fmin(elapsed * (1 - share) / share, MOST_SECONDS_LEFT));
    char filled[BAR_WIDTH + 1] = "";
    memset(filled, '#', (size_t)(share * BAR_WIDTH));
    fprintf(stderr, "\r[%-*s] %3.0f%%  %s%.0fx real time  %ld:%02ld left\033[K", BAR_WIDTH, filled,
            100 * share, note, audio_seconds / elapsed, left / 60, left % 60);
}

void progress_clear(const progress_bar *bar) {
    if (bar->shown)
        fputs("\r\033[K", stderr);
}
