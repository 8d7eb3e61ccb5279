"""Keyword options as C structs, and the axes of a spectrogram."""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array
from ._native import Handle, InputError, defaults, library
from ._structs import CHOICES, Encoding, Geometry

_ALIASES = {"hop_length": "hop", "sr": "sample_rate"}
_SIZES = {"n_fft", "win_length", "hop", "n_mels", "sample_rate", "mel_power"}
_GEOMETRY = {"n_fft", "win_length", "hop", "window_align", "pad"}
_MEL = {"fmin", "fmax", "mel_scale", "mel_norm", "mel_power"}
_ENCODING = _MEL | {"scale", "n_mels", "sample_rate", "range", "min_db", "ref_db", "floor"}
_ENCODING |= {"sharpen", "preemphasis"}
STFT_OPTIONS = _GEOMETRY | {"window", "synthesis_window", "zero_pad", "layout", "hop_length"}
VALUE_OPTIONS = STFT_OPTIONS | _ENCODING | {"preset", "mel", "filterbank", "stats", "sr"}


def check_names(options: dict[str, Any], known: set[str]) -> None:
    if unknown := options.keys() - known:
        raise TypeError(f"unknown option(s): {', '.join(sorted(unknown))}")


def choice(name: str, value: Any, choices: tuple[str, ...]) -> int:
    word = value.lower().replace("_", "-") if isinstance(value, str) else None
    if word not in choices:
        raise InputError(f"`{name}` must be one of {', '.join(choices)}, not {value!r}")
    return choices.index(word)


def fill(struct: Any, options: dict[str, Any], names: set[str]) -> Any:
    """Sets the struct's fields from those of the options that are named and not None."""
    for name in names & options.keys():
        value, kind = options[name], dict(struct._fields_)[name]
        if value is None:
            continue
        if name in CHOICES:
            value = choice(name, value, CHOICES[name])
        elif issubclass(kind, ctypes.Array):
            numbers = [float(number) for number in np.ravel(value)]
            field = list(getattr(struct, name))
            if len(numbers) > len(field) or (name == "range" and len(numbers) < 2):
                raise InputError(f"`{name}` takes {len(field)} numbers, not {value!r}")
            value = tuple(numbers + field[len(numbers) :])
        elif kind is ctypes.c_double:
            value = float(value)
        else:
            bits = 8 * ctypes.sizeof(kind) - (kind is not ctypes.c_uint64)
            value = _arrays.whole(value, name, int(name in _SIZES), 2**bits - 1)
        setattr(struct, name, value)
    return struct


def _looks_like_bins(count: int) -> bool:
    return count > 16 and (count - 1) & (count - 2) == 0


