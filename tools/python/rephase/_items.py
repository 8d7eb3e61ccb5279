"""Arrays as the solver's items."""

from __future__ import annotations

import ctypes
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from . import _arrays, _structs
from ._arrays import Array
from ._native import Handle, InputError, library
from ._settings import Convention


class Extras(NamedTuple):
    """What comes with a spectrogram; each may be None."""

    length: Any
    init: Any
    mask: Any
    mixture: Any


def companion(value: Any, name: str, convention: Convention, shape: tuple[int, ...]) -> Array:
    """An array in the spectrogram's layout, as a view of `shape`, which is frames first."""
    array = _arrays.to_numpy(value, f"`{name}`", 2)
    try:
        return np.broadcast_to(convention.turn(array), shape)
    except ValueError:
        raise InputError(f"`{name}` has the shape {array.shape}, unlike the spectrogram") from None


def stacked(sources: Any) -> Array:
    arrays = [_arrays.to_numpy(source, "spectrogram", 2) for source in sources]
    if len({array.shape for array in arrays}) != 1:
        raise InputError("the sources of a `mixture` must have one shape")
    return np.stack(arrays)


def _mixture(value: Any, leading: tuple[int, ...]) -> Array:
    """(..., samples), with the axes that follow the sources'."""
    if not leading:
        raise InputError("with a `mixture`, the spectrogram needs a first axis of sources")
    audio = _arrays.to_numpy(value, "`mixture`", 1)
    if audio.ndim == 2 and audio.shape[:1] != leading[1:] == audio.shape[1:]:
        audio = audio.T  # as soundfile gives it
    if audio.shape[:-1] != leading[1:]:
        wanted = ", ".join([*map(str, leading[1:]), "samples"])
        raise InputError(f"`mixture` has the shape {audio.shape}, and needs ({wanted})")
    return _arrays.packed(audio, np.float32)


def _new_item() -> Any:
    item = _structs.Item()
    library.rephase_item_init(ctypes.byref(item), ctypes.sizeof(item))
    return item


class Items:
    """Those of one run."""

    def __init__(self, solver: Handle, options: dict[str, Any]) -> None:
        self._solver = solver
        self._options = options
        self._kept: list[Any] = []  # what they point to
        self.listed: list[Any] = []
        self.frames = 0

    def add(self, convention: Convention, array: Array, extras: Extras, want_audio: bool) -> Array:
        """Adds an item for each leading index of the array, and returns where their results go."""
        length, init, mask, mixture = extras
        values = convention.turn(_arrays.magnitudes(array))
        leading, frames = values.shape[:-2], values.shape[-2]
        shape = (*leading, frames, convention.bins)
        own_phase = mask is not None or self._options.get("init") == "input"
        if array.dtype.kind == "c" and init is None and own_phase:
            init = array
            if convention.rows != convention.bins:
                raise InputError(
                    "a phase is used only with one row for each bin: no `sides` or `drop`"
                )
        phase = None if init is None else _arrays.phases(companion(init, "init", convention, shape))
        if mask is not None:
            mask = _arrays.packed(companion(mask, "mask", convention, shape) != 0, np.uint8)
        samples = _arrays.length_of(length)
        if mixture is not None:
            mixture = _mixture(mixture, leading)
            samples = mixture.shape[-1] if samples < 0 else samples
        if samples < 0:
            samples = library.rephase_solver_length(self._solver, frames)
        out = np.empty((*leading, samples), "f4") if want_audio else np.empty(shape, "c8")
        self._kept += [values, phase, mask, mixture, out]

        def item_at(index: tuple[int, ...]) -> Any:
            item = _new_item()
            item.frames, item.length = frames, samples
            item.values = values[index].ctypes.data
            item.frame_stride, item.row_stride = (step // 4 for step in values.strides[-2:])
            item.phase = None if phase is None else phase[index].ctypes.data
            item.mask = None if mask is None else mask[index].ctypes.data
            setattr(item, "audio" if want_audio else "spectrum", out[index].ctypes.data)
            self.frames += frames
            return item

        if mixture is not None:
            for index in product(*map(range, leading[1:])):
                group = self._add_group([item_at((i, *index)) for i in range(leading[0])])
                group.mixture, group.length = mixture[index].ctypes.data, mixture.shape[-1]
        elif self._options.get("link") and leading and leading[-1] > 1:
            for index in product(*map(range, leading[:-1])):
                self._add_group([item_at((*index, i)) for i in range(leading[-1])])
        else:
            self.listed += map(item_at, product(*map(range, leading)))
        return out if want_audio else convention.turn(out)

    def _add_group(self, items: list[Any]) -> Any:
        array = (_structs.Item * len(items))(*items)
        group = _new_item()
        group.group, group.group_size = ctypes.addressof(array), len(array)
        self._kept.append(array)
        self.listed.append(group)
        return group
