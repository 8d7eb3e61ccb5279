"""Looks at a spectrogram and its audio for signs that they are not what the options say.

The rules and the texts are the library's (include/rephase/identify.h), so that the command comes to
the same conclusions. This module hands it arrays, for _solver.py, and issues what it finds.
"""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np

from . import _arrays, _structs
from ._arrays import Array
from ._native import library, warn
from ._settings import OPTIONS, Convention, Settings

# What `find_mirror` found, as (option, value) pairs that can key a cache. Empty without a mirror.
Mirror = tuple[tuple[str, str], ...]


def find_mirror(array: Array, given: Settings, stored: Settings | None = None) -> Mirror:
    """The `sides` and `layout` of an array whose frames hold the negative frequencies too.

    Only the first matrix of the last two axes is looked at.
    """
    if not array.size:
        return ()
    errors: list[BaseException] = []

    def read(_: Any, frames_first: int, first: int, count: int, out: Any) -> int:
        try:
            matrix = array[(0,) * (array.ndim - 2)]
            frames = (matrix if frames_first else matrix.T)[first : first + count]
            values = _arrays.packed(_arrays.magnitudes(frames), np.float32)
            ctypes.memmove(out, values.ctypes.data, values.nbytes)
        except BaseException as error:  # it cannot pass through C
            errors.append(error)
        return 0

    shape = (ctypes.c_int64 * 2)(*array.shape[-2:])
    sides, frames_first = ctypes.c_int(), ctypes.c_int()
    reader = _structs.FrameReader(read)
    library.rephase_find_mirror(
        given, stored, shape, reader, None, ctypes.byref(sides), ctypes.byref(frames_first)
    )
    if errors:
        raise errors.pop()
    if not sides.value:
        return ()
    return (
        ("sides", OPTIONS["sides"].choices[sides.value]),
        ("layout", OPTIONS["layout"].choices[frames_first.value]),
    )


def warn_of(warning: int, start: str = "") -> None:
    """Issues the library's text for a rephase_warning or a rephase_misfit. 0 stands for none."""
    if warning:
        text = library.rephase_warning_text(warning).decode()
        text = text.replace("give `batch`", "invert the array without `link`")
        warn(start + text.replace("rephase identify", "rephase.identify"))


def warn_of_shape(convention: Convention, channels: int, frames: int) -> None:
    """Judges one sound. An array's axes count channels only where that was asked for or evident."""
    warning = library.rephase_shape_warning(convention.struct.encoding, channels, frames)
    if warning != _structs.WARNING_ODD_CHANNELS:
        warn_of(warning)


def warn_of_level(audio: Array) -> None:
    """Judges the whole array at once, since one channel or item may well be silent."""
    if audio.size:
        peak = max(audio.max(), -audio.min())
        beyond = np.count_nonzero(abs(audio) >= 1) if peak >= 1 else 0
        warn_of(library.rephase_level_warning(float(peak), int(beyond), audio.size))
