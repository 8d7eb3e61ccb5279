"""Frames as librosa and torch place them, and their words for windows and padding."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array
from ._native import InputError, warn
from ._settings import OPTIONS

PADS = {"constant": "center", "reflect": "reflect"}
_NUMPY_MODES = {"replicate": "edge", "circular": "wrap"}  # for torch's
_OTHER_MODES = [
    "edge",
    "empty",
    "linear_ramp",
    "maximum",
    "mean",
    "median",
    "minimum",
    "symmetric",
    "wrap",
]
_RECTANGLES = ("boxcar", "box", "ones", "rectangular")


def numpy_mode(pad_mode: Any) -> Any:
    if callable(pad_mode) or pad_mode in (*PADS, *_OTHER_MODES, *_NUMPY_MODES):
        return _NUMPY_MODES.get(pad_mode, pad_mode)
    raise InputError(f"`pad_mode` {pad_mode!r} is no mode of numpy.pad")


def is_foreign(window: Any) -> bool:
    """Whether the window is neither one of the library's names nor samples."""
    if isinstance(window, str):
        return window.lower().replace("_", "-") not in OPTIONS["window"].choices
    is_named = isinstance(window, tuple) and bool(window) and isinstance(window[0], str)
    return is_named or callable(window) or isinstance(window, (int, float))


def window_option(window: Any, length: int) -> Any:
    """The library's name or the samples, for what ``librosa.filters.get_window`` takes."""
    if not is_foreign(window):
        return window
    if callable(window):
        return window(length)
    if window in _RECTANGLES:
        return "rect"
    try:
        from scipy.signal import get_window

        return get_window(window, length)
    except (ImportError, ValueError) as error:
        ours = ", ".join(OPTIONS["window"].choices)
        raise InputError(f"the `window` {window!r} is not {ours} or SciPy's: {error}") from None


def cut(audio: Array, start: int, length: int) -> Array:
    """`length` samples from `start` on, with zeros where there are none."""
    out = np.zeros((*audio.shape[:-1], length), audio.dtype)
    part = audio[..., max(start, 0) : max(start + length, 0)]
    out[..., max(-start, 0) :][..., : part.shape[-1]] = part
    return out


# From spectrograms, their lengths and the library's options to their audio.
Solve = Callable[[list[Array], list[Any], dict[str, Any]], list[Array]]


@dataclass(frozen=True)
class Framing:
    n_fft: int
    win_length: int
    hop: int
    window: Any
    center: bool = True
    pad_mode: Any = "constant"

    def __post_init__(self) -> None:
        for name in ("n_fft", "win_length", "hop"):
            _arrays.whole(getattr(self, name), name, 1)
        if self.center:
            numpy_mode(self.pad_mode)

    @property
    def margin(self) -> int:
        return self.n_fft // 2 if self.center else 0

    def length(self, frames: int) -> int:
        """At an odd `n_fft` this is one more than the library's."""
        return max((frames - 1) * self.hop + self.n_fft - 2 * self.margin, 0)

    def invert(self, solve: Solve, arrays: list[Array], lengths: list[int]) -> list[Array]:
        """Takes any hop and any padding."""
        options = {
            "n_fft": self.n_fft,
            "win_length": self.win_length,
            "hop": min(self.hop, self.win_length),
            "window": window_option(self.window, self.win_length),
            "layout": "bins-frames",
        }
        pad = PADS.get(self.pad_mode) if self.center else "none"
        is_direct = pad is not None and self.hop <= self.win_length
        options["pad"] = pad if is_direct else "valid"  # the padding is then solved for too
        wanted = lengths if is_direct else [None] * len(arrays)
        has_gaps = self.hop > self.win_length
        try:
            audio = solve(arrays, wanted, {**options, "allow_gaps": has_gaps})
        except InputError:
            audio, has_gaps = solve(arrays, wanted, {**options, "allow_gaps": True}), True
        if has_gaps:
            warn(
                f"at `hop_length` {self.hop} the windows leave gaps: the samples in and near them "
                "cannot be recovered"
            )
        return audio if is_direct else list(map(self._placed, audio, lengths))

    def _placed(self, audio: Array, length: int) -> Array:
        if self.hop > self.win_length:
            frames = audio.reshape(*audio.shape[:-1], -1, self.win_length)
            audio = cut(frames, 0, self.hop).reshape(*audio.shape[:-1], -1)
        return cut(audio, self.margin - (self.n_fft - self.win_length) // 2, length)
