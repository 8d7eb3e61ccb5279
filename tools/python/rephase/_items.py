"""Describes NumPy arrays to the solver as a list of rephase_item (include/rephase/solver.h).

An item is one spectrogram, so an array gives one item for each index into its leading axes. Linked
channels and the sources of a mixture become the members of a group. _solver.py runs the list.
"""

from __future__ import annotations

import ctypes
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from . import _arrays, _structs
from ._arrays import Array
from ._native import Handle, InputError, library
from ._settings import Convention

_FLOAT_BYTES = 4


class Extras(NamedTuple):
    """The arguments that come with a spectrogram, as the caller gave them. Each may be None."""

    length: Any  # samples wanted
    init: Any  # a phase for each bin: complex numbers, or angles in radians
    mask: Any  # true where that phase is to be kept
    mixture: Any  # audio that the sources along the first axis sum to


def companion(value: Any, name: str, convention: Convention, shape: tuple[int, ...]) -> Array:
    """An argument that has a value for each bin of a spectrogram, such as a mask.

    `value` is in the caller's layout. The result is a read-only view of it, frames first and
    broadcast to `shape`, which is ``(..., frames, bins)``. Raises InputError if it does not fit.
    """
    array = _arrays.to_numpy(value, f"`{name}`", 2)
    try:
        return np.broadcast_to(convention.turn(array), shape)
    except ValueError:
        raise InputError(f"`{name}` has the shape {array.shape}, unlike the spectrogram") from None


def stacked(sources: Any) -> Array:
    """A list of a mixture's source spectrograms as one array, with the sources first."""
    arrays = [_arrays.to_numpy(source, "spectrogram", 2) for source in sources]
    if len({array.shape for array in arrays}) != 1:
        raise InputError("the sources of a `mixture` must have one shape")
    return np.stack(arrays)


def _mixture(value: Any, leading: tuple[int, ...]) -> Array:
    """The mixture as contiguous float32, for a spectrogram whose leading axes are `leading`.

    The first of those axes is the sources', so the result is ``(*leading[1:], samples)``.
    """
    if not leading:
        raise InputError("with a `mixture`, the spectrogram needs a first axis of sources")
    audio = _arrays.to_numpy(value, "`mixture`", 1)
    channels = leading[1:]
    if audio.ndim == 2 and audio.shape[:1] != channels and audio.shape[1:] == channels:
        audio = audio.T  # it is (samples, channels), as soundfile gives it
    if audio.shape[:-1] != channels:
        wanted = ", ".join([*map(str, channels), "samples"])
        raise InputError(f"`mixture` has the shape {audio.shape}, and needs ({wanted})")
    return _arrays.packed(audio, np.float32)


def _new_item() -> Any:
    item = _structs.Item()
    library.rephase_item_init(ctypes.byref(item), ctypes.sizeof(item))
    return item


class Items:
    """Collects the items of one run of `solver`, which was made with the keywords `options`.

    The items hold bare addresses, so this object must live until the run is over. One thread
    uses it.

    Attributes
    ----------
    listed : list of rephase_item
        What to pass to rephase_solver_run. A group is one entry.
    frames : int
        The frames of all the items, the members of groups included.
    """

    def __init__(self, solver: Handle, options: dict[str, Any]) -> None:
        self._solver = solver
        self._options = options
        self._kept: list[Any] = []  # keeps alive the arrays that the items point to
        self.listed: list[Any] = []
        self.frames = 0

    def add(
        self, convention: Convention, array: Array, extras: Extras, channels: int, want_audio: bool
    ) -> Array:
        """Adds an item for each index into the leading axes of the spectrogram `array`.

        With more than one of `channels`, the last of those axes counts them.
        Returns the array that the run will fill: float32 ``(..., samples)`` if `want_audio`, else
        the complex64 spectrogram in the caller's layout.
        """
        length, _, mask, mixture = extras
        values = convention.turn(_arrays.magnitudes(array))
        leading, frames = values.shape[:-2], values.shape[-2]
        shape = (*leading, frames, convention.bins)
        phase = self._given_phase(convention, array, extras, shape)
        if mask is not None:
            mask = _arrays.packed(companion(mask, "mask", convention, shape) != 0, np.uint8)
        samples = _arrays.length_of(length)
        if mixture is not None:
            mixture = _mixture(mixture, leading)
            if samples < 0:
                samples = mixture.shape[-1]
        if samples < 0:
            samples = library.rephase_solver_length(self._solver, frames)
        if want_audio:
            out = np.empty((*leading, samples), np.float32)
        else:
            out = np.empty(shape, np.complex64)
        self._kept += [values, phase, mask, mixture, out]

        def item_at(index: tuple[int, ...]) -> Any:
            item = _new_item()
            item.frames, item.length = frames, samples
            item.values = values[index].ctypes.data
            item.frame_stride = values.strides[-2] // _FLOAT_BYTES
            item.row_stride = values.strides[-1] // _FLOAT_BYTES
            item.phase = None if phase is None else phase[index].ctypes.data
            item.mask = None if mask is None else mask[index].ctypes.data
            if want_audio:
                item.audio = out[index].ctypes.data
            else:
                item.spectrum = out[index].ctypes.data
            self.frames += frames
            return item

        if mixture is not None:  # a group's members are the sources, along the first axis
            for index in product(*map(range, leading[1:])):
                group = self._add_group([item_at((i, *index)) for i in range(leading[0])])
                group.mixture, group.length = mixture[index].ctypes.data, mixture.shape[-1]
        elif channels > 1:
            # A group's members are the channels, along the last leading axis.
            for index in product(*map(range, leading[:-1])):
                self._add_group([item_at((*index, i)) for i in range(leading[-1])])
        else:
            self.listed += map(item_at, product(*map(range, leading)))
        return out if want_audio else convention.turn(out)

    def _given_phase(
        self, convention: Convention, array: Array, extras: Extras, shape: tuple[int, ...]
    ) -> Array | None:
        """The phase that comes with the items, as complex64 of `shape`, or None.

        Without an `init` array, a complex spectrogram's own phase serves, but only if a mask or
        ``init="input"`` asks for one.
        """
        init = extras.init
        needs_phase = extras.mask is not None or self._options.get("init") == "input"
        if init is None and needs_phase and array.dtype.kind == "c":
            if convention.rows != convention.bins:
                raise InputError(
                    "a phase is used only with one row for each bin: no `sides` or `drop`"
                )
            init = array
        if init is None:
            return None
        return _arrays.phases(companion(init, "init", convention, shape))

    def _add_group(self, members: list[Any]) -> Any:
        """Lists one item that stands for all of `members`, and returns it."""
        array = (_structs.Item * len(members))(*members)
        group = _new_item()
        group.group, group.group_size = ctypes.addressof(array), len(array)
        self._kept.append(array)
        self.listed.append(group)
        return group
