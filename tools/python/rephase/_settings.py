"""Keyword options, set by name through the library's table."""

from __future__ import annotations

import ctypes
from collections.abc import Set
from dataclasses import dataclass
from itertools import count, takewhile
from typing import Any

import numpy as np

from . import _arrays, _structs
from ._arrays import Array
from ._native import Handle, InputError, library

FLAG, INTEGER, REAL, REALS, CHOICE, ARRAY, INTEGERS = range(7)  # rephase_option_type


@dataclass(frozen=True)
class Option:
    """A row of the table."""

    name: str
    alias: str | None
    type: int
    choices: tuple[str, ...]
    groups: frozenset[str]
    array_axes: int
    stored: bool

    @property
    def is_switch(self) -> bool:
        return self.type == FLAG


def _option_at(address: int) -> Option:
    info = _structs.OptionInfo.from_address(address)
    return Option(
        info.name.decode(),
        info.alias and info.alias.decode(),
        info.type,
        tuple(info.values.decode().split("|")),
        frozenset(info.groups.decode().split("|")),
        info.array_axes,
        info.format_version > 0,
    )


TABLE = [_option_at(at) for at in takewhile(bool, map(library.rephase_option_at, count()))]
OPTIONS = {name: option for option in TABLE for name in (option.name, option.alias) if name}


def keywords(*selection: str) -> frozenset[str]:
    """The names and aliases of these options, and of those in these groups."""
    return frozenset(key for key, o in OPTIONS.items() if {o.name, *o.groups} & {*selection})


STFT_OPTIONS = keywords("stft", "layout")
VALUE_OPTIONS = STFT_OPTIONS | (keywords("values", "input") - {"length"})
SOLVER_OPTIONS = keywords("solver", "machine", "monitor") | {"progress"}


def check_names(options: dict[str, Any], known: Set[str]) -> None:
    if unknown := options.keys() - known:
        raise TypeError(f"unknown option(s): {', '.join(sorted(unknown))}")


def cpu_isa() -> str:
    """The widest instruction set that the CPU backend can use here."""
    return OPTIONS["isa"].choices[library.rephase_cpu_isa()]


def _text(option: Option, value: Any) -> str:
    if option.type == FLAG:
        return str(int(bool(value)))
    if option.type == INTEGER:
        return str(_arrays.index(value, option.name))
    if option.type == INTEGERS and not isinstance(value, str):
        several = value if np.ndim(value) else [value]
        return ",".join(str(_arrays.index(one, option.name)) for one in several)
    return value if isinstance(value, str) and "\0" not in value else repr(value)


def from_text(option: Option, text: str) -> Any:
    """The value as a keyword takes it."""
    if option.type == REALS:
        return tuple(map(float, text.split(",")))
    if option.type == INTEGERS and text != "all":
        return tuple(map(int, text.split(","))) if "," in text else int(text)
    return {FLAG: int, INTEGER: int, REAL: float}.get(option.type, str)(text)


def _numbers(option: Option, value: Any) -> Array:
    if not option.array_axes:
        return np.array([[float(number) for number in np.ravel(value)]])
    array = _arrays.packed(_arrays.to_numpy(value, f"`{option.name}`"), np.float64)
    if array.ndim != option.array_axes or array.size >= 2**31:
        raise InputError(
            f"`{option.name}` has the shape {array.shape}, and needs {option.array_axes} axes"
        )
    return np.atleast_2d(array)


class Settings:
    """A rephase_settings, from its handle or its address. It passes for its pointer."""

    def __init__(self, pointer: Handle | int) -> None:
        self._as_parameter_ = pointer
        address = pointer if isinstance(pointer, int) else pointer._as_parameter_.value
        self.struct = _structs.Settings.from_address(address or 0)

    @classmethod
    def of(cls, options: dict[str, Any]) -> Settings:
        """The options of the table that are among these and not None."""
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
        if option.type in (REAL, REALS, ARRAY) or (
            option.array_axes and not isinstance(value, str)
        ):
            numbers = _numbers(option, value)
            library.rephase_settings_set_numbers(self, name, numbers.ctypes.data, *numbers.shape)
        else:
            library.rephase_settings_set(self, name, _text(option, value).encode(errors="replace"))

    def get(self, name: str, *, if_given: bool = False) -> Any:
        """The option's value as a keyword takes it, or None where it has no part."""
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
    """Complete settings. `shape` is a spectrogram's last two axes, which settle what is open."""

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
        """A view that swaps between the caller's layout and the library's frames-first."""
        return array if self.frames_first else array.swapaxes(-1, -2)

    def transform(self) -> Handle:
        return Handle("transform", self.struct.geometry)


def spectrum_in(
    value: Any, options: dict[str, Any], known: Set[str] = STFT_OPTIONS
) -> tuple[Convention, Array]:
    """A complex spectrogram as contiguous (..., frames, bins), with its convention."""
    check_names(options, known)
    array = _arrays.to_numpy(value, "spectrogram", 2)
    convention = Convention(options, array.shape[-2:])
    return convention, _arrays.packed(convention.turn(array), np.complex64)
