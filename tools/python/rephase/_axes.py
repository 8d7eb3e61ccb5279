"""Brings an array whose axes are unusual into the form ``(..., channels, matrix)``.

Its channels may be last, its complex numbers may have their parts on an axis of 2, and with `join`
it comes in patches. The first two are the library's decision (include/rephase/axes.h), so that the
command reads a shape in the same way. All of this works on Dask's arrays too.
"""

from __future__ import annotations

import ctypes
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _arrays, _structs
from ._arrays import Array
from ._native import library
from ._settings import Settings

_MATRIX_AXES = 2


@dataclass(frozen=True)
class Form:
    """How an array differs from the usual form. The defaults say that it does not."""

    ndim: int = 0  # of the array as it was given
    parts_axis: int | None = None  # of the real and the imaginary parts
    last_channels: int = 0  # on the last of the other axes; 0 if they are not last
    frames_first: bool = False  # the matrix is evidently (frames, rows), though no option says so
    patch_axis: int | None = None  # of the patches to join, once the parts are merged
    patches: int = 1

    @property
    def implied(self) -> tuple[tuple[str, str], ...]:
        """The options that the shape tells, as (name, value) pairs."""
        return (("layout", "frames-bins"),) if self.frames_first else ()

    def arrange(self, array: Any) -> Any:
        """Merges the parts, and moves the channels before the matrix. A single one gets no axis.

        It also serves an array with a value for each of that one's, such as a mask, as far as it
        has those axes too.
        """
        axis = self.parts_axis
        is_real = array.dtype.kind != "c"
        if axis is not None and is_real and array.ndim == self.ndim and array.shape[axis] == 2:
            real, imaginary = np.moveaxis(array, axis, 0).astype(np.float32)
            array = real + 1j * imaginary
        if self.last_channels and array.ndim > _MATRIX_AXES:
            if array.shape[-1] == self.last_channels == 1:
                return array[..., 0]
            if array.shape[-1] in (self.last_channels, 1):
                return np.moveaxis(array, -1, -3)
        return array

    def join(self, array: Any, frames_first: bool, ndim: int) -> Any:
        """Puts an arranged array's patches one after the other, if it has them.

        `ndim` is that of the arranged spectrogram; a mask, say, may lack its first axes.
        """
        if self.patch_axis is None:
            return array
        axis = self.patch_axis - (ndim - array.ndim)
        if axis < 0 or array.shape[axis] != self.patches:
            return array
        array = np.moveaxis(array, axis, -3 if frames_first else -2)
        *leading, first, second, third = array.shape
        matrix = (first * second, third) if frames_first else (first, second * third)
        return array.reshape(*leading, *matrix)

    def restore_channels(self, spectrum: Array) -> Array:
        """A view of a result ``(..., channels, matrix)`` with its channels where they came from."""
        if self.last_channels == 1:
            return spectrum[..., np.newaxis]
        return np.moveaxis(spectrum, -3, -1) if self.last_channels else spectrum


USUAL = Form()


def _ask_library(
    array: Any, given: Settings, length: int | None, may_be_batch: bool, may_read: bool
) -> Any:
    """The rephase_axes of an array that has no axes of patches or sources."""
    errors: list[BaseException] = []

    def read(_: Any, start: Any, frame_axis: int, row_axis: int, frames: int, out: Any) -> int:
        try:
            index = start[: array.ndim]
            index[frame_axis] = slice(start[frame_axis], start[frame_axis] + frames)
            index[row_axis] = slice(None)
            matrix = np.asarray(array[tuple(index)])
            values = _arrays.packed(matrix if frame_axis < row_axis else matrix.T, np.float32)
            ctypes.memmove(out, values.ctypes.data, values.nbytes)
        except BaseException as error:  # it cannot pass through C
            errors.append(error)
        return 0

    reader = _structs.MatrixReader(read) if may_read and array.dtype.kind != "c" else None
    stored = None if length is None else Settings.of({"length": length})
    shape = (ctypes.c_int64 * array.ndim)(*array.shape)
    axes = _structs.Axes(size=ctypes.sizeof(_structs.Axes))
    library.rephase_find_axes(
        given, stored, array.ndim, shape, may_be_batch, reader, None, ctypes.byref(axes)
    )
    if errors:
        raise errors.pop()
    return axes


def find_form(
    array: Any,
    given: Settings,
    *,
    may_be_batch: bool,
    has_sources: bool = False,
    length: int | None = None,
    may_read: bool = True,
) -> Form:
    """The form of a spectrogram, for the caller's options `given` and the `length` that is wanted.

    `may_be_batch` says that the axis before a matrix would count items, and not channels. With
    `has_sources`, the first axis counts those. Without `may_read`, no parts are looked for.
    """
    leading = int(has_sources)
    if array.ndim - leading <= _MATRIX_AXES or 0 in array.shape:
        return USUAL
    patch_axis = leading if given.get("join") else None
    if patch_axis is not None:
        leading += 1
    axes = _ask_library(array[(0,) * leading], given, length, may_be_batch, may_read)
    parts_axis = leading + axes.parts_axis if axes.parts_axis >= 0 else None
    last_axis = -2 if parts_axis == array.ndim - 1 else -1
    return Form(
        ndim=array.ndim,
        parts_axis=parts_axis,
        last_channels=array.shape[last_axis] if axes.channels_last else 0,
        frames_first=bool(axes.frames_first),
        patch_axis=patch_axis,
        patches=1 if patch_axis is None else array.shape[patch_axis],
    )
