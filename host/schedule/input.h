/* From an item's values to a backend's records. */
#ifndef RP_INPUT_H
#define RP_INPUT_H

#include "chunk.h"
#include "start/pghi.h"

/* Checks an item and reads it through once, for its scale and its levels. It works in the chunk's
 * rows from `at` on. */
rephase_status rp_input_admit(const rp_setup *setup, const rp_chunk *chunk, int at,
                              rp_entry *entry);

/* The three stages before a load. Failures go to the entries, whose rows then stay silent.
 * rp_input_read puts `rows` of an entry (NULL: a gap), from its row `first`, at the chunk's row
 * `at`.
 */
void rp_input_read(const rp_setup *setup, const rp_chunk *chunk, int at, rp_entry *entry,
                   int64_t first, int rows);
void rp_input_decode(const rp_setup *setup, const rp_chunk *chunk, int rows);
void rp_input_start(const rp_setup *setup, const rp_chunk *chunk, int rows, rp_pghi *pghi);

#endif
