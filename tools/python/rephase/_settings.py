"""Turns keyword options into the library's structs (include/rephase/settings.h).

The package has no list of options of its own. It reads the library's table when it is imported,
and sets each keyword by name, so that the library checks the values and knows the defaults.
`Settings` holds what the caller gave; a `Convention` is that with everything else filled in.
"""

from __future__ import annotations

import ctypes
from collections.abc import Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _arrays, _structs
from ._arrays import Array
from ._native import Handle, InputError, library

FLAG, INTEGER, REAL, REALS, CHOICE, ARRAY, INTEGERS = range(7)  # rephase_option_type


@dataclass(frozen=True)
class Option:
    """A row of the library's table of options: a rephase_option_info."""

    name: str
    alias: str | None  # librosa's name for it
    type: int  # FLAG, INTEGER and so on
    choices: tuple[str, ...]  # of a CHOICE, in the order of its C enumeration
    groups: frozenset[str]  # such as "stft" or "solver"; see `keywords`
    array_axes: int  # of the array that it takes; 0 if it takes none
    stored: bool  # whether a .npz file keeps it

    @property
    def is_switch(self) -> bool:
        """Whether the command's flag for it takes no value."""
        return self.type == FLAG


def _read_table() -> list[Option]:
    table: list[Option] = []
    while address := library.rephase_option_at(len(table)):
        info = _structs.OptionInfo.from_address(address)
        option = Option(
            name=info.name.decode(),
            alias=info.alias.decode() if info.alias else None,
            type=info.type,
            choices=tuple(info.values.decode().split("|")),
            groups=frozenset(info.groups.decode().split("|")),
            array_axes=info.array_axes,
            stored=info.format_version > 0,
        )
        table.append(option)
    return table


TABLE = _read_table()
# Each option under its name, and also under its alias.
OPTIONS = {name: option for option in TABLE for name in (option.name, option.alias) if name}


def keywords(*selection: str) -> frozenset[str]:
    """The names and aliases of the selected options. Each word selects an option or a group."""
    return frozenset(
        key
        for key, option in OPTIONS.items()
        if option.name in selection or not option.groups.isdisjoint(selection)
    )


# The sets of keywords that functions accept. VALUE_OPTIONS includes the STFT's. `length` is left
# out, since each function that takes one has a parameter for it.
STFT_OPTIONS = keywords("stft", "layout")
VALUE_OPTIONS = STFT_OPTIONS | (keywords("values", "input") - {"length"})
PICTURE_OPTIONS = keywords("picture")
SOLVER_OPTIONS = keywords("solver", "machine", "monitor") | {"progress"}


def check_names(options: dict[str, Any], known: Set[str]) -> None:
    """Raises TypeError, as Python does for a wrong keyword, if an option is not among `known`."""
    if unknown := options.keys() - known:
        raise TypeError(f"unknown option(s): {', '.join(sorted(unknown))}")


def cpu_isa() -> str:
    """The widest instruction set that the CPU backend can use on this processor.

    Returns
    -------
    str
        A value of the option `isa`: "baseline" (SSE2 or NEON), "avx2" or "avx512".
    """
    return OPTIONS["isa"].choices[library.rephase_cpu_isa()]


def _text(option: Option, value: Any) -> str:
    """A keyword's value as the text that rephase_settings_set parses."""
    if option.type == FLAG:
        return str(int(bool(value)))
    if option.type == INTEGER:
        return str(_arrays.index(value, option.name))
    if option.type == INTEGERS and not isinstance(value, str):
        several = value if np.ndim(value) else [value]
        return ",".join(str(_arrays.index(one, option.name)) for one in several)
    if isinstance(value, str) and "\0" not in value:
        return value
    # The library refuses this, and quotes it. In C, a string would have ended at its NUL.
    return repr(value)


def from_text(option: Option, text: str) -> Any:
    """The library's text for an option's value, as the Python value that its keyword takes."""
    if option.type in (FLAG, INTEGER):
        return int(text)
    if option.type == REAL:
        return float(text)
    if option.type == REALS:
        return tuple(map(float, text.split(",")))
    if option.type == INTEGERS and text != "all":
        return tuple(map(int, text.split(","))) if "," in text else int(text)
    return text


def _numbers(option: Option, value: Any) -> Array:
    """A keyword's value as the float64 ``(rows, columns)`` of rephase_settings_set_numbers."""
    if not option.array_axes:
        return np.array([[float(number) for number in np.ravel(value)]])
    array = _arrays.packed(_arrays.to_numpy(value, f"`{option.name}`"), np.float64)
    if array.ndim != option.array_axes or array.size > _arrays.INT_MAX:
        raise InputError(
            f"`{option.name}` has the shape {array.shape}, and needs {option.array_axes} axes"
        )
    return np.atleast_2d(array)


