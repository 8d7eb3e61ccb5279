/* Finds the spectrogram in a figure: inside its axes, and without its margins, labels and colour
 * bar. picture.c calls this. It reads no labels, and takes a time in proportion to the pixels. */
#ifndef IO_PLOT_AREA_H
#define IO_PLOT_AREA_H

#include "image.h"

typedef enum area_kind {
    AREA_NO_MARGINS, /* the picture's edges are not of one colour, so all of it is values */
    AREA_NOT_FOUND,  /* they are, and no rectangle lies inside them */
    AREA_FILLED,     /* a rectangle that differs from the background all along its edges */
    AREA_FRAMED      /* one with the lines of axes around it */
} area_kind;

typedef struct plot_area {
    area_kind kind;
    unsigned char background[3]; /* unless it has no margins */
    bool is_light;               /* that background is */
    bool has_bottom_margin;
    /* The rest is set for a rectangle. */
    box inside;      /* without the axes' lines */
    int line_width;  /* of those, in pixels */
    bool has_rivals; /* the figure holds another rectangle nearly as large */
} plot_area;

/* It fails only for lack of memory. */
bool find_plot_area(const image *p, plot_area *area);

#endif
