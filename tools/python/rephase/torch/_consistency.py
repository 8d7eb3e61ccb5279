"""Le Roux's projection and consistency criterion, with the arguments of ``torch.stft``.

This module checks the arguments and splits up padded batches. _operator.py has the arithmetic.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch import Tensor

from .. import _arrays
from .._framing import PADS, window_option
from .._native import InputError
from .._transform import stft
from ._batches import check_spectrogram, items_of
from ._operator import Operator, in_frame, projected


def _window(window: Any, length: int, like: Tensor) -> Tensor:
    """The `window` argument as `length` samples, with the type and device of `like`."""
    if window is None or (isinstance(window, str) and window == "hann"):
        return torch.hann_window(length, dtype=like.dtype, device=like.device)
    window = window_option(window, length)
    if isinstance(window, str):
        # The library does not hand out its windows, but a frame of a signal of ones is the window.
        spectrum = stft(np.ones(length), n_fft=length, window=window, pad="none")
        window = np.fft.irfft(spectrum[:, 0], length)
    window = torch.as_tensor(window)
    _arrays.warn_of_gradients(window, "window")
    if window.shape != (length,):
        raise InputError(f"`window` has the shape {tuple(window.shape)}, not ({length},)")
    return window.detach().to(like.device, like.dtype)


def _padding(
    n_fft: int, hop: int, center: bool, pad_mode: str, pad: str | None
) -> tuple[int, bool]:
    """The samples added to both ends together, and whether they mirror the signal.

    The library's option `pad`, if it is given, overrides torch's `center` and `pad_mode`.
    """
    if pad is None and center and pad_mode not in PADS:
        raise InputError(f"`pad_mode` must be constant or reflect, not {pad_mode!r}")
    pad = pad or (PADS[pad_mode] if center else "none")
    sizes = {
        "center": n_fft // 2 * 2,
        "reflect": n_fft // 2 * 2,
        "none": 0,
        "same": n_fft - hop,
        "same-reflect": n_fft - hop,
    }
    if pad not in sizes:
        raise InputError(f"`pad` must be one of {', '.join(sizes)}, not {pad!r}")
    return sizes[pad], pad.endswith("reflect")


def _prepared(spec: Tensor) -> Tensor:
    """The caller's complex spectrogram as a dense tensor of at least complex64."""
    check_spectrogram(spec)
    if not spec.is_complex():
        raise InputError(f"the spectrogram holds {spec.dtype}: consistency needs its phase too")
    spec = spec if spec.layout == torch.strided else spec.to_dense()
    return spec if spec.element_size() >= 8 else spec.to(torch.complex64)


