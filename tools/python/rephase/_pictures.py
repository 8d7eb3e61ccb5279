"""Tells pixels from a spectrogram's values, and reads them as the command reads a picture."""

from __future__ import annotations

import ctypes
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _arrays
from ._arrays import Array
from ._native import InputError, library
from ._settings import PICTURE_OPTIONS, Settings

if TYPE_CHECKING:
    from ._files import Spectrogram

_FEWEST_PIXELS = 16  # along either side of a picture


def _has_colors(shape: tuple[int, ...]) -> bool:
    return shape[2:] in ((3,), (4,)) and min(shape[:2]) >= _FEWEST_PIXELS


def _is_riffusions(array: Array, options: dict[str, Any]) -> bool:
    is_named = str(options.get("preset")).lower() == "riffusion"
    return is_named and array.dtype == np.uint8 and _has_colors(array.shape)


def from_riffusion(array: Array, options: dict[str, Any]) -> Array:
    """Turns bytes (height, width, 3 or 4) into Riffusion's values, if that is the `preset`.

    The result is (bands, frames), or (2, bands, frames) for stereo. Any other array is returned as
    it is. Unlike `read`, this works in a build without the command.
    """
    if not _is_riffusions(array, options):
        return array
    lines = array if options.get("flip") else array[::-1]  # the lowest band first
    colors = np.moveaxis(lines[..., :3], -1, 0)
    mean = (ctypes.c_double * 3)(*(plane.mean() for plane in colors))
    planes = (ctypes.c_int * 2)()
    channels = library.rephase_riffusion_planes(mean, planes)
    return colors[planes[0]] if channels == 1 else colors[list(planes)]


def read(value: Any, options: dict[str, Any], given: Settings) -> Spectrogram | None:
    """The spectrogram that pixels show; None for other arrays, and for `from_riffusion`'s.

    `given` holds the `options`. Raises InputError if they call for a picture, and this is none.
    """
    is_told = any(options.get(name) for name in PICTURE_OPTIONS)
    if not is_told and not _has_colors(tuple(np.shape(value))):
        return None
    array = _arrays.to_numpy(value, "spectrogram", 2)
    if _is_riffusions(array, options) and not (options.get("duration") or options.get("freq_axis")):
        return None
    try:
        from . import _files
    except ImportError:
        if is_told or array.dtype == np.uint8:
            raise
        return None  # floats of this shape are more often a batch of very few frames
    picture = _files.read_picture(array, given) if array.ndim <= 3 else None
    if picture is None and is_told:
        raise InputError(
            "the array is no picture, which `duration`, `freq_axis` and `flip` are for"
        )
    return picture
