/* Reads what torch.save writes (.pt, .pth) as an archive, without Python or PyTorch. torch.c
 * describes the format, and open.h the whole way from such a file to frames.
 *
 * The members are the tensors in the saved object, which may be nested in dicts, lists and tuples.
 * A member's name is its keys and indices joined by dots: {"model": {"mel": t}} gives "model.mel".
 * A tensor that was saved by itself is called "tensor".
 *
 * Tensors in an object's attributes, or in the arguments of its constructor, are never found. So a
 * model that was saved whole has no members, and nor has a dataclass or a named tuple. A model's
 * state_dict() is a dict, and can be read. */
#ifndef IO_TORCH_H
#define IO_TORCH_H

#include "archive.h"
#include "zipped.h"

/* The index of the zip file's member "data.pkl", in whichever folder. -1 if there is none, and so
 * the file is not PyTorch's. */
int64_t torch_find_pickle(const zipped *file);

/* Opens the zip form, in which torch_find_pickle has found the pickle. The archive takes `file`
 * over. Close the archive, and not `file`, whether or not this succeeds. */
bool torch_open(zipped *file, archive **opened);

/* Opens the legacy form, which was the default before PyTorch 1.6. Its first pickle holds the
 * integer 0x1950a86a20f9469cfc6c: the opcode LONG1, the length 10, and those bytes, lowest first.
 */
archive_opener torch_open_legacy;
#define LEGACY_TORCH_MAGIC "\x8a\x0a\x6c\xfc\x9c\x46\xf9\x20\x6a\xa8\x50\x19"

#endif
