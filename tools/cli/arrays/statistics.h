/* Each band's mean and standard deviation, in the forms that toolkits save them in. */
#ifndef CLI_STATISTICS_H
#define CLI_STATISTICS_H

#include "array.h"

/* Puts the path before its errors. */
bool statistics_open(const char *path, matrix *t);

#endif
