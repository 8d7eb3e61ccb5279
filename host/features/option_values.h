/* Reads and writes one option's field in an rp_fields, as its row in option_table.h describes it:
 * from text or numbers, back to text, and against the row's range. Options that hold arrays have no
 * field; settings.h keeps those. Nothing here has state of its own. */
#ifndef RP_OPTION_VALUES_H
#define RP_OPTION_VALUES_H

#include "option_table.h"

#include <locale.h>

/* Sets the field of the option `o` from `text`, after checking its form and its range. A failure
 * leaves the field as it was. */
rephase_status rp_parse_option(const rp_option *o, const char *text, rp_fields *fields);

/* The same for a REAL or REALS option, from `numbers` [count]. Unlike text, a number may also be
 * the field's default where that lies outside the range, such as -1. */
rephase_status rp_set_reals(const rp_option *o, const double *numbers, int64_t count,
                            rp_fields *fields);

/* Word number `index` of a CHOICE, or NULL if there is none. It points into the list of all the
 * words, so its length is strcspn(word, "|"). */
const char *rp_choice_at(const rp_option *o, int64_t index);

/* Writes the option's value into `text` [room], in the form that rp_parse_option reads and with
 * every bit of a real. An ARRAY, or a CHOICE that holds no valid index, gives "". */
void rp_print_option(const rp_option *o, const rp_fields *fields, char *text, size_t room);

/* These copy and compare one option's value, bit for bit. */
void rp_copy_option(const rp_option *o, const rp_fields *from, rp_fields *to);
bool rp_same_option(const rp_option *o, const rp_fields *a, const rp_fields *b);

/* These check a struct that a caller filled directly: each field that has a row in the table must
 * be within its range or at its default. The struct must have this version's full size, as it has
 * after rp_struct_read. */
rephase_status rp_check_options(const rephase_options *options);
rephase_status rp_check_stream_options(const rephase_stream_options *options);

/* Switches the calling thread to the "C" locale, since the application's may have a decimal comma.
 * Pass the result to rp_leave_c_locale. If memory runs out, the locale stays as it is. */
locale_t rp_enter_c_locale(void);
void rp_leave_c_locale(locale_t before);

#endif
