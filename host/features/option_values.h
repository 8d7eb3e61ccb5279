/* An option's field from text or numbers and back, and its check against the table's range. */
#ifndef RP_OPTION_VALUES_H
#define RP_OPTION_VALUES_H

#include "option_table.h"

#include <locale.h>

/* A failure leaves the field as it was. */
rephase_status rp_parse_option(const rp_option *option, const char *text, rp_fields *fields);
rephase_status rp_set_reals(const rp_option *option, const double *numbers, int64_t count,
                            rp_fields *fields);

/* The start of choice number `index`, which ends at a bar; or NULL. */
const char *rp_choice_at(const rp_option *o, int64_t index);

void rp_print_option(const rp_option *option, const rp_fields *fields, char *text, size_t room);

void rp_copy_option(const rp_option *option, const rp_fields *from, rp_fields *to);
bool rp_same_option(const rp_option *option, const rp_fields *a, const rp_fields *b);

/* For structs that a caller has filled: each field is in its range, or at its default. */
rephase_status rp_check_options(const rephase_options *options);
rephase_status rp_check_stream_options(const rephase_stream_options *options);

/* The application's locale may have a decimal comma. Returns the locale to restore. */
locale_t rp_enter_c_locale(void);
void rp_leave_c_locale(locale_t before);

#endif
