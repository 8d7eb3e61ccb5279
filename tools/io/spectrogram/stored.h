/* The settings that a .npz from `analyze` holds beside its spectrogram: one member for each stored
 * option, and one for the format version. docs/command.md describes the format.
 *
 * A file takes the lowest version that can hold it, so that an older release refuses only what it
 * would misread. Pictures (option_text.h) count versions in the same way. */
#ifndef IO_STORED_H
#define IO_STORED_H

#include "io/arrays/archive.h"
#include "io/arrays/npz_write.h"

#define VERSION_MEMBER "format_version"

/* The most members that stored_write fills. */
enum { MAX_STORED = 64 };

/* Fails unless this release can read a file of that version. */
bool check_format_version(double version);

/* The first format version that can store this value of an option; 0 if it is not to be stored. */
int format_version_for(const rephase_option_info *option, const rephase_option_value *value);

/* Reads an archive's settings into new ones. `*settings` is NULL if `z` is, or if `analyze` did not
 * write it. Destroy them whether or not this succeeds. */
bool stored_read(archive *z, rephase_settings **settings);

/* Fills members [MAX_STORED] from resolved settings, and returns how many; free their data. With
 * `secret` the windows are left out. */
int stored_write(const rephase_settings *settings, bool secret, npz_member *members);

#endif
