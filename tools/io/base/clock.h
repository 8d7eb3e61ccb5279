/* The clock that durations are measured with. */
#ifndef IO_CLOCK_H
#define IO_CLOCK_H

/* Seconds since an arbitrary moment. Setting the system's date does not change it. */
double seconds_now(void);

#endif
