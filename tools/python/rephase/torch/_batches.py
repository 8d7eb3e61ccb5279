"""Checks of spectrogram tensors and padded batches, for the inverses and the loss alike."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch

from .._native import InputError


def check_spectrogram(value: Any) -> None:
    """Raises TypeError unless `value` is a tensor, and InputError if it has under two axes."""
    if not isinstance(value, torch.Tensor):
        raise TypeError(f"the spectrogram must be a tensor, not {type(value).__name__}")
    if value.ndim < 2:
        raise InputError(f"the shape is {tuple(value.shape)}, not (..., bins, frames)")


def items_of(shape: tuple[int, ...], lengths: Any) -> list[tuple[tuple[int, ...], int]]:
    """Splits a padded batch of this `shape` into parts, as pairs ``(index, frames)``.

    ``batch[index][..., :frames]`` is a part without its padding. The shape of `lengths` is that of
    the first few leading axes: for ``(batch, channels, bins, frames)`` it may be ``(batch,)``, and
    a part then holds all channels. Without `lengths`, the whole batch is one part with the index
    ``()``. Raises InputError if `lengths` does not fit.
    """
    if lengths is None:
        return [((), shape[-1])]
    counts = np.asarray(lengths.tolist() if isinstance(lengths, torch.Tensor) else lengths)
    leading = shape[:-2]
    are_whole = counts.size == 0 or counts.dtype.kind in "iu"  # an empty list becomes float64
    if counts.shape != leading[: counts.ndim] or not are_whole:
        raise InputError(
            f"`lengths` needs a whole number for each item of {tuple(leading)}, and holds "
            f"{counts.dtype} in the shape {counts.shape}"
        )
    if ((counts < 0) | (counts > shape[-1])).any():
        raise InputError(f"`lengths` counts frames, not samples: from 0 to {shape[-1]}")
    return [(index, int(count)) for index, count in np.ndenumerate(counts)]