class Settings:
    """A rephase_settings. An instance can be passed to the library in place of the pointer.

    Made from a `Handle`, it owns the C object. Made from an address, it borrows the object, which
    must outlive it. `struct` is a view of the object's public fields: the pointers in it are valid
    only while the object lives. Threads may read an instance at once, but not while one sets it.
    """

    def __init__(self, pointer: Handle | int) -> None:
        self._as_parameter_ = pointer
        address = pointer if isinstance(pointer, int) else pointer._as_parameter_.value
        self.struct = _structs.Settings.from_address(address or 0)

    @classmethod
    def of(cls, options: dict[str, Any]) -> Settings:
        """New settings from keywords. It skips those that are None or not in the table.

        Call `check_names` first to refuse unknown ones. Raises InputError for a value out of range,
        or if an option and its alias disagree.
        """
        settings = cls(Handle("settings"))
        for key, value in options.items():
            option = OPTIONS.get(key)
            if option is None or value is None:
                continue
            if key == option.alias and options.get(option.name) not in (None, value):
                raise InputError(f"`{key}` and `{option.name}` differ")
            settings._set(option, value)
        return settings

    def _set(self, option: Option, value: Any) -> None:
        name = option.name.encode()
        # `window` is a CHOICE that takes an array of samples too.
        is_array = option.array_axes > 0 and not isinstance(value, str)
        if is_array or option.type in (REAL, REALS, ARRAY):
            numbers = _numbers(option, value)
            library.rephase_settings_set_numbers(self, name, numbers.ctypes.data, *numbers.shape)
        else:
            library.rephase_settings_set(self, name, _text(option, value).encode(errors="replace"))

    def get(self, name: str, *, if_given: bool = False) -> Any:
        """An option's value as its keyword takes it. An array is a copy.

        It is None if the option does not apply, as `fmin` without mel bands. With `if_given` it is
        also None if the value is a mere default, which no caller, file or preset has set.
        """
        option = OPTIONS[name]
        value = _structs.OptionValue(size=ctypes.sizeof(_structs.OptionValue))
        library.rephase_settings_get(self, name.encode(), ctypes.byref(value))
        if not (value.array or value.text) or (if_given and not value.given):
            return None
        if value.array:
            shape = (value.rows, value.columns)[-option.array_axes :]
            return np.ctypeslib.as_array(value.array, shape).copy()
        return from_text(option, value.text.decode())


class Convention(Settings):
    """Resolved settings: a complete description of one kind of spectrogram.

    Parameters
    ----------
    given : Settings or dict
        What the caller asked for.
    shape : tuple of int
        The spectrogram's last two axes, from which open sizes such as `n_fft` follow. Empty if
        there is no spectrogram yet.
    is_complex : bool
        Whether the spectrogram holds complex numbers.
    stored : Settings, optional
        What came with the spectrogram. `given` overrides it.

    Attributes
    ----------
    bins : int
        The STFT's bins in a frame, ``n_fft // 2 + 1``.
    rows : int
        The values in a frame of the caller's array: `bins`, or for instance the mel bands.
    frames_first : bool
        Whether the caller's array is ``(..., frames, rows)``, as the library's always are.
    structs : tuple of int
        The addresses of the rephase_geometry and the rephase_encoding, which this object owns.

    Raises
    ------
    InputError
        If the options contradict each other or the shape.
    """

    def __init__(
        self,
        given: Settings | dict[str, Any],
        shape: tuple[int, ...] = (),
        is_complex: bool = False,
        stored: Settings | None = None,
    ) -> None:
        given = given if isinstance(given, Settings) else Settings.of(given)
        sizes = (ctypes.c_int64 * 2)(*shape)
        super().__init__(
            Handle("settings", given, stored, len(shape), sizes, is_complex, maker="resolve")
        )
        self.bins: int = self.struct.bins
        self.rows: int = self.struct.rows
        self.frames_first = bool(self.struct.frames_first)
        self.structs: tuple[int, int] = (self.struct.geometry, self.struct.encoding)

    def turn(self, array: Array) -> Array:
        """A view of an array in the caller's layout as frames first, or the other way round."""
        return array if self.frames_first else array.swapaxes(-1, -2)

    def transform(self) -> Handle:
        """A new rephase_transform for this STFT. It has scratch memory, so it serves one thread."""
        return Handle("transform", self.struct.geometry)


def spectrum_in(
    value: Any, options: dict[str, Any], known: Set[str] = STFT_OPTIONS
) -> tuple[Convention, Array]:
    """The convention of the caller's spectrogram, and its values for the library.

    Those are contiguous complex64 ``(..., frames, bins)``, and may be the caller's own memory.
    `known` holds the names that `options` may have.
    """
    check_names(options, known)
    array = _arrays.to_numpy(value, "spectrogram", 2)
    convention = Convention(options, array.shape[-2:])
    return convention, _arrays.packed(convention.turn(array), np.complex64)