class Convention:
    """The geometry and the encoding that options describe.

    `shape` is a spectrogram's last two axes, which settle what the options leave open.
    """

    def __init__(self, options: dict[str, Any], shape: tuple[int, ...] | None = None) -> None:
        given = {key: value for key, value in options.items() if value is not None}
        for alias, name in _ALIASES.items():
            if alias in given and given.setdefault(name, given[alias]) != given[alias]:
                raise InputError(f"`{alias}` and `{name}` differ")
        self._kept: list[Array] = []  # what the structs point to
        self.geometry = defaults(Geometry, "geometry")
        self.encoding = defaults(Encoding, "encoding")
        self.geometry.n_fft = 0
        if "preset" in given:
            library.rephase_preset(str(given["preset"]).encode(), *self.structs)
        fill(self.geometry, given, _GEOMETRY)
        fill(self.encoding, given, _ENCODING)
        self._set_filterbank(given.get("filterbank"))
        self.mel = bool(given.get("mel") or self.encoding.n_mels)
        if not self.mel and (stray := _MEL & given.keys()):
            raise InputError(f"`{min(stray)}` needs `mel`, `n_mels` or `preset`")
        self.frames_first = given.get("preset") == "parallel-wavegan"
        if "layout" in given:
            layouts = ("bins-frames", "frames-bins")
            self.frames_first = bool(choice("layout", given["layout"], layouts))
        rows = self._find_rows(shape, "layout" in given) if shape else 0
        self._set_sizes(given, rows)
        self._set_statistics(given.get("stats"))

    @property
    def structs(self) -> tuple[Any, Any]:
        return ctypes.byref(self.geometry), ctypes.byref(self.encoding)

    @property
    def bins(self) -> int:
        return int(self.geometry.n_fft) // 2 + 1

    @property
    def rows(self) -> int:
        return int(self.encoding.n_mels) or self.bins

    def turn(self, array: Array) -> Array:
        """A view that swaps between the caller's layout and the library's frames-first."""
        return array if self.frames_first else array.swapaxes(-1, -2)

    def transform(self) -> Handle:
        return Handle("transform", self.structs[0])

    def _keep(self, value: Any, name: str, dtype: Any, axes: int) -> Array:
        array = _arrays.packed(_arrays.to_numpy(value, name), dtype)
        if array.ndim != axes or not array.size:
            raise InputError(f"`{name}` has the shape {array.shape}, and needs {axes} axes")
        self._kept.append(array)
        return array

    def _set_filterbank(self, bank: Any) -> None:
        if bank is None:
            return
        array = self._keep(bank, "filterbank", np.float32, 2)
        turned = array.shape[1] != self.bins if self.geometry.n_fft else len(array) > array.shape[1]
        if turned:  # torchaudio's banks are (bins, bands)
            array = self._keep(array.T, "filterbank", np.float32, 2)
        self.geometry.n_fft = self.geometry.n_fft or 2 * (array.shape[1] - 1)
        if array.shape[1] != self.bins:
            raise InputError(f"the `filterbank` does not have the {self.bins} bins of `n_fft`")
        self.encoding.n_mels = len(array)
        self.encoding.filterbank = array.ctypes.data

    def _find_rows(self, shape: tuple[int, ...], layout_given: bool) -> int:
        first, second = shape
        expected = self.encoding.n_mels if self.mel else self.geometry.n_fft and self.bins
        if expected and not layout_given and (first == expected) != (second == expected):
            self.frames_first = second == expected
        rows = second if self.frames_first else first
        if expected and rows != expected:
            names = "`n_mels`, `preset`" if self.mel else "`n_fft`, `mel`"
            raise InputError(
                f"the shape {shape} does not fit {expected} rows: check {names} and `layout`"
            )
        if not expected and not self.mel:
            if rows in (80, 100, 128):
                raise InputError(
                    f"{rows} rows look like mel bands: give `mel` or `preset`; "
                    "for linear bins give `n_fft`"
                )
            if not layout_given and _looks_like_bins(second) and not _looks_like_bins(first):
                raise InputError(f"{shape} looks like (frames, bins): say which with `layout`")
        return _arrays.whole(rows, "rows", 1 if self.mel else 2, 2**29)

    def _set_sizes(self, given: dict[str, Any], rows: int) -> None:
        geometry = self.geometry
        for name, field in (
            ("window", "window_samples"),
            ("synthesis_window", "synthesis_samples"),
        ):
            if isinstance(given.get(name), str) and name == "window":
                fill(geometry, given, {name})
            elif name in given:
                samples = self._keep(given[name], name, np.float64, 1)
                geometry.win_length = geometry.win_length or len(samples)
                if len(samples) != geometry.win_length:
                    raise InputError(f"`{name}` must hold `win_length` samples")
                setattr(geometry, field, samples.ctypes.data)
        factor = _arrays.whole(given.get("zero_pad", 1), "zero_pad", 1, 1024)
        if not geometry.n_fft and rows and not self.mel:
            geometry.n_fft = 2 * (rows - 1)
        elif not geometry.n_fft and "zero_pad" in given:
            geometry.n_fft = _arrays.whole(factor * (geometry.win_length or 1024), "n_fft")
        geometry.n_fft = geometry.n_fft or max(1024, geometry.win_length)
        geometry.win_length = geometry.win_length or geometry.n_fft // factor
        if "zero_pad" in given and geometry.win_length * factor != geometry.n_fft:
            raise InputError("`zero_pad` times `win_length` is not `n_fft`")
        geometry.hop = geometry.hop or max(geometry.win_length // 4, 1)
        if self.mel and not self.encoding.n_mels:
            self.encoding.n_mels = rows or 80

    def _set_statistics(self, statistics: Any) -> None:
        if statistics is None:
            return
        array = self._keep(statistics, "stats", np.float32, 2)
        if array.shape != (2, self.rows):
            raise InputError(f"`stats` must be a mean and a deviation for each of {self.rows} rows")
        self.encoding.mean, self.encoding.deviation = (row.ctypes.data for row in array)


def spectrum_in(value: Any, options: dict[str, Any]) -> tuple[Convention, Array]:
    """A complex spectrogram as contiguous (..., frames, bins), with its convention."""
    check_names(options, STFT_OPTIONS)
    array = _arrays.to_numpy(value, "spectrogram", 2)
    convention = Convention(options, array.shape[-2:])
    return convention, _arrays.packed(convention.turn(array), np.complex64)
