/* The settings that a .npz holds beside its spectrogram: a member for each stored option. */
#ifndef IO_STORED_H
#define IO_STORED_H

#include "io/arrays/archive.h"
#include "io/arrays/npz_write.h"

#define VERSION_MEMBER "format_version"

int newest_format_version(void);
bool check_format_version(double version);

/* For an archive, which may be NULL, that `analyze` did not write, `*settings` stays NULL. Destroy
 * them whether or not this succeeds. */
bool stored_read(archive *z, rephase_settings **settings);

/* Fills members for a .npz, and returns how many; free their data. A `secret` window is left out.
 */
enum { MAX_STORED = 64 };
int stored_write(const rephase_settings *settings, bool secret, member *members);

#endif
