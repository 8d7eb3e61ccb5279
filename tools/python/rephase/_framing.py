"""Frames as librosa and torch place them, translated into the library's options.

Those packages allow more than the library's solver does: any window of SciPy's, any padding of
NumPy's, and a hop longer than the window. The functions here translate the windows and paddings.
`Framing` works around the rest for the replacements in _librosa.py and torch/.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array
from ._native import InputError, warn
from ._settings import OPTIONS

# The values of `pad_mode` that the library has too, and its `pad` for each.
PADS = {"constant": "center", "reflect": "reflect"}
# torch's values of `pad_mode`, and NumPy's for the same.
_TORCH_MODES = {"replicate": "edge", "circular": "wrap"}
# The modes of numpy.pad that are not in PADS.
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
_RECTANGLES = ("boxcar", "box", "ones", "rectangular")  # librosa's names for "rect"

# The library has no status of its own for windows that leave gaps. This matches its two messages
# for them, in host/stft/geometry.c; test_windows_that_leave_gaps fails if they part ways.
_GAP_MESSAGE = re.compile("leaves gaps|leave a gap")


def numpy_mode(pad_mode: Any) -> Any:
    """The mode of ``numpy.pad`` for a `pad_mode` of librosa or torch. Raises InputError if none."""
    if callable(pad_mode) or pad_mode in (*PADS, *_OTHER_MODES, *_TORCH_MODES):
        return _TORCH_MODES.get(pad_mode, pad_mode)
    raise InputError(f"`pad_mode` {pad_mode!r} is no mode of numpy.pad")


def is_foreign(window: Any) -> bool:
    """Whether `window` needs translating: it is neither one of the library's names nor samples.

    That leaves SciPy's other names, a tuple ``(name, parameter)``, a function of the length, and a
    number, which is the beta of a Kaiser window.
    """
    if isinstance(window, str):
        return window.lower().replace("_", "-") not in OPTIONS["window"].choices
    is_named = isinstance(window, tuple) and bool(window) and isinstance(window[0], str)
    return is_named or callable(window) or isinstance(window, (int, float))


def window_option(window: Any, length: int) -> Any:
    """The library's `window` option for anything that ``librosa.filters.get_window`` takes.

    That is one of the library's names, or `length` samples. Raises InputError if the window needs
    SciPy, and SciPy is missing or does not know it.
    """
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
    """A copy of `length` samples along the last axis, from `start` on.

    `start` may be negative, and the end may lie past the audio's: samples outside it are zero.
    """
    out = np.zeros((*audio.shape[:-1], length), audio.dtype)
    part = audio[..., max(start, 0) : max(start + length, 0)]
    zeros_before = max(-start, 0)
    out[..., zeros_before : zeros_before + part.shape[-1]] = part
    return out


# solve(spectrograms, lengths, framing_options) returns the audio of each spectrogram. A length is
# in samples, or None for the library's default. _replacing.py makes such functions.
Solve = Callable[[list[Array], list[Any], dict[str, Any]], list[Array]]


@dataclass(frozen=True)
class Framing:
    """The STFT arguments of librosa or torch. Raises InputError for a wrong size or `pad_mode`."""

    n_fft: int
    win_length: int
    hop: int
    window: Any  # whatever `window_option` takes
    center: bool = True  # whether the signal was padded by n_fft // 2 samples at each end
    pad_mode: Any = "constant"  # what with; ignored without `center`

    def __post_init__(self) -> None:
        for name in ("n_fft", "win_length", "hop"):
            _arrays.whole(getattr(self, name), name, 1)
        if self.center:
            numpy_mode(self.pad_mode)

    @property
    def margin(self) -> int:
        """The samples of padding at each end of the signal."""
        return self.n_fft // 2 if self.center else 0

    def length(self, frames: int) -> int:
        """The samples that librosa and torch return for so many frames.

        For centred frames at an odd `n_fft`, this is one more than the library's default.
        """
        return max((frames - 1) * self.hop + self.n_fft - 2 * self.margin, 0)

    def invert(self, solve: Solve, arrays: list[Array], lengths: list[int]) -> list[Array]:
        """The audio of each spectrogram ``(..., rows, frames)``, with so many samples.

        Where the library has this padding and the hop is no longer than the window, `solve` does
        it all. Otherwise it solves for all the samples under the windows, padding included, as if
        that were signal, and `_signal_of` takes the signal out of those. Windows that do not touch
        are independent of each other, so they are solved at a hop of one window.
        """
        options = {
            "n_fft": self.n_fft,
            "win_length": self.win_length,
            "hop": min(self.hop, self.win_length),
            "window": window_option(self.window, self.win_length),
            "layout": "bins-frames",
        }
        pad = PADS.get(self.pad_mode) if self.center else "none"
        if pad is not None and self.hop <= self.win_length:
            return self._solve_with_any_gaps(solve, arrays, lengths, {**options, "pad": pad})
        default_lengths = [None] * len(arrays)
        solved = self._solve_with_any_gaps(
            solve, arrays, default_lengths, {**options, "pad": "valid"}
        )
        return list(map(self._signal_of, solved, lengths))

    def _solve_with_any_gaps(
        self, solve: Solve, arrays: list[Array], lengths: list[Any], options: dict[str, Any]
    ) -> list[Array]:
        """Calls `solve`, and warns if the windows leave gaps, which the library would refuse.

        A long hop leaves gaps, and so can zeros in the window, such as Hann's first sample. The
        library judges the second case. It refuses when the solver is made, before any work is done.
        `allow_gaps` is not simply always set, since it also turns off the check for misfits.
        """
        if self.hop <= self.win_length:
            try:
                return solve(arrays, lengths, {**options, "allow_gaps": False})
            except InputError as error:
                if not _GAP_MESSAGE.search(str(error)):
                    raise
        audio = solve(arrays, lengths, {**options, "allow_gaps": True})
        warn(
            f"at `hop_length` {self.hop} the windows leave gaps: the samples in and near them "
            "cannot be recovered"
        )
        return audio

    def _signal_of(self, solved: Array, length: int) -> Array:
        """The signal's `length` samples, out of audio that starts where the first window does."""
        if self.hop > self.win_length:  # move the windows apart again, with zeros between them
            windows = solved.reshape(*solved.shape[:-1], -1, self.win_length)
            solved = cut(windows, 0, self.hop).reshape(*solved.shape[:-1], -1)
        window_start = (self.n_fft - self.win_length) // 2  # within its frame
        return cut(solved, self.margin - window_start, length)
