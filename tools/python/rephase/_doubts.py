"""Looks at a spectrogram and its audio for signs that they are not what the options say."""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array
from ._native import library, warn
from ._settings import OPTIONS

_FEWEST_PIXELS = 16  # along either side of a picture
_MIRROR_FRAMES = 8
_ADVICE = "rephase.identify finds the settings"


def _could_be_bins(rows: int, n_fft: int | None) -> bool:
    return rows == n_fft // 2 + 1 if n_fft else rows > 16 and (rows - 1).bit_count() == 1


def find_mirror(array: Array, options: dict[str, Any]) -> tuple[tuple[str, str], ...]:
    """The `sides` and `layout` that two-sided frames show, unless an axis fits as it is."""
    if any(options.get(name) is not None for name in ("sides", "drop", "n_mels", "filterbank")):
        return ()
    n_fft, layout = options.get("n_fft"), options.get("layout")
    for own, matrices in (("bins-frames", array.swapaxes(-1, -2)), ("frames-bins", array)):
        frames, rows = matrices.shape[-2:]
        if layout is not None and layout.lower().replace("_", "-") != own:
            continue
        if _could_be_bins(rows, n_fft) or not array.size:
            break
        if n_fft in (None, rows):
            first = max(frames - _MIRROR_FRAMES, 0) // 2
            part = matrices[(0,) * (array.ndim - 2)][first : first + _MIRROR_FRAMES]
            part = _arrays.packed(_arrays.magnitudes(part), np.float32)
            if sides := library.rephase_find_sides(part.ctypes.data, *part.shape):
                return ("sides", OPTIONS["sides"].choices[sides]), ("layout", own)
    return ()


def from_pixels(array: Array, preset: Any) -> Array:
    """Turns bytes (height, width, 3 or 4) into Riffusion's values, if that is the `preset`.

    The result is (bands, frames), or (2, bands, frames) for stereo. Any other array is returned as
    it is. Other pictures are only warned of: reading them takes the command's colour maps.
    """
    is_colored = array.dtype == np.uint8 and array.shape[2:] in ((3,), (4,))
    if not is_colored or min(array.shape[:2]) < _FEWEST_PIXELS:
        return array
    if str(preset).lower() != "riffusion":
        warn("the spectrogram looks like a picture: give preset='riffusion', or use the command")
        return array
    colors = np.moveaxis(array[::-1, :, :3], -1, 0)  # (3, bands, frames), the lowest band first
    mean = (ctypes.c_double * 3)(*(plane.mean() for plane in colors))
    planes = (ctypes.c_int * 2)()
    channels = library.rephase_riffusion_planes(mean, planes)
    return colors[planes[0]] if channels == 1 else colors[list(planes)]


def warn_of_misfit(misfit: int) -> None:
    """For a rephase_misfit."""
    if misfit:
        warn(f"the values do not fit this `{('hop', 'scale')[misfit - 1]}`: {_ADVICE}")


def warn_of_level(audio: Array) -> None:
    """Of the whole array, since one channel or item may well be silent."""
    peak = max(audio.max(), -audio.min()) if audio.size else 1
    if peak < 0.01:
        warn(
            f"the audio is nearly silent: check `preset` and `scale`, or give `gain_db`; {_ADVICE}"
        )
    elif peak > 1 and 5 * np.count_nonzero(abs(audio) >= 1) > audio.size:
        warn(f"much of the audio lies beyond full scale: check `preset` and `scale`; {_ADVICE}")