def project(
    spec: Tensor,
    n_fft: int | None = None,
    hop_length: int | None = None,
    win_length: int | None = None,
    window: Any = None,
    center: bool = True,
    pad_mode: str = "reflect",
    *,
    length: int | None = None,
    lengths: Any = None,
    hop: int | None = None,
    pad: str | None = None,
) -> Tensor:
    """The projection G(H) = ``torch.stft(torch.istft(H))``, differentiable in H.

    Autograd differentiates it in both modes and to any order, and so do the transforms of
    ``torch.func``, such as ``grad``, ``vmap`` and ``jvp``.

    Parameters
    ----------
    spec : Tensor, shape (..., bins, frames)
        The complex spectrogram H.
    n_fft : int, optional
        By default ``2 * (bins - 1)``.
    hop_length : int, optional
        By default ``n_fft // 4``. It may not exceed the window's length.
    win_length : int, optional
        By default the length of the `window` array, or else `n_fft`.
    window : Tensor, array_like or str, optional
        Samples, or any window that `rephase.stft` takes. Unlike torch's, the default is Hann's. No
        gradient reaches it.
    center : bool
        Whether the signal was padded by ``n_fft // 2`` samples at each end.
    pad_mode : {"reflect", "constant"}
        What it was padded with.
    length : int, optional
        The signal's samples, which must give this many frames. By default the fewest that do. In a
        padded batch it applies only to the items that fill all the frames.
    lengths : Tensor or array_like of int, optional
        The frames of each item of a padded batch, in the shape of the first few leading axes.
    hop : int, optional
        rephase's name for `hop_length`. It is ignored if that is given too.
    pad : {"center", "reflect", "none", "same", "same-reflect"}, optional
        rephase's option in place of `center` and `pad_mode`. HiFi-GAN's is "same-reflect".

    Returns
    -------
    Tensor
        With the shape, type and device of `spec`. Frames past an item's `lengths` are zero.

    Raises
    ------
    TypeError
        If `spec` is not a tensor.
    InputError
        If it is real, or a size, `length` or `lengths` does not fit it.
    """
    H = _prepared(spec)
    bins, frames = H.shape[-2:]
    n_fft = _arrays.whole(2 * (bins - 1) if n_fft is None else n_fft, "n_fft", 2)
    if bins != n_fft // 2 + 1:
        raise InputError(
            f"the shape is {tuple(H.shape)}: `n_fft` {n_fft} needs {n_fft // 2 + 1} bins"
        )
    if win_length is None:
        win_length = len(window) if getattr(window, "ndim", 0) else n_fft
    win_length = _arrays.whole(win_length, "win_length", 1, n_fft)
    if hop_length is None:
        hop_length = max(n_fft // 4, 1) if hop is None else hop
    hop = _arrays.whole(hop_length, "hop_length", 1, win_length)
    taper = in_frame(_window(window, win_length, H.real), n_fft)
    padding, reflect = _padding(n_fft, hop, center, pad_mode, pad)

    def apply(part: Tensor, count: int) -> Tensor:
        """G of a part of the batch that has `count` frames, which is at least 1."""
        shortest = (count - 1) * hop + n_fft - padding
        samples = shortest if length is None or count < frames else _arrays.length_of(length)
        if not shortest <= samples < shortest + hop:
            raise InputError(f"a `length` of {length} does not give {count} frames")
        operator = Operator(taper, hop, count, padding // 2, samples, reflect)
        return projected(part.transpose(-1, -2), operator).transpose(-1, -2)

    if lengths is None and frames > 0:
        return apply(H, frames).to(spec.dtype)
    items = items_of(H.shape, lengths)
    if not items:
        return spec.clone()
    # The axes that `lengths` covers are flattened into one, in the order of `items`.
    first_index, _ = items[0]
    parts = H.reshape(len(items), *H.shape[len(first_index) :]).unbind()
    results = []
    for part, (_, count) in zip(parts, items, strict=True):
        unpadded = part[..., :count]
        if count > 0:
            unpadded = apply(unpadded, count)
        results.append(torch.nn.functional.pad(unpadded, (0, frames - count)))
    return torch.stack(results).reshape(H.shape).to(spec.dtype)


def consistency_loss(
    spec: Tensor, *arguments: Any, reduction: str = "sum", lengths: Any = None, **keywords: Any
) -> Tensor:
    """The papers' criterion, the sum of ``|G(H) - H|²``, as a differentiable loss.

    It is zero if H is the STFT of a signal.

    Parameters
    ----------
    spec : Tensor, shape (..., bins, frames)
        The complex spectrogram H.
    *arguments, **keywords
        The other arguments of `project`, which is G.
    reduction : {"sum", "mean", "none", "relative"}
        "mean" divides the sum by the number of values in H, and "none" gives each item's sum.
        "relative" divides by the sum of ``|H|²``, so that a model gains nothing by turning quiet.
    lengths : Tensor or array_like of int, optional
        The frames of each item of a padded batch. The padding counts for nothing, gets no gradient,
        and may hold anything, even NaN.

    Returns
    -------
    Tensor
        A real scalar on the device of `spec`; for "none", one for each leading index.

    Raises
    ------
    TypeError, InputError
        As `project` does. An unknown `reduction` is an InputError.
    """
    if reduction not in ("sum", "mean", "none", "relative"):
        raise InputError(f"`reduction` must be sum, mean, none or relative, not {reduction!r}")
    H = _prepared(spec)
    count = H.numel()
    if lengths is not None:
        valid = np.zeros((*H.shape[:-2], 1, H.shape[-1]), bool)
        for index, frames in items_of(H.shape, lengths):
            valid[index][..., :frames] = True
        H = H.masked_fill(torch.from_numpy(~valid).to(H.device), 0)
        count = int(valid.sum()) * H.shape[-2]
    sums = _energy(project(H, *arguments, lengths=lengths, **keywords) - H)
    if reduction == "relative":
        return sums.sum() / _energy(H).sum().clamp(min=torch.finfo(sums.dtype).tiny)
    if reduction == "mean":
        return sums.sum() / max(count, 1)
    if reduction == "sum":
        return sums.sum()
    return sums


def _energy(spec: Tensor) -> Tensor:
    """The sum of ``|spec|²`` over bins and frames, for each index into the leading axes."""
    return torch.view_as_real(spec.resolve_conj()).square().sum((-3, -2, -1))
