/* Each band's mean and standard deviation, in the forms that toolkits save them in. */
#ifndef IO_STATISTICS_H
#define IO_STATISTICS_H

#include "array.h"

/* Puts the path before its errors. */
bool statistics_open(const char *path, matrix *t);

#endif
