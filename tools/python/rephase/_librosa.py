"""Replacements for two of librosa's functions, with their arguments."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _arrays
from ._native import InputError
from ._solver import AnyLevel, solver_for

_UNSET: Any = type("Unset", (), {"__repr__": lambda _: "<tuned>"})()
_WINDOWS = {"hann": "hann", "hamming": "hamming", "blackman": "blackman", "boxcar": "rect"}


def _window(window: Any, length: int) -> Any:
    if callable(window):
        return window(length)
    if isinstance(window, str) and window in _WINDOWS:
        return _WINDOWS[window]
    if not isinstance(window, (str, tuple, int, float)):
        return window
    try:
        from scipy.signal import get_window
    except ImportError:
        raise InputError(f"the `window` {window!r} needs SciPy; or pass its samples") from None
    return get_window(window, length)


def _run(
    values: Any,
    n_fft: int,
    win_length: int | None,
    window: Any,
    center: bool,
    pad_mode: Any,
    length: int | None,
    dtype: Any,
    options: dict[str, Any],
) -> Any:
    pads = {"constant": "center", "reflect": "reflect"}
    if center and pad_mode not in pads:
        raise InputError(f"`pad_mode` must be constant or reflect, not {pad_mode!r}")
    if np.dtype(dtype).kind != "f":
        raise InputError(f"`dtype` must be a real floating type, not {np.dtype(dtype)}")
    array = _arrays.to_numpy(values, "spectrogram", 2)
    win_length = n_fft if win_length is None else win_length
    if length is None and center and n_fft % 2:  # librosa keeps one sample more
        hop = options["hop_length"] or win_length // 4
        length = (array.shape[-1] - 1) * hop + 1
    options |= {
        "n_fft": n_fft,
        "win_length": win_length,
        "window": _window(window, win_length),
        "pad": pads[pad_mode] if center else "none",
        "layout": "bins-frames",
    }
    audio = solver_for(options, AnyLevel).invert(array, length=length)
    return _arrays.like(values, audio.astype(dtype, copy=False))


def _seed(random_state: Any) -> int:
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    if random_state is None or random_state is _UNSET:
        random_state = np.random.default_rng()
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**63))
    return _arrays.whole(random_state, "random_state", 0, 2**64 - 1)


def griffinlim(
    S: Any,
    *,
    n_iter: int = _UNSET,
    hop_length: int | None = None,
    win_length: int | None = None,
    n_fft: int | None = None,
    window: Any = "hann",
    center: bool = True,
    dtype: Any = None,
    length: int | None = None,
    pad_mode: str = "constant",
    momentum: float = _UNSET,
    init: str | None = _UNSET,
    random_state: Any = _UNSET,
) -> Any:
    """``librosa.griffinlim``.

    Without `n_iter`, `momentum`, `init` and `random_state` it runs the default recipe, which is
    better and faster. With any of them it runs fast Griffin-Lim, with librosa's defaults for the
    others. Its random numbers are not librosa's.
    """
    array = _arrays.to_numpy(S, "spectrogram", 2)
    options: dict[str, Any] = {"hop_length": hop_length}
    if any(value is not _UNSET for value in (n_iter, momentum, init, random_state)):
        if init not in (_UNSET, "random", None):
            raise InputError(f"`init` must be 'random' or None, not {init!r}")
        if momentum is not _UNSET and momentum < 0:
            raise InputError("`momentum` must lie between 0 and 1")
        options |= {
            "method": "fgl",
            "iterations": 32 if n_iter is _UNSET else n_iter,
            "momentum": 0.99 if momentum is _UNSET else momentum,
            "init": "random" if init else "zero",
            "seed": _seed(random_state) if init else 0,
        }
    if dtype is None:
        dtype = np.float64 if array.real.dtype == np.float64 else np.float32
    n_fft = 2 * (array.shape[-2] - 1) if n_fft is None else n_fft
    return _run(S, n_fft, win_length, window, center, pad_mode, length, dtype, options)


def mel_to_audio(
    M: Any,
    *,
    sr: float = 22050,
    n_fft: int = 2048,
    hop_length: int | None = None,
    win_length: int | None = None,
    window: Any = "hann",
    center: bool = True,
    pad_mode: str = "constant",
    power: float = 2.0,
    n_iter: int = _UNSET,
    length: int | None = None,
    dtype: Any = np.float32,
    fmin: float = 0.0,
    fmax: float | None = None,
    htk: bool = False,
    norm: str | None = "slaney",
) -> Any:
    """``librosa.feature.inverse.mel_to_audio``, with the mel constraint inside the iterations."""
    if power not in (1, 2):
        raise InputError(f"`power` must be 1 or 2, not {power!r}")
    if norm not in ("slaney", None):
        raise InputError(f"`norm` must be 'slaney' or None, not {norm!r}")
    if sr != int(sr):
        raise InputError(f"`sr` must be a whole number of Hz, not {sr!r}")
    options = {
        "mel": True,
        "mel_power": int(power),
        "sample_rate": int(sr),
        "hop_length": hop_length,
        "iterations": None if n_iter is _UNSET else n_iter,
        "fmin": fmin,
        "fmax": fmax,
        "mel_scale": "htk" if htk else "slaney",
        "mel_norm": norm or "none",
    }
    return _run(M, n_fft, win_length, window, center, pad_mode, length, dtype, options)
