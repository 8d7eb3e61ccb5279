"""Padded batches."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch

from .._native import InputError


def check_spectrogram(value: Any) -> None:
    if not isinstance(value, torch.Tensor):
        raise TypeError(f"the spectrogram must be a tensor, not {type(value).__name__}")
    if value.ndim < 2:
        raise InputError(f"the shape is {tuple(value.shape)}, not (..., bins, frames)")


def items_of(shape: tuple[int, ...], lengths: Any) -> list[tuple[tuple[int, ...], int]]:
    """Each item's index and frames. `lengths` may cover only the first of the leading axes."""
    if lengths is None:
        return [((), shape[-1])]
    counts = np.asarray(lengths.tolist() if isinstance(lengths, torch.Tensor) else lengths)
    if counts.shape != shape[:-2][: counts.ndim] or (counts.size and counts.dtype.kind not in "iu"):
        raise InputError(
            f"`lengths` needs a whole number for each item of {tuple(shape[:-2])}, and holds "
            f"{counts.dtype} in the shape {counts.shape}"
        )
    if ((counts < 0) | (counts > shape[-1])).any():
        raise InputError(f"`lengths` counts frames, not samples: from 0 to {shape[-1]}")
    return [(index, int(count)) for index, count in np.ndenumerate(counts)]
