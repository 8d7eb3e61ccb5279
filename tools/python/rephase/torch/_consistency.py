"""Le Roux's operator and criterion, with the arguments of ``torch.stft``."""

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
from ._operator import Operator, Projection, in_frame


def _window(window: Any, length: int, like: Tensor) -> Tensor:
    if window is None or (isinstance(window, str) and window == "hann"):
        return torch.hann_window(length, dtype=like.dtype, device=like.device)
    window = window_option(window, length)
    if isinstance(window, str):  # the frame of a constant signal is the window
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
    """The samples added to both ends together, and whether they are mirrored."""
    if pad is None and center and pad_mode not in PADS:
        raise InputError(f"`pad_mode` must be constant or reflect, not {pad_mode!r}")
    pad = pad or (PADS[pad_mode] if center else "none")
    sizes = dict.fromkeys(("center", "reflect"), n_fft // 2 * 2) | {"none": 0}
    sizes |= dict.fromkeys(("same", "same-reflect"), n_fft - hop)
    if pad not in sizes:
        raise InputError(f"`pad` must be one of {', '.join(sizes)}, not {pad!r}")
    return sizes[pad], pad.endswith("reflect")


def _prepared(spec: Tensor) -> Tensor:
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
    """G(H) = ``torch.stft(torch.istft(H))`` for a complex H, on its device and in its precision.

    The window is Hann's by default, and may be a name. `pad` is rephase's word in place of `center`
    and `pad_mode`: HiFi-GAN's is "same-reflect". Frames past an item's `lengths` are zero.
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
    hop = hop if hop_length is None else hop_length
    hop = _arrays.whole(max(n_fft // 4, 1) if hop is None else hop, "hop_length", 1, win_length)
    taper = in_frame(_window(window, win_length, H.real), n_fft)
    padding, reflect = _padding(n_fft, hop, center, pad_mode, pad)

    def apply(part: Tensor, count: int) -> Tensor:
        shortest = (count - 1) * hop + n_fft - padding
        samples = shortest if length is None or count < frames else _arrays.length_of(length)
        if not shortest <= samples < shortest + hop:
            raise InputError(f"a `length` of {length} does not give {count} frames")
        operator = Operator(taper, hop, count, padding // 2, samples, reflect)
        return Projection.apply(part.transpose(-1, -2), operator, False).transpose(-1, -2)

    if lengths is None and frames:
        return apply(H, frames).to(spec.dtype)
    items = items_of(H.shape, lengths)
    if not items:
        return spec.clone()
    parts = H.reshape(len(items), *H.shape[len(items[0][0]) :]).unbind()
    projected = [
        torch.nn.functional.pad(apply(part[..., :n], n) if n else part[..., :0], (0, frames - n))
        for part, (_, n) in zip(parts, items, strict=True)
    ]
    return torch.stack(projected).reshape(H.shape).to(spec.dtype)


def consistency_loss(
    spec: Tensor, *arguments: Any, reduction: str = "sum", lengths: Any = None, **keywords: Any
) -> Tensor:
    """The papers' criterion, the sum of ``|G(H) - H|²``. It takes the arguments of `project`.

    The `reduction` "mean" divides by the number of bins, "none" gives each item's sum, and
    "relative" divides by the sum of ``|H|²``, so that a model gains nothing by turning quiet.
    """
    if reduction not in ("sum", "mean", "none", "relative"):
        raise InputError(f"`reduction` must be sum, mean, none or relative, not {reduction!r}")
    H = _prepared(spec)
    count = H.numel()
    if lengths is not None:  # the padding may hold anything, NaN too
        valid = np.zeros((*H.shape[:-2], 1, H.shape[-1]), bool)
        for index, frames in items_of(H.shape, lengths):
            valid[index][..., :frames] = True
        H, count = (
            H.masked_fill(torch.from_numpy(~valid).to(H.device), 0),
            int(valid.sum()) * H.shape[-2],
        )
    sums = _energy(project(H, *arguments, lengths=lengths, **keywords) - H)
    if reduction == "relative":
        return sums.sum() / _energy(H).sum().clamp(min=torch.finfo(sums.dtype).tiny)
    return (
        sums if reduction == "none" else sums.sum() / (max(count, 1) if reduction == "mean" else 1)
    )


def _energy(spec: Tensor) -> Tensor:
    return torch.view_as_real(spec.resolve_conj()).square().sum((-3, -2, -1))
